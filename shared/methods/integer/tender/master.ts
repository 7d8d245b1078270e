import type { Bounds } from "../../../model/model.ts";
import { objectiveAt } from "../../../model/program.ts";
import { countScenarios } from "../../../model/scenarios.ts";
import { DEAR_ROUND, type Job, type Master, type Round, type Standing, type Stop } from "../../../rounds/method.ts";
import { culpritsOfProof, infeasibleStanding, unboundedStanding } from "../../conflicts.ts";
import { Pacer } from "../../pacer.ts";
import { type CellCost, type CellTask, cellTasks, totalCosts } from "../cells/cell-costs.ts";
import { withoutNoise } from "../cells/first-stage.ts";
import { type Cell, Tenders } from "../cells/tenders.ts";
import { newTree, Tree, type TreeNode, type TreeState } from "../tree.ts";
import { nodesPerRound } from "../width.ts";
import { type Box, Boxes, middleOf, partsOf } from "./boxes.ts";

interface Part {
  readonly box: Box;
  /** No cell of the box has a lower expected recourse cost. */
  readonly floor: number;
  /** The decision in the box with the least first-stage cost, once the box has been taken. */
  readonly cheapest?: { readonly x: Float64Array; readonly cost: number; readonly bound: number; readonly cell: Cell };
}

export interface State {
  /** Absent until the root box is known. */
  tree?: TreeState<Part>;
  /** The cells of the next round. */
  wanted: Cell[];
  /** The latest cells that were evaluated, and how many there have been in all. */
  known: (CellCost & { readonly cell: Cell })[];
  cells: number;
  /** Set where the run ends other than by exhausting the tree. */
  ending?: Partial<Standing>;
}

const MOST_KNOWN = 8192;
/** The estimated time for a scenario's integer program. */
const SECONDS_PER_NONZERO = 1e-5;
/** An integer program with no more points than this within its bounds never holds a thread for long. */
const FEW_POINTS = 2 ** 16;

export const hasFewPoints = ({ columnLower, columnUpper }: Bounds): boolean =>
  columnUpper.reduce((points, upper, j) => points * (upper - columnLower[j] + 1), 1) <= FEW_POINTS;

export class TenderMaster implements Master<State, readonly Cell[], CellTask, CellCost[]> {
  readonly state: State;
  readonly #job: Job;
  readonly #tenders: Tenders;
  readonly #boxes: Boxes;
  readonly #width: number;
  readonly #blocking: boolean;
  #known: Map<string, CellCost>;

  constructor(job: Job, state: State = { wanted: [], known: [], cells: 0 }) {
    const { model } = job;
    this.state = state;
    this.#job = job;
    this.#tenders = new Tenders(model);
    this.#boxes = new Boxes(model, this.#tenders);
    this.#known = byCell(state.known);
    const { recourse } = this.#tenders.stage;
    this.#blocking = !hasFewPoints(recourse);
    const nonzeros = recourse.matrix.values.length + 1;
    const seconds = 2 * countScenarios(model) * nonzeros * SECONDS_PER_NONZERO;
    this.#width = nodesPerRound(job, { seconds, tasks: cellTasks(model, 2).length });
  }

  standing(): Standing {
    const { tree, cells, ending } = this.state;
    if (!tree) return { objective: Infinity, bound: -Infinity, ...ending };
    return { ...new Tree(tree, this.#job.gap).standing({ cells }), ...ending };
  }

  plan(): Round<readonly Cell[], CellTask> {
    const { wanted } = this.state;
    return {
      common: wanted,
      tasks: cellTasks(this.#job.model, wanted.length),
      blocking: this.#blocking && wanted.length > 0,
    };
  }

  async absorb(replies: readonly CellCost[][], stop: Stop): Promise<void> {
    const { state } = this;
    this.#record(replies);
    state.tree ??= await this.#plant(stop);
    if (!state.tree) return;
    const tree = new Tree(state.tree, this.#job.gap);
    const pacer = new Pacer(stop);
    // Boxes whose two cells are known are settled at once, until a round's worth of boxes wait for theirs.
    while (!state.ending) {
      const fresh = tree.active.find((node) => !node.data.cheapest);
      const ready = tree.active.find((node) => node.data.cheapest && this.#missing(node).length === 0);
      if (ready) this.#settle(tree, ready);
      else if (fresh) await this.#price(tree, fresh, stop);
      else if (tree.active.length >= this.#width || !(tree.take() ?? this.#splitUnseen(tree))) break;
      if (await pacer.stopped()) return;
    }
    const missing = tree.active.flatMap((node) => this.#missing(node));
    state.wanted = [...new Map(missing.map((cell) => [cell.join(), cell])).values()];
  }

  close(): void {}

  #record(replies: readonly CellCost[][]): void {
    const { state } = this;
    if (state.known.length > MOST_KNOWN) {
      state.known = state.known.slice(-MOST_KNOWN / 2);
      this.#known = byCell(state.known);
    }
    totalCosts(this.#job.model, state.wanted.length, replies).forEach((total, c) => {
      state.known.push({ ...total, cell: state.wanted[c] });
      this.#known.set(state.wanted[c].join(), total);
    });
    state.cells += state.wanted.length;
    state.wanted = [];
  }

  async #plant(stop: Stop): Promise<TreeState<Part> | undefined> {
    const root = await this.#boxes.root(stop);
    if ("status" in root) {
      if (root.status !== "infeasible") return undefined;
      const culprits = culpritsOfProof(
        root,
        (row) => [{ scenario: -1, row }],
        (column) => ({ scenario: -1, column }),
      );
      this.state.ending = infeasibleStanding(this.#job.model, culprits);
    } else if (root.upper.includes(Infinity)) this.#giveUp(this.#unboundedTender(root.upper.indexOf(Infinity)));
    else return newTree({ box: root, floor: -Infinity });
    return undefined;
  }

  /** Finds the cheapest decision in a box. With the floor that the box inherited, that may already close it. */
  async #price(tree: Tree<Part>, node: TreeNode<Part>, stop: Stop): Promise<void> {
    const box = this.#boxes.tightened(node.data.box);
    const empty = box.lower.some((first, axis) => first > box.upper[axis]);
    const solution = empty ? undefined : await this.#boxes.cheapestIn(box, stop);
    if (!solution || solution.status === "infeasible") tree.raise(node, Infinity);
    else if (solution.status === "unbounded") this.#giveUp("the first-stage cost alone has no lower bound");
    else if (solution.status === "optimal") {
      const x = withoutNoise(this.#boxes.firstStage, solution.primal);
      const { offset } = this.#tenders;
      const [cost, bound] = [objectiveAt(this.#boxes.firstStage, x) + offset, solution.bound + offset];
      node.data = { box, floor: node.data.floor, cheapest: { x, cost, bound, cell: this.#boxes.cellIn(box, x) } };
      tree.raise(node, bound + node.data.floor);
    }
  }

  #missing({ data: { box, cheapest } }: TreeNode<Part>): Cell[] {
    return (cheapest ? [box.lower, cheapest.cell] : []).filter((cell) => !this.#known.has(cell.join()));
  }

  /** The cheapest decision gives an upper bound, and with the lower corner's recourse a lower one. Then it branches. */
  #settle(tree: Tree<Part>, node: TreeNode<Part>): void {
    const { box, cheapest } = node.data as Required<Part>;
    const [corner, own] = [box.lower, cheapest.cell].map((cell) => this.#known.get(cell.join()) as CellCost);
    if (own.cost === -Infinity) {
      this.state.ending = { ...unboundedStanding("in the second stage"), decision: undefined };
      return;
    }
    const active = tree.raise(node, cheapest.bound + corner.cost);
    tree.offer(cheapest.cost + own.cost, cheapest.x);
    if (!active || !tree.active.includes(node)) return;
    const split = this.#boxes.splitAt(box, corner.reach);
    if (split) {
      const parts = partsOf(box, split).map((part) => ({ data: { box: part, floor: corner.cost } }));
      tree.branch(node, parts);
    } else if (corner.cost === -Infinity) this.#giveUp(this.#unboundedTender(box.lower.indexOf(-Infinity)));
    else tree.close(node);
  }

  /** Halves the active box with the most breakpoints, where rounds are dear. Says whether there was one. */
  #splitUnseen(tree: Tree<Part>): boolean {
    if (this.#job.roundCost < DEAR_ROUND) return false;
    const [widest] = tree.active
      .map((node) => ({ node, middle: middleOf(node.data.box) }))
      .sort((a, b) => b.middle.breakpoints - a.middle.breakpoints);
    if (!widest?.middle.breakpoints) return false;
    const { box, floor } = widest.node.data;
    const parts = partsOf(box, widest.middle).map((part) => ({ data: { box: part, floor } }));
    tree.branch(widest.node, parts);
    return true;
  }

  #unboundedTender(axis: number): string {
    const { model } = this.#job;
    const { index } = this.#tenders.sides[this.#tenders.axes[axis].side];
    return `nothing bounds the first stage's part in row ${model.rowNames[model.stages[1].rows.from + index]}`;
  }

  #giveUp(cause: string): void {
    const message = `tender-branch-and-bound cannot solve this model: ${cause}; bound the first-stage columns, or use --method extensive`;
    this.state.ending = { status: "failed", message };
  }
}

const byCell = (known: State["known"]): Map<string, CellCost> =>
  new Map(known.map((entry) => [entry.cell.join(), entry]));
