import type { Model } from "../../../model/model.ts";
import type { Method } from "../../../rounds/method.ts";
import { hasFewScenarios } from "../../fit.ts";
import type { CellCost, CellTask } from "../cells/cell-costs.ts";
import { withoutCells } from "../cells/integral-form.ts";
import { type Axis, type Cell, Tenders } from "../cells/tenders.ts";
import { hasFewPoints, type State, TenderMaster } from "./master.ts";
import { TenderWorker } from "./worker.ts";

const MOST_LINKING_ROWS = 16;
/** Enough for that many equations. */
const MOST_TENDERS = 2 * MOST_LINKING_ROWS;
/** The boxes grow exponentially in number with the tenders. */
const FEW_TENDERS = 3;

/** The finite branch and bound of Ahmed, Tawarmalani and Sahinidis (2004). */
export const tenderBranchAndBound: Method<State, readonly Cell[], CellTask, CellCost[]> = {
  name: "tender-branch-and-bound",
  summary: "branch and bound on the first stage's part in the linking rows, split where the recourse cost jumps",
  solves: "two-stage models with pure integer recourse and few linking rows",
  options: [],
  takesStart: false,

  refuses(model) {
    const refusal = withoutCells(model, MOST_LINKING_ROWS);
    if (refusal) return refusal;
    const random = model.places.some((place) => place.kind === "matrix" && place.column < model.stages[0].columns.to);
    if (!random || new Tenders(model, MOST_TENDERS).axes.length <= MOST_TENDERS) return undefined;
    return `the random first-stage entries of its linking rows make more than ${MOST_TENDERS} tenders`;
  },
  defers(model) {
    const few = hasFewScenarios(model);
    if (few) return few;
    const { axes, stage } = new Tenders(model, FEW_TENDERS);
    if (axes.length > FEW_TENDERS) return `it has more than ${FEW_TENDERS} tenders`;
    // Otherwise the recourse cost has steps without number, and a box's lower corner says little about the box.
    if (!hasFewPoints(stage.recourse)) return "its second stage has many solutions";
    return isSurelyBounded(model, axes) ? undefined : "its tenders may have no bound";
  },

  openMaster: async (job, state) => new TenderMaster(job, state),
  openWorker: async ({ model }) => new TenderWorker(model),
};

/** Whether the first stage's bounds alone show that the search will not give up: they hold its cost up, and the tenders down. */
function isSurelyBounded({ core, stages }: Model, axes: readonly Axis[]): boolean {
  const hasFloor = (slope: number, j: number): boolean =>
    slope === 0 || Number.isFinite((slope > 0 ? core.columnLower : core.columnUpper)[j]);
  const cost = core.cost.subarray(0, stages[0].columns.to);
  return cost.every(hasFloor) && axes.every(({ slope }) => slope.every((entry, j) => hasFloor(-entry, j)));
}
