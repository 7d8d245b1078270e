import type { Model } from "../../model/model.ts";
import type { Job, Method, OptionSpec } from "../../rounds/method.ts";
import { FEWEST_PATHS } from "./estimate.ts";
import { Horizon, refusalOfSampling } from "./horizon.ts";
import { SamplingMaster, type State } from "./master.ts";
import type { Common, Reply, Task } from "./messages.ts";
import { evaluationOf } from "./schedule.ts";
import { SamplingWorker } from "./worker.ts";

const OPTIONS: readonly OptionSpec[] = [
  {
    name: "policy",
    kind: "choice",
    choices: ["keep", "drop"],
    description: "keep the policy in the result, for `simulate` and `decide`, or drop it (the default)",
  },
  {
    name: "evaluation",
    kind: "choice",
    choices: ["tree", "paths", "none"],
    description: "value the policy on the whole tree (the default for a small one), on sampled paths, or not at all",
  },
  {
    name: "paths",
    kind: "count",
    minimum: FEWEST_PATHS,
    description: "how many paths the last simulation has (default: 400)",
  },
  { name: "pathSeed", kind: "count", minimum: 0, description: "the seed of all sampled paths (default: 1)" },
  { name: "iterations", kind: "count", minimum: 1, description: "stop after this many forward passes" },
  { name: "parallel", kind: "count", minimum: 1, description: "how many tasks make passes side by side" },
];

/** A sample cannot vouch for the usual gap. */
const SIMULATED_GAP = 1e-3;

function defaultGap(model: Model, options: Job["options"]): number | undefined {
  return evaluationOf(new Horizon(model), options) === "paths" ? SIMULATED_GAP : undefined;
}

/** Stochastic dual dynamic programming (Pereira and Pinto, 1991). */
export const sddp: Method<State, Common, Task, Reply, never> = {
  name: "sddp",
  summary: "stochastic dual dynamic programming: cuts along sampled paths, without building the tree",
  solves: "linear, mixed-integer or convex quadratic models with independent stages",
  options: OPTIONS,
  takesStart: false,
  samplesPaths: true,
  defaultGap,
  refuses: refusalOfSampling,
  defers: ({ stages }) => (stages.length === 2 ? "it has only two stages" : undefined),
  openMaster: async (job, state) => new SamplingMaster(job, state),
  openWorker: async ({ model }) => new SamplingWorker(model),
};
