import { setImmediate as nextTurn } from "node:timers/promises";
import { stageSizes } from "../../../model/extensive-form.ts";
import { countIntegers, type Model } from "../../../model/model.ts";
import { countScenarios } from "../../../model/scenarios.ts";
import { DEAR_ROUND, type Job, type Master, type Round, type Standing, type Stop } from "../../../rounds/method.ts";
import { scenarioBatches } from "../../batches.ts";
import { infeasibleStanding } from "../../conflicts.ts";
import { integerFirstStage } from "../first-stage.ts";
import type { IntegerSearch } from "../opening.ts";
import { newTree, Tree } from "../tree.ts";
import { blocksFor, nodesPerRound } from "../width.ts";
import { groupMeans } from "./group-means.ts";
import { Ledger } from "./ledger.ts";
import type { Question, Reply, Task } from "./messages.ts";
import { NodeSolver } from "./nodes.ts";
import { newPseudocosts } from "./pseudocosts.ts";
import type { Part, State } from "./state.ts";
import { BranchAndCutWorker } from "./worker.ts";

const FEWEST_GROUPS = 8;
const MOST_GROUPS = 50;
/** Integer evaluations before the first strengthened cuts are tried: most searches need fewer. */
const FIRST_STRENGTHENING = 8;
/** A scenario takes about this long for each of its nonzeros, after a jump from one node to another. */
const SECONDS_PER_NONZERO = 6e-8;
/** Probes wait for others to fill their round only over this many nodes. */
const PATIENCE = 50;
/** The master shows its progress, and can be saved, after this many nodes without a round. */
const NODES_PER_TURN = 200;

/** Branch and Benders cut: one tree over the first stage, whose nodes share their cuts. */
export const branchAndCut: IntegerSearch<State> = {
  rootGap: 1e-4,
  // The master is solved at every node, so it must stay far smaller than in the continuous method, unless rounds are dear.
  rootOptions: ({ model, roundCost }) => ({
    cutGroups: Math.min(
      MOST_GROUPS,
      roundCost >= DEAR_ROUND ? Infinity : Math.max(FEWEST_GROUPS, model.stages[0].columns.to),
    ),
  }),
  begin(job, { bound, bundle, seed, x }) {
    const state: State = {
      tree: newTree<Part>({ branchings: [] }, bound),
      bundle,
      rootCuts: bundle.cuts.length,
      center: x,
      means: groupMeans(job.model, bundle.groups),
      seed,
      pseudocosts: newPseudocosts(x.length),
      evaluations: {},
      probes: [],
      ready: false,
      waited: 0,
      searchAt: 1,
      strengthenAt: FIRST_STRENGTHENING,
      counts: { cuts: bundle.cuts.length, evaluations: 0 },
    };
    if (job.start) new Ledger(job, state, new Tree(state.tree, job.gap)).guessFrom(job.start, true);
    return state;
  },
  openMaster: (job, state) => new BranchAndCutMaster(job, state),
  openWorker: ({ model }) => new BranchAndCutWorker(model),
};

class BranchAndCutMaster implements Master<State, Question, Task, Reply> {
  readonly state: State;
  readonly #model: Model;
  readonly #tree: Tree<Part>;
  readonly #ledger: Ledger;
  readonly #nodes: NodeSolver;
  readonly #batches: ReturnType<typeof scenarioBatches>;
  readonly #width: number;
  readonly #blocks: boolean;

  constructor(job: Job, state: State) {
    const { model } = job;
    this.state = state;
    this.#model = model;
    this.#tree = new Tree(state.tree, job.gap);
    this.#ledger = new Ledger(job, state, this.#tree);
    this.#nodes = new NodeSolver(integerFirstStage(model), state, this.#tree, this.#ledger);
    this.#batches = scenarioBatches(model);
    const seconds = countScenarios(model) * stageSizes(model)[1].nonzeros * SECONDS_PER_NONZERO;
    this.#width = nodesPerRound(job, { seconds, tasks: this.#batches.length });
    this.#blocks = blocksFor(countIntegers(model.core, model.stages[1].columns));
  }

  standing(): Standing {
    const { counts, bundle } = this.state;
    return this.#tree.standing(counts, () => {
      const culprits = bundle.cuts.flatMap((cut) => cut.culprits ?? []).map(({ scenario }) => ({ scenario }));
      return infeasibleStanding(this.#model, culprits);
    });
  }

  plan(): Round<Question, Task> {
    const { bundle, seed, ready } = this.state;
    const probes = ready ? this.state.probes : [];
    const tasks = probes.flatMap((_, probe) =>
      this.#batches.map(({ batch, input }) => ({
        batch: probe * this.#batches.length + batch,
        input: { probe, scenarios: input },
      })),
    );
    const blocking = this.#blocks && probes.some((probe) => probe.kind === "integer" && probe.effort === undefined);
    return { common: { probes, groups: bundle.groups, seed }, tasks, blocking };
  }

  async absorb(replies: readonly Reply[], stop: Stop): Promise<void> {
    const { state } = this;
    if (replies.length > 0) this.#takeIn(replies);
    for (let nodes = 0; nodes < NODES_PER_TURN && !state.ready && !stop(); nodes++) {
      const isFull = state.probes.length >= this.#width || (state.probes.length > 0 && state.waited >= PATIENCE);
      const node = this.#tree.active.find(({ data }) => !data.waiting) ?? (isFull ? undefined : this.#tree.take());
      if (node) await this.#nodes.process(node, stop);
      else this.#send();
      if (!node || this.#tree.isExhausted) break;
    }
    await nextTurn();
  }

  close(): void {}

  #takeIn(replies: readonly Reply[]): void {
    const { state } = this;
    const { probes } = state;
    const size = this.#batches.length;
    Object.assign(state, { probes: [], ready: false, waited: 0 });
    for (const [p, probe] of probes.entries()) this.#ledger.record(probe, replies.slice(p * size, (p + 1) * size));
    for (const { data } of this.#tree.active) data.waiting = false;
  }

  #send(): void {
    this.#ledger.probeGuess();
    this.state.ready = this.state.probes.length > 0;
  }
}
