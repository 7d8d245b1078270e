import type { Span } from "../../linalg/sparse.ts";
import type { Model } from "../../model/model.ts";
import { clampToBounds } from "../../model/program.ts";
import type { Stop } from "../../rounds/method.ts";
import { Lattice } from "../multistage/lattice.ts";
import { stagePrograms } from "../multistage/stages.ts";
import { type Bundle, copyOf, dropIdlePieces, emptyBundle } from "./bundle.ts";
import { valueHessian } from "./curvature.ts";
import { type Node, NodeMaker, type View } from "./node.ts";
import { addPiece, type Barrier, deepest, type Evaluation, emptyPiece, type Piece, type Policy } from "./pieces.ts";
import { newSearch, Search } from "./search.ts";

/** What the root asks of its children. */
export interface Question {
  readonly state: Float64Array;
  readonly view: View;
  /** The absolute gap that each node may leave, beyond those of its children. */
  readonly tolerance: number;
  readonly isBounded: boolean;
}

/** What a node keeps for its next visit: a leaf its basis, and any other its bundle and the memories of its children. */
export interface Memory {
  basis?: Uint8Array;
  bundle?: Bundle;
  readonly children: Memory[];
}

export interface Counts {
  /** Visits to nodes, and the feasibility cuts that they gave. */
  nodeVisits: number;
  feasibilityCuts: number;
}

export interface Settings {
  readonly withHessians: boolean;
  readonly withPolicies: boolean;
}

type Visited =
  | { readonly status: "solved"; readonly piece: Piece; readonly policy: Policy }
  | { readonly status: "infeasible"; readonly barrier: Barrier }
  | { readonly status: "runaway" | "stopped" };

/** A node's place in the tree: the outcomes that lead to it from the root's 0 on, and what follows it. */
interface Place {
  readonly path: readonly number[];
  readonly future: number;
  readonly view: View;
}

/** A stage's nodes keep memories while all of them together hold no more than about this many bytes. */
const MEMORY_BYTES = 2e8;
const PIECES_PER_NODE = 10;

/** Solves whole subtrees, each node by a search that solves its children at every trial. */
export class Subtrees {
  counts: Counts = { nodeVisits: 0, feasibilityCuts: 0 };
  readonly #lattice: Lattice;
  readonly #makers: NodeMaker[];
  readonly #remembers: boolean[];
  readonly #settings: Settings;
  #question!: Question;
  #stop!: Stop;
  /** The node of each stage that was visited last. One without a memory starts from it, if they have the same future. */
  #latest: ({ readonly place: Place; readonly memory: Memory } | undefined)[] = [];

  constructor(model: Model, settings: Settings) {
    const stages = stagePrograms(model);
    this.#lattice = new Lattice(model);
    this.#settings = settings;
    this.#makers = stages.map((stage) => new NodeMaker(model, stage));
    this.#remembers = stages.map(({ index, program: { matrix }, outgoing: { length } }) => {
      const bytes = 400 + matrix.rows + matrix.columns + PIECES_PER_NODE * length * (8 * length + 100);
      return this.#lattice.nodeCount(index) * bytes <= MEMORY_BYTES;
    });
  }

  /** Some children of the root, whose memories are renewed. Undefined if stopped. */
  evaluate(question: Question, span: Span, memories: Memory[], stop: Stop): Promise<Evaluation | undefined> {
    this.#question = question;
    this.#stop = stop;
    this.#latest = [];
    this.counts = { nodeVisits: 0, feasibilityCuts: 0 };
    return this.#children({ path: [0], future: 0, view: question.view }, question.state, memories, span);
  }

  async #children(
    parent: Place,
    state: Float64Array,
    memories: Memory[],
    span?: Span,
  ): Promise<Evaluation | undefined> {
    const stage = parent.path.length;
    const outcomes = this.#lattice.outcomes(stage, parent.future);
    const { from, to } = span ?? { from: 0, to: outcomes.count };
    const piece = emptyPiece(state);
    const policies: Policy[] = [];
    const barriers: Barrier[] = [];
    for (let outcome = from; outcome < to; outcome++) {
      if (this.#stop()) return undefined;
      const probability = outcomes.load(outcome);
      // A node without probability must be feasible, but its cost may be anything.
      const view = probability > 0 ? parent.view : { ...parent.view, costless: true };
      const place = { path: [...parent.path, outcome], future: outcomes.future, view };
      const scenario = (): number => this.#lattice.scenarioAlong(place.path);
      const node = this.#makers[stage].make(outcomes.values, state, view, scenario, this.#stop);
      const memory = memories[outcome - from] ?? this.#newMemory(place);
      if (this.#remembers[stage]) memories[outcome - from] = memory;
      this.counts.nodeVisits++;
      const isLeaf = stage === this.#makers.length - 1;
      const child = await (isLeaf ? this.#leaf(node, memory) : this.#branch(node, place, memory));
      this.#latest[stage] = { place, memory };
      if (child.status === "solved") {
        addPiece(piece, probability, child.piece);
        if (this.#settings.withPolicies) policies.push(child.policy);
      } else if (child.status === "infeasible") {
        barriers.push(child.barrier);
        this.counts.feasibilityCuts++;
        // The others' subtrees would be solved for nothing.
        if (!isLeaf) break;
      } else return child.status === "runaway" ? { status: "runaway" } : undefined;
    }
    return barriers.length > 0
      ? { status: "infeasible", barriers: deepest(barriers) }
      : { status: "solved", piece, policies };
  }

  #newMemory({ path, future, view }: Place): Memory {
    const latest = this.#latest[path.length - 1];
    if (latest?.place.future !== future || latest.place.view.costless !== view.costless) return { children: [] };
    const { basis, bundle } = latest.memory;
    return { basis, bundle: bundle && copyOf(bundle), children: [] };
  }

  async #leaf(node: Node, memory: Memory): Promise<Visited> {
    const { program } = node.stage;
    const solution = await node.solve(program, memory.basis);
    if (solution.status === "infeasible")
      return { status: "infeasible", barrier: node.barrierOf(program, solution, []) };
    if (solution.status !== "optimal") return { status: solution.status === "stopped" ? "stopped" : "runaway" };
    const { objective, bound, primal, duals, basis } = solution;
    const { state } = node;
    memory.basis = basis;
    const gradient = node.gradientOf(program, primal, duals);
    const hessian = this.#settings.withHessians && basis ? valueHessian(program, basis, state.length) : undefined;
    const decision = (this.#settings.withPolicies ? clampToBounds(program, primal) : primal).subarray(state.length);
    const piece = { point: state, value: objective, floor: bound, gradient, hessian };
    return { status: "solved", piece, policy: { decision, children: [] } };
  }

  async #branch(node: Node, place: Place, memory: Memory): Promise<Visited> {
    memory.bundle ??= emptyBundle();
    const { tolerance, isBounded } = this.#question;
    const search = new Search(newSearch(memory.bundle), node, { tolerance, isBounded, isRoot: false });
    let policy: Policy = { decision: new Float64Array(), children: [] };
    for (;;) {
      const proposal = await search.propose();
      if (proposal.status === "settled") {
        const piece = search.pieceOf(proposal, this.#settings.withHessians);
        dropIdlePieces(memory.bundle);
        return { status: "solved", piece, policy };
      }
      if (proposal.status !== "trial") return proposal;
      const { trial } = proposal;
      const found = await this.#children(place, node.leavingState(trial.point), memory.children);
      if (found?.status === "infeasible") search.exclude(trial, found.barriers);
      else if (found?.status !== "solved") return { status: found ? "runaway" : "stopped" };
      else if (search.observe(trial, found.piece)) {
        policy = { decision: trial.point.subarray(node.state.length), children: found.policies };
      }
    }
  }
}
