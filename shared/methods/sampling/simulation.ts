import type { Job, Master, Method, Standing } from "../../rounds/method.ts";
import { policyValue } from "./estimate.ts";
import { Horizon, refusalOfSampling } from "./horizon.ts";
import type { Common, Outlook, Reply, Task } from "./messages.ts";
import { Schedule } from "./schedule.ts";
import { SamplingWorker } from "./worker.ts";

const PATHS = 1000;

export interface State {
  readonly outlooks: readonly Outlook[];
  ending?: Standing;
}

/** Values a given policy in one round. A run starts from a state that holds it. */
export const simulation: Method<State, Common, Task, Reply, never> = {
  name: "simulation",
  summary: "the expected value of a policy",
  solves: "models with independent stages",
  options: [],
  takesStart: false,
  refuses: refusalOfSampling,
  async openMaster(job, state) {
    if (!state) throw new Error("a simulation needs a policy");
    return masterOf(job, state);
  },
  openWorker: async ({ model }) => new SamplingWorker(model),
};

function masterOf(job: Job, state: State): Master<State, Common, Task, Reply> {
  const schedule = new Schedule(job, new Horizon(job.model));
  const isExact = schedule.evaluation === "tree";
  const tasks = schedule.appraisal("simulation", 0, Number(job.options.paths ?? PATHS));
  return {
    state,
    standing: () => state.ending ?? { objective: Infinity, bound: -Infinity },
    plan: () => schedule.round({ outlooks: state.outlooks }, tasks),
    async absorb(replies) {
      const appraisals = replies.flatMap((reply) => reply.appraisal ?? []);
      const value = { ...policyValue(appraisals, isExact), bound: -Infinity, decision: appraisals[0].decision };
      const stage = Math.min(
        ...replies.flatMap(({ findings }) => findings.barriers.slice(0, 1).map((b) => b.stage + 1)),
      );
      const where = Number.isFinite(stage) ? ` in stage ${job.model.stages[stage].name}` : "";
      const deadEnd = { status: "infeasible", message: `the policy reaches a state with no way on${where}` } as const;
      state.ending = { ...value, ...(value.objective < Infinity ? { status: "converged" } : deadEnd) };
    },
    close() {},
  };
}
