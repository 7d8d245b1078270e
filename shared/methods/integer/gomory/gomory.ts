import type { Method } from "../../../rounds/method.ts";
import { GomoryMaster, type State } from "./master.ts";
import type { Carry, Question, Reply, Task } from "./messages.ts";
import { surveyOf } from "./survey.ts";
import { GomoryWorker } from "./worker.ts";

/** Benders decomposition with parametric Gomory cuts, of Zhang and Küçükyavuz (2014). */
export const gomory: Method<State, Question, Task, Reply, Carry> = {
  name: "gomory",
  summary: "Benders decomposition with parametric Gomory cuts, in exact arithmetic",
  solves: "small two-stage models whose columns are all integer and bounded",
  options: [
    {
      name: "form",
      kind: "choice",
      choices: ["branch-and-cut", "cutting-plane"],
      description: "branch on the first stage (the default), or use cuts alone and solve no integer program",
    },
    {
      name: "scenarioCuts",
      kind: "count",
      minimum: 1,
      description: "how many cuts a scenario may add in a visit: 10 by default, and 1 in the cutting-plane form",
    },
  ],
  takesStart: false,

  refuses(model) {
    const survey = surveyOf(model);
    return typeof survey === "string" ? survey : undefined;
  },

  openMaster: async (job, state) => new GomoryMaster(job, state),
  openWorker: async ({ model }) => new GomoryWorker(model),
};
