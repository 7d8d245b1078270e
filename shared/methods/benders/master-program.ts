import { concatenate, maxNorm } from "../../linalg/dense.ts";
import { addProduct, type SparseMatrix } from "../../linalg/sparse.ts";
import type { Program } from "../../model/model.ts";
import { objectiveAt } from "../../model/program.ts";
import { type Cut, estimatesAt, valueAt } from "./cuts.ts";

/** A gradient entry this small beside the largest is what cancellation has left of a zero. */
const NOISE = 1e-13;

export interface Box {
  readonly center: Float64Array;
  /** Infinity for no box. */
  readonly radius: number;
}

/**
 * min cᵀx + Σ θ  over the first stage, the box and the cuts. The columns are x and then θ; the rows are those of the
 * first stage and then the cuts. The θ of a group without cuts is held at 0.
 *
 * To keep the numbers small and the tolerances meaningful, the columns measure the change from the center, and θ is
 * multiplied by the number of groups: the solver's slack on each cut then adds up to that on a single one.
 */
export function masterProgram(
  firstStage: Program,
  groups: number,
  cuts: readonly Cut[],
  { center, radius }: Box,
): Program {
  const estimates = estimatesAt(cuts, groups, center);
  const thetaRange = estimates.map((estimate) => (Number.isFinite(estimate) ? Infinity : 0));
  const activity = new Float64Array(firstStage.matrix.rows);
  addProduct(activity, 1, firstStage.matrix, center);
  const fromCenter = (bound: number, i: number): number => bound - activity[i];
  const cutBounds = cuts.map((cut) =>
    cut.group < 0 ? valueAt(cut, center) : groups * (valueAt(cut, center) - estimates[cut.group]),
  );
  return {
    offset: estimates
      .filter(Number.isFinite)
      .reduce((sum, estimate) => sum + estimate, objectiveAt(firstStage, center)),
    cost: concatenate(firstStage.cost, new Float64Array(groups).fill(1 / groups)),
    columnLower: concatenate(
      center.map((x, j) => Math.max(firstStage.columnLower[j] - x, -radius)),
      thetaRange.map((range) => -range),
    ),
    columnUpper: concatenate(
      center.map((x, j) => Math.min(firstStage.columnUpper[j] - x, radius)),
      thetaRange,
    ),
    rowLower: concatenate(firstStage.rowLower.map(fromCenter), cutBounds),
    rowUpper: concatenate(firstStage.rowUpper.map(fromCenter), new Float64Array(cuts.length).fill(Infinity)),
    matrix: masterMatrix(firstStage.matrix, groups, cuts),
  };
}

function masterMatrix(first: SparseMatrix, groups: number, cuts: readonly Cut[]): SparseMatrix {
  const columns = first.columns + groups;
  const noise = cuts.map((cut) => NOISE * maxNorm(cut.gradient));
  // Counted one place further on, so that filling a column moves its start to the next column's.
  const starts = new Int32Array(columns + 2);
  for (let j = 0; j < first.columns; j++) starts[j + 2] = first.starts[j + 1] - first.starts[j];
  cuts.forEach(({ group, gradient }, c) => {
    for (let j = 0; j < gradient.length; j++) if (Math.abs(gradient[j]) > noise[c]) starts[j + 2]++;
    if (group >= 0) starts[first.columns + group + 2]++;
  });
  for (let j = 0; j < columns; j++) starts[j + 2] += starts[j + 1];

  const indices = new Int32Array(starts[columns + 1]);
  const values = new Float64Array(indices.length);
  const put = (row: number, column: number, value: number): void => {
    indices[starts[column + 1]] = row;
    values[starts[column + 1]++] = value;
  };
  for (let j = 0; j < first.columns; j++) {
    for (let k = first.starts[j]; k < first.starts[j + 1]; k++) put(first.indices[k], j, first.values[k]);
  }
  cuts.forEach(({ group, gradient }, c) => {
    const scale = group < 0 ? -1 : -groups;
    for (let j = 0; j < gradient.length; j++)
      if (Math.abs(gradient[j]) > noise[c]) put(first.rows + c, j, scale * gradient[j]);
    if (group >= 0) put(first.rows + c, first.columns + group, 1);
  });
  return { rows: first.rows + cuts.length, columns, starts: starts.subarray(0, columns + 1), indices, values };
}
