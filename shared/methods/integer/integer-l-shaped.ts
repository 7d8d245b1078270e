import type { Method } from "../../rounds/method.ts";
import { CUT_GROUPS } from "../benders/l-shaped.ts";
import { beyondTwoLinearStages, firstStageDominates } from "../fit.ts";
import { branchAndCut } from "./branch-and-cut/master.ts";
import { firstNonBinary } from "./first-stage.ts";
import { afterRelaxation } from "./opening.ts";

/** The integer L-shaped method of Laporte and Louveaux (1993). */
export const integerLShaped: Method = {
  name: "integer-l-shaped",
  summary: "branch and Benders cut, with integer cuts where the linear ones fail",
  solves: "two-stage mixed-integer models with a binary first stage",
  options: [CUT_GROUPS],
  takesStart: true,

  refuses(model) {
    const column = firstNonBinary(model);
    const reason =
      column === undefined ? undefined : `the first-stage column ${model.columnNames[column]} is not binary`;
    return beyondTwoLinearStages(model) ?? reason;
  },
  defers: firstStageDominates,

  ...afterRelaxation(branchAndCut),
};
