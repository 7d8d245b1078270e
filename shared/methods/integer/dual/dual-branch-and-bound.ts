import { formatCount } from "../../../model/counts.ts";
import type { Method } from "../../../rounds/method.ts";
import { beyondTwoLinearStages, hasFewScenarios } from "../../fit.ts";
import { mayBranchForEver } from "../first-stage.ts";
import { afterRelaxation } from "../opening.ts";
import { dualDecomposition } from "./master.ts";

/** The bundle master factors a dense matrix of this order. */
const MOST_FIRST_COLUMNS = 1000;

export const dualBranchAndBound: Method = {
  name: "dual-branch-and-bound",
  summary: "branch and bound with Lagrangian bounds from scenarios that are solved apart",
  solves: "two-stage mixed-integer models of any kind",
  options: [
    {
      name: "bundleSize",
      kind: "count",
      minimum: 1,
      description: "how many scenarios are solved together as one subproblem",
    },
  ],
  takesStart: true,

  refuses(model) {
    const reason = beyondTwoLinearStages(model);
    if (reason) return reason;
    if (!model.core.integer) return "it has no integer columns";
    const columns = model.stages[0].columns.to;
    if (columns <= MOST_FIRST_COLUMNS) return undefined;
    return `its first stage has ${formatCount(columns)} columns, and the limit is ${formatCount(MOST_FIRST_COLUMNS)}`;
  },
  defers: (model) => hasFewScenarios(model) ?? mayBranchForEver(model),

  ...afterRelaxation(dualDecomposition),
};
