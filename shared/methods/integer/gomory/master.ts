import { setImmediate as nextTurn } from "node:timers/promises";
import { floor, multiply, rational, toNumber } from "../../../linalg/rational.ts";
import { InputError } from "../../../model/errors.ts";
import { countScenarios } from "../../../model/scenarios.ts";
import type { Job, Master, Round, Standing, Stop } from "../../../rounds/method.ts";
import { scenarioBatches } from "../../batches.ts";
import { type Culprit, infeasibleStanding } from "../../conflicts.ts";
import { newTree, Tree, type TreeNode, type TreeState } from "../tree.ts";
import { nodesPerRound } from "../width.ts";
import { gomoryCut } from "./cuts.ts";
import { addFindings, type Finding, type Question, type Reply, type Task, type Visit } from "./messages.ts";
import { boundRow, type FractionalRow, product, type Row, tighten } from "./rows.ts";
import { type Basis, firstFractional, Simplex, type Vertex } from "./simplex.ts";
import { masterProgram } from "./stages.ts";
import { type Survey, surveyOf } from "./survey.ts";

/** A node branches once it has had this many Gomory cuts. */
const CUTS_PER_NODE = 10;
/** After this many visits in a row to one x with a fractional y, the scenarios are solved for an upper bound. */
const PATIENCE = 10;
/** With branching, ten cuts a visit take about as much work in all as one, in half the rounds. */
const SCENARIO_CUTS = 10;
const STEPS_PER_TURN = 32;
/** The work for one scenario, for each coefficient of its rows and bounds. */
const SECONDS_PER_ENTRY = 1e-6;

interface Part {
  /** The nodes from the root to this one. */
  path: number[];
  /** The bounds that branching has set. */
  branches: Row[];
  /** Of its master LP. A Gomory cut is kept only here, for as long as it is tight. */
  basis: Basis;
  gomoryCuts: number;
  /** The integer point (x, θ) that was visited last, or is to be visited next if `settled`. */
  point?: bigint[];
  settled: boolean;
  /** How many visits in a row to this x have left a y fractional. */
  stalls: number;
}

type Node = TreeNode<Part>;

export interface State {
  readonly survey: Survey;
  readonly tree: TreeState<Part>;
  /** The optimality and feasibility cuts of all nodes. */
  cuts: Row[];
  /** The decisions that have had their fallback. */
  readonly tried: string[];
  readonly counts: Record<
    "masterCuts" | "parametricCuts" | "optimalityCuts" | "feasibilityCuts" | "fallbackSolves",
    number
  >;
  /** Known where the model's own rows contradict each other at the root. */
  culprits?: readonly Culprit[];
}

export function firstState({ model }: Job, survey = surveyOf(model)): State {
  if (typeof survey === "string") throw new InputError(`gomory cannot solve this model: ${survey}`);
  const basis = masterProgram(model, survey).corner;
  return {
    survey,
    tree: newTree({ path: [], branches: [], basis, gomoryCuts: 0, settled: false, stalls: 0 }),
    cuts: [],
    tried: [],
    counts: { masterCuts: 0, parametricCuts: 0, optimalityCuts: 0, feasibilityCuts: 0, fallbackSolves: 0 },
  };
}

/** Both forms of the method. The cutting-plane form is a tree whose root never branches. */
export class GomoryMaster implements Master<State, Question, Task, Reply> {
  readonly state: State;
  readonly #job: Job;
  readonly #tree: Tree<Part>;
  readonly #program: ReturnType<typeof masterProgram>;
  readonly #batches: Round<Question, Task>["tasks"];
  readonly #branches: boolean;
  readonly #scenarioCuts: number;
  readonly #width: number;

  constructor(job: Job, state = firstState(job)) {
    const { model } = job;
    this.state = state;
    this.#job = job;
    this.#tree = new Tree(state.tree, job.gap);
    this.#program = masterProgram(model, state.survey);
    this.#batches = scenarioBatches(model);
    this.#branches = job.options.form !== "cutting-plane";
    this.#scenarioCuts = Number(job.options.scenarioCuts ?? (this.#branches ? SCENARIO_CUTS : 1));
    const { rows, columns } = model.stages[1];
    const entries = countScenarios(model) * (rows.to - rows.from + 2 * (columns.to - columns.from)) * columns.to;
    this.#width = nodesPerRound(job, { seconds: SECONDS_PER_ENTRY * entries, tasks: this.#batches.length });
  }

  standing(): Standing {
    const { counts, culprits } = this.state;
    return this.#tree.standing(counts, culprits && (() => infeasibleStanding(this.#job.model, culprits)));
  }

  plan(): Round<Question, Task> {
    const visits = this.#isReady() ? this.#tree.active.map((node) => this.#visitOf(node)) : [];
    const tasks = visits.length > 0 ? this.#batches : [];
    return { common: { survey: this.state.survey, visits }, tasks, blocking: visits.some((visit) => visit.fallback) };
  }

  async absorb(replies: readonly Reply[], stop: Stop): Promise<void> {
    if (replies.length > 0) {
      const { visits } = this.plan().common;
      this.#tree.active.forEach((node, v) => {
        this.#learn(
          node,
          visits[v],
          replies.map((reply) => reply[v]),
        );
      });
      this.#dropUnusedCuts();
    }
    for (let step = 1; !this.#isReady(); step++) {
      this.#advance(this.#tree.active.find(({ data }) => !data.settled) ?? this.#take());
      if (step % STEPS_PER_TURN === 0) await nextTurn();
      if (stop()) return;
    }
  }

  close(): void {}

  /** Whether the round has all the nodes that it can get, each at an integer point. */
  #isReady(): boolean {
    const { active, open, dives } = this.state.tree;
    return (
      active.every(({ data }) => data.settled) && (active.length >= this.#width || open.length + dives.length === 0)
    );
  }

  #take(): Node {
    const node = this.#tree.take() as Node;
    const { path, branches } = node.data;
    path.push(node.id);
    // A node gets its number after its own bound was made.
    if (branches.length > 0) branches.push({ ...(branches.pop() as Row), home: node.id });
    return node;
  }

  /** Solves a node's master LP. Then the node is closed, is ready for a visit, branches, or gets one Gomory cut. */
  #advance(node: Node): void {
    const part = node.data;
    const cuts = this.state.cuts.filter(({ home }) => part.path.includes(home));
    const simplex = new Simplex(part.basis, [...this.#program.rows, ...part.branches, ...cuts]);
    let end = simplex.solve();
    if (!("proof" in end) && this.#wantsCut(node, end)) {
      simplex.add(gomoryCut(end));
      part.gomoryCuts++;
      this.state.counts.masterCuts++;
      end = simplex.solve();
    }
    if ("proof" in end) {
      if (node.id === 0) this.state.culprits = withoutSpareBounds(end.proof.culprits);
      this.#tree.raise(node, Infinity);
      return;
    }
    part.basis = end.basis;
    if (!this.#tree.raise(node, this.#boundAt(end))) return;
    if (firstFractional(end) < 0) settle(part, end);
    else if (!this.#wantsCut(node, end)) this.#branch(node, end);
  }

  /** There is no branching on θ. */
  #wantsCut({ data }: Node, vertex: Vertex): boolean {
    const column = firstFractional(vertex);
    const isTheta = column === vertex.numerators.length - 1;
    return column >= 0 && (!this.#branches || isTheta || data.gomoryCuts < CUTS_PER_NODE);
  }

  #branch(node: Node, vertex: Vertex): void {
    const { path, branches } = node.data;
    const { basis, numerators } = vertex;
    const column = firstFractional(vertex);
    const below = floor({ numerator: numerators[column], denominator: basis.determinant });
    const sides = [
      boundRow(numerators.length, column, 1n, below),
      boundRow(numerators.length, column, -1n, below + 1n),
    ];
    if (2n * numerators[column] >= (2n * below + 1n) * basis.determinant) sides.reverse();
    const childOf = (side: Row): Part => ({
      path: [...path],
      branches: [...branches, side],
      basis,
      gomoryCuts: 0,
      settled: false,
      stalls: 0,
    });
    this.#tree.branch(
      node,
      sides.map((side) => ({ data: childOf(side) })),
    );
  }

  /** A node that stays at one x may add ever more cuts a visit. So it moves on even if every carry is lost. */
  #visitOf({ data: { point = [], basis, path, stalls } }: Node): Visit {
    const fallback = this.#branches && stalls === PATIENCE && !this.state.tried.includes(keyOf(point));
    return { point, basis, path, cuts: this.#scenarioCuts * Math.max(1, stalls - PATIENCE), fallback };
  }

  #learn({ data }: Node, { point, fallback }: Visit, findings: readonly Finding[]): void {
    const { cuts, counts, tried } = this.state;
    const { share, theta, ...sum } = findings.reduce(addFindings);
    counts.parametricCuts += sum.cuts;
    counts.fallbackSolves += sum.fallbackSolves;
    if (fallback) tried.push(keyOf(point));
    data.settled = false;
    data.stalls = theta === undefined || sum.fallbackSolves > 0 ? data.stalls + 1 : 0;

    if (theta !== undefined) {
      const cost = this.#costOf(product(this.#program.gain, point.with(-1, theta)));
      this.#tree.offer(cost, Float64Array.from(point.slice(0, -1), Number));
    }
    const found = share ? [optimalityCut(share)] : findings.flatMap(({ feasibilityCut }) => feasibilityCut ?? []);
    const violated = found.filter(({ a, b }) => product(a, point) > b);
    cuts.push(...violated);
    counts[share ? "optimalityCuts" : "feasibilityCuts"] += violated.length;
  }

  #dropUnusedCuts(): void {
    const { open, dives, active } = this.state.tree;
    const homes = new Set([...open, ...dives, ...active].flatMap(({ data }) => data.path));
    this.state.cuts = this.state.cuts.filter(({ home }) => homes.has(home));
  }

  /** The gain of an integer point is whole. */
  #boundAt({ gain, basis }: Vertex): number {
    return this.#costOf(floor({ numerator: gain, denominator: basis.determinant }));
  }

  #costOf(gain: bigint): number {
    return this.state.survey.offset - toNumber(multiply(rational(gain), this.#program.unit));
  }
}

const keyOf = (point: readonly bigint[]): string => point.slice(0, -1).join();

function settle(part: Part, { numerators, basis }: Vertex): void {
  const point = numerators.map((numerator) => numerator / basis.determinant);
  if (keyOf(point) !== keyOf(part.point ?? [])) part.stalls = 0;
  part.point = point;
  part.settled = true;
}

function optimalityCut({ a, b, home, denominator }: FractionalRow): Row {
  return tighten({ a: a.with(-1, a[a.length - 1] - denominator), b, home });
}

/** Bounds are at fault only where no row is. */
function withoutSpareBounds(culprits?: readonly Culprit[]): readonly Culprit[] | undefined {
  return culprits?.some(({ row }) => row !== undefined) ? culprits.filter(({ row }) => row !== undefined) : culprits;
}
