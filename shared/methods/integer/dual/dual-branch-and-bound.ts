import { formatCount } from "../../../model/counts.ts";
import type { Model } from "../../../model/model.ts";
import type { Method } from "../../../rounds/method.ts";
import { beyondTwoLinearStages, hasFewScenarios } from "../../fit.ts";
import { mayBranchForEver } from "../first-stage.ts";
import { afterRelaxation } from "../opening.ts";
import { dualDecomposition } from "./master.ts";

/** The bundle master factors a dense matrix of this order. */
const MOST_FIRST_COLUMNS = 1000;

/**
 * Why the search may never meet a feasible decision. An equation without a slack leaves a continuous first-stage
 * column only scattered values for each scenario's integers, and a mean of the blocks' solutions misses them.
 */
export function hasScatteredDecisions({ core, stages, rowNames }: Model): string | undefined {
  const { matrix, integer, rowLower, rowUpper } = core;
  const [decisions, integers, slacks] = [0, 1, 2].map(() => new Uint8Array(matrix.rows));
  for (let j = 0; j < matrix.columns; j++) {
    const rows = matrix.indices.subarray(matrix.starts[j], matrix.starts[j + 1]);
    const isFirst = j < stages[0].columns.to;
    for (const i of rows) {
      if (isFirst && !integer?.[j]) decisions[i] = 1;
      if (!isFirst && integer?.[j]) integers[i] = 1;
      if (!isFirst && !integer?.[j] && rows.length === 1) slacks[i] = 1;
    }
  }
  const row = decisions.findIndex((has, i) => has > 0 && integers[i] > 0 && !slacks[i] && rowLower[i] === rowUpper[i]);
  return row < 0 ? undefined : `the equation ${rowNames[row]} ties a continuous decision to later integer columns`;
}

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
  defers: (model) => hasFewScenarios(model) ?? mayBranchForEver(model) ?? hasScatteredDecisions(model),

  ...afterRelaxation(dualDecomposition),
};
