import { countIntegers } from "../../model/model.ts";
import type { Method } from "../../rounds/method.ts";

import { BendersMaster, type State } from "./master.ts";
import type { Carry, Question, Reply, Task } from "./messages.ts";
import { BendersWorker } from "./worker.ts";

/** The L-shaped method of Van Slyke and Wets (1969). */
export const lShaped: Method<State, Question | null, Task, Reply, Carry> = {
  name: "l-shaped",
  summary: "Benders decomposition with grouped cuts and a trust region",
  solves: "two-stage linear models",
  options: [
    {
      name: "cutGroups",
      kind: "count",
      minimum: 1,
      description: "how many cuts a round may add: 1 is single-cut, the scenario count is multi-cut",
    },
    {
      name: "start",
      kind: "choice",
      choices: ["samples", "mean-value"],
      description:
        "go from the mean-value decision through ever larger samples (the default), or straight to the model",
    },
  ],
  takesStart: true,

  refuses({ core, stages }) {
    if (stages.length !== 2) return `it has ${stages.length === 1 ? "one stage" : `${stages.length} stages`}, not two`;
    if (core.hessian) return "it has a quadratic objective";
    if (core.integer) return `it has ${countIntegers(core)} integer columns (which --relax would make continuous)`;
    return undefined;
  },

  openMaster: async (job, state) => new BendersMaster(job, state),
  openWorker: async ({ model }) => new BendersWorker(model),
};
