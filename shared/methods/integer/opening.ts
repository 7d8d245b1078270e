import type { Model } from "../../model/model.ts";
import { withoutObjective } from "../../model/sense.ts";
import type { Job, Master, Method, Round, Standing, Stop, Worker } from "../../rounds/method.ts";
import type { Bundle } from "../benders/cuts.ts";
import { BendersMaster, type State as LinearState } from "../benders/master.ts";
import { BendersWorker } from "../benders/worker.ts";

/** What the continuous relaxation leaves to the search. Its cuts keep the master problem bounded. */
export interface Root {
  readonly bound: number;
  readonly x: Float64Array;
  readonly bundle: Bundle;
  readonly seed?: Int32Array;
}

/** A search that may take for granted that the relaxation has an optimum. */
export interface IntegerSearch<State = unknown> {
  /** The gap to which the relaxation is worth solving, unless the job's is wider; and its options where the job has none. */
  readonly rootGap: number;
  rootOptions?(job: Job): Job["options"];
  begin(job: Job, root: Root): State;
  openMaster(job: Job, state: State): Master<State>;
  openWorker(job: Job): Worker;
}

/** One of `relaxation` and `search` is under way. */
interface State {
  relaxation?: LinearState;
  search?: unknown;
  /**
   * How the relaxation is unbounded, if it is. Then so is the model, provided that it is feasible (Meyer, 1974),
   * and the run begins again without the objective to find out.
   */
  unbounded?: Standing;
}

interface Common {
  readonly phase: Phase;
  readonly question: unknown;
}

interface Phase {
  readonly relaxed: boolean;
  readonly costless: boolean;
}

/** Solves the relaxation by the L-shaped method first, which also explains most infeasible models. */
export function afterRelaxation(search: IntegerSearch): Pick<Method, "openMaster" | "openWorker"> {
  return {
    openMaster: async (job, state) => new Opening(job, search, (state ?? {}) as State),
    openWorker: async (job) => new PhaseWorker(job, search),
  };
}

function jobOf(job: Job, { relaxed, costless }: Phase, { rootGap, rootOptions }: IntegerSearch): Job {
  const model: Model = costless ? withoutObjective(job.model) : job.model;
  if (!relaxed) return { ...job, model };
  const options = { ...rootOptions?.(job), ...job.options };
  return {
    ...job,
    options,
    model: { ...model, core: { ...model.core, integer: undefined } },
    gap: Math.max(job.gap, rootGap),
  };
}

class Opening implements Master<State, Common> {
  readonly state: State;
  readonly #job: Job;
  readonly #search: IntegerSearch;
  #master: Master;

  constructor(job: Job, search: IntegerSearch, state: State) {
    this.state = state;
    this.#job = job;
    this.#search = search;
    this.#master = this.#open();
  }

  standing(): Standing {
    const { relaxation, unbounded } = this.state;
    const inner = this.#master.standing();
    if (inner.status === "infeasible") return inner;
    if (!relaxation && !unbounded) return inner;
    if (!relaxation && unbounded && inner.decision) return unbounded;
    return {
      objective: Infinity,
      bound: unbounded ? -Infinity : inner.bound,
      statistics: { nodes: 0, ...inner.statistics },
      activity: unbounded ? "looking for a feasible decision" : "solving the relaxation",
      ...(inner.status === "failed" && { ...inner, objective: Infinity, bound: -Infinity, decision: undefined }),
    };
  }

  plan(): Round<Common> {
    const phase = this.#phase;
    const { common, tasks, blocking } = this.#master.plan();
    // The relaxation's carries are kept apart from the search's.
    const renumbered = phase.relaxed ? tasks.map(({ batch, input }) => ({ batch: -1 - batch, input })) : tasks;
    return { common: { phase, question: common }, tasks: renumbered, blocking };
  }

  async absorb(replies: readonly unknown[], stop: Stop): Promise<void> {
    const { state } = this;
    await this.#master.absorb(replies, stop);
    const standing = this.#master.standing();
    const linear = state.relaxation?.search;
    if (!linear) return;
    if (standing.status === "unbounded") {
      state.unbounded = standing;
    } else if (standing.status === "optimal") {
      const root = {
        bound: standing.bound,
        x: linear.region.center,
        bundle: linear.bundle,
        seed: state.relaxation?.seed,
      };
      state.search = this.#search.begin(jobOf(this.#job, { ...this.#phase, relaxed: false }, this.#search), root);
    } else return;
    state.relaxation = undefined;
    this.#master.close();
    this.#master = this.#open();
  }

  close(): void {
    this.#master.close();
  }

  get #phase(): Phase {
    return { relaxed: this.state.search === undefined, costless: this.state.unbounded !== undefined };
  }

  #open(): Master {
    const { state } = this;
    const job = jobOf(this.#job, this.#phase, this.#search);
    if (state.search !== undefined) return this.#search.openMaster(job, state.search);
    const master = new BendersMaster(job, state.relaxation);
    state.relaxation = master.state;
    return master;
  }
}

class PhaseWorker implements Worker<Common> {
  #current: { phase: Phase; worker: Worker } | undefined;

  constructor(
    private readonly job: Job,
    private readonly search: IntegerSearch,
  ) {}

  run({ phase, question }: Common, input: unknown, carry: unknown, stop: Stop): ReturnType<Worker["run"]> {
    if (this.#current?.phase.relaxed !== phase.relaxed || this.#current.phase.costless !== phase.costless) {
      this.close();
      const job = jobOf(this.job, phase, this.search);
      this.#current = { phase, worker: phase.relaxed ? new BendersWorker(job.model) : this.search.openWorker(job) };
    }
    return this.#current.worker.run(question, input, carry, stop);
  }

  close(): void {
    this.#current?.worker.close();
    this.#current = undefined;
  }
}
