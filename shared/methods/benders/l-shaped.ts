import { counted } from "../../model/counts.ts";
import { countIntegers } from "../../model/model.ts";
import type { Job, Method, OptionSpec } from "../../rounds/method.ts";
import { beyondTwoStages, firstStageDominates, hasFewScenarios } from "../fit.ts";
import { branchAndCut } from "../integer/branch-and-cut/master.ts";
import { firstNonBinary, mayBranchForEver } from "../integer/first-stage.ts";
import { afterRelaxation } from "../integer/opening.ts";
import { beyondConvex } from "../multistage/hessian-split.ts";
import { BendersMaster, type State } from "./master.ts";
import { BendersWorker } from "./worker.ts";

export const CUT_GROUPS: OptionSpec = {
  name: "cutGroups",
  kind: "count",
  minimum: 1,
  description: "how many cuts a round may add: 1 is single-cut, the scenario count is multi-cut",
};

type Form = Pick<Method, "openMaster" | "openWorker">;

const continuous: Form = {
  openMaster: async (job, state) => new BendersMaster(job, state as State | undefined),
  openWorker: async ({ model }) => new BendersWorker(model),
};

const formOf = ({ model }: Job): Form => (model.core.integer ? afterRelaxation(branchAndCut) : continuous);

/** The L-shaped method of Van Slyke and Wets (1969), within a tree where the first stage has integers. */
export const lShaped: Method = {
  name: "l-shaped",
  summary: "Benders decomposition with grouped cuts and a trust region",
  solves: "two-stage models with continuous linear or convex quadratic recourse",
  options: [
    CUT_GROUPS,
    {
      name: "start",
      kind: "choice",
      choices: ["samples", "mean-value"],
      description:
        "go from the mean-value decision through ever larger samples (the default), or straight to the model",
    },
  ],
  takesStart: true,

  refuses(model) {
    if (model.core.hessian && model.core.integer)
      return "it has both integer columns (which --relax drops) and quadratic terms";
    const reason = beyondTwoStages(model) ?? beyondConvex(model);
    const integers = reason ? 0 : countIntegers(model.core, model.stages[1].columns);
    if (integers === 0) return reason;
    return `its second stage has ${counted(integers, "integer column")} (which --relax would make continuous)`;
  },
  // General integers can need the cuts of a MIP solver, however few they are.
  defers: (model) =>
    model.core.integer &&
    (firstStageDominates(model) ??
      mayBranchForEver(model) ??
      (firstNonBinary(model) === undefined ? undefined : hasFewScenarios(model))),

  openMaster: (job, state) => formOf(job).openMaster(job, state),
  openWorker: (job) => formOf(job).openWorker(job),
};
