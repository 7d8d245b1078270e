import { setImmediate as nextTurn } from "node:timers/promises";
import type { Span } from "../../../linalg/sparse.ts";
import { countIntegers, type Program } from "../../../model/model.ts";
import { objectiveAt } from "../../../model/program.ts";
import { countScenarios } from "../../../model/scenarios.ts";
import type { Job, Master, Round, Standing, Stop } from "../../../rounds/method.ts";
import type { RecourseTotal } from "../../../subproblem/integer-recourse.ts";
import { roundIntegers } from "../../../subproblem/integrality.ts";
import { newBundle } from "../../bundle/proximal-bundle.ts";
import { infeasibleStanding } from "../../conflicts.ts";
import { integerFirstStage, safeSides } from "../first-stage.ts";
import type { IntegerSearch } from "../opening.ts";
import { newTree, Tree } from "../tree.ts";
import { blocksFor, nodesPerRound } from "../width.ts";
import { Blocks } from "./blocks.ts";
import { Candidates } from "./candidates.ts";
import type { Offer, Reply, Task } from "./messages.ts";
import { NodeSolver } from "./nodes.ts";
import type { Part, State } from "./state.ts";
import { DualWorker } from "./worker.ts";

/** Shares of the job's gap: what the blocks' integer programs may leave open, and what a move must be able to save. */
const BLOCK_GAP_SHARE = 0.1;
const SAVING_SHARE = 0.05;
const FIRST_REACH = 8;
/** A block takes at least about this long for each of its nonzeros. */
const SECONDS_PER_NONZERO = 5e-6;

/** The dual decomposition of Carøe and Schultz (1999). */
export const dualDecomposition: IntegerSearch<State> = {
  rootGap: 1e-2,
  begin(job, { bound, x }) {
    const shares = new Blocks(job).shares();
    const bundle = newBundle(
      new Float64Array(shares.length * x.length),
      Array.from(shares, () => []),
      FIRST_REACH,
    );
    const tree = newTree<Part>({ branchings: [], bundle, steps: 0 }, bound);
    const state: State = { tree, shares, candidates: [], tried: {}, counts: { dualSteps: 0, evaluations: 0 } };
    const firstStage = integerFirstStage(job.model);
    if (job.start) new Candidates(firstStage, state).nominateOneOf([roundIntegers(firstStage, job.start.slice())]);
    new Tree(tree, job.gap).take();
    return state;
  },
  openMaster: (job, state) => new DualMaster(job, state),
  openWorker: (job) => new DualWorker(job),
};

/** A round takes one dual step at each active node, and evaluates some decisions. */
class DualMaster implements Master<State, null, Task, Reply> {
  readonly state: State;
  readonly #job: Job;
  readonly #firstStage: Program;
  readonly #safeSides: Int8Array;
  readonly #tree: Tree<Part>;
  readonly #nodes: NodeSolver;
  readonly #candidates: Candidates;
  readonly #batches: readonly Span[];
  readonly #width: number;
  readonly #blocking: boolean;

  constructor(job: Job, state: State) {
    const { model, gap } = job;
    const scenarios = countScenarios(model);
    this.state = state;
    this.#job = job;
    this.#firstStage = integerFirstStage(model);
    this.#safeSides = safeSides(model);
    this.#tree = new Tree(state.tree, gap);
    this.#nodes = new NodeSolver(this.#firstStage, state, this.#tree);
    this.#candidates = new Candidates(this.#firstStage, state);
    this.#batches = new Blocks(job).batches();
    const seconds = scenarios * model.core.matrix.values.length * SECONDS_PER_NONZERO;
    this.#width = nodesPerRound(job, { seconds, tasks: this.#batches.length });
    this.#blocking = blocksFor((countIntegers(model.core) * scenarios) / state.shares.length);
  }

  standing(): Standing {
    const { counts, hopeless } = this.state;
    return this.#tree.standing(counts, () => {
      if (hopeless === undefined) return undefined;
      const { from, to } = new Blocks(this.#job).scenariosOf(hopeless);
      return infeasibleStanding(
        this.#job.model,
        Array.from({ length: to - from }, (_, k) => ({ scenario: from + k })),
      );
    });
  }

  plan(): Round<null, Task> {
    if (this.#tree.active.some(({ data }) => data.isDue)) return { common: null, tasks: [] };
    const absoluteGap = BLOCK_GAP_SHARE * this.#tolerance();
    const pricings = this.#tree.active.flatMap(({ data }) => this.#pricings(data, absoluteGap));
    const evaluations = this.state.candidates.flatMap(({ x }) =>
      this.#batches.map((blocks): Task => ({ kind: "evaluate", blocks, x, absoluteGap })),
    );
    const tasks = [...pricings, ...evaluations].map((input, batch) => ({ batch, input }));
    return { common: null, tasks, blocking: this.#blocking };
  }

  async absorb(replies: readonly Reply[], stop: Stop): Promise<void> {
    const tree = this.#tree;
    if (replies.length > 0) this.#takeIn(replies);
    for (const node of tree.active.filter(({ data }) => data.isDue)) {
      const consensus = await this.#nodes.advance(node, this.#tolerance(), stop);
      if (!consensus) return;
      this.#candidates.nominateOneOf(consensus.candidates(this.#safeSides));
      await nextTurn();
    }
    if (tree.decision) this.#candidates.nominateMoves(tree.decision, SAVING_SHARE * this.#tolerance());
    while (tree.active.length < this.#width && tree.take());
  }

  close(): void {}

  #takeIn(replies: readonly Reply[]): void {
    const tree = this.#tree;
    const [nodes, candidates, incumbent] = [tree.active, this.state.candidates.splice(0), tree.objective];
    const repliesTo = <T>(k: number): T[] =>
      replies.slice(k * this.#batches.length, (k + 1) * this.#batches.length).flat() as T[];
    for (const [k, node] of nodes.entries()) this.#nodes.takeOffers(node, repliesTo<Offer>(k));
    for (const [k, candidate] of candidates.entries()) {
      const cost = this.#takeEvaluation(candidate.x, repliesTo<RecourseTotal>(nodes.length + k));
      this.#candidates.learn(candidate, cost < incumbent);
    }
  }

  #pricings({ branchings, bundle, separator }: Part, absoluteGap: number): Task[] {
    const width = this.#firstStage.cost.length;
    const terms = separator
      ? ({ kind: "separate", absoluteGap: 0 } as const)
      : ({ kind: "price", absoluteGap } as const);
    return this.#batches.map((blocks) => {
      const prices = (separator ?? bundle.trial).slice(blocks.from * width, blocks.to * width);
      return { ...terms, blocks, prices, branchings };
    });
  }

  #takeEvaluation(x: Float64Array, totals: readonly RecourseTotal[]): number {
    const { shares, counts } = this.state;
    const firstCost = objectiveAt(this.#firstStage, x);
    const cost = totals.reduce((sum, { value }) => sum + value, firstCost);
    counts.evaluations++;
    if (!Number.isFinite(cost)) return Infinity;
    if (this.#tree.offer(cost, x))
      this.#nodes.shareDecision(
        x,
        shares.map((share, b) => share && firstCost + totals[b].value / share),
      );
    return cost;
  }

  /** The job's gap in money, for the smallest size that the optimum may have. */
  #tolerance(): number {
    const { objective, bound } = this.#tree;
    const size = bound < 0 && objective > 0 ? 0 : Math.min(Math.abs(objective), Math.abs(bound));
    return Math.max(this.#job.gap, 1e-9) * Math.max(1, size);
  }
}
