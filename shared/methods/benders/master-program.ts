import { concatenate, maxNorm } from "../../linalg/dense.ts";
import { MatrixBuilder } from "../../linalg/sparse.ts";
import type { Program } from "../../model/model.ts";
import type { Cut } from "./cuts.ts";

/** A gradient entry this small beside the largest is what cancellation has left of a zero. */
const NOISE = 1e-13;

/**
 * min cᵀx + Σ θ  over the first stage and the cuts. The columns are x and then θ; the rows are those of the first stage
 * and then the cuts. The θ of a group without cuts is held at 0.
 */
export function masterProgram(firstStage: Program, groups: number, cuts: readonly Cut[]): Program {
  const { rows, columns, starts, indices, values } = firstStage.matrix;
  const builder = new MatrixBuilder();
  for (let j = 0; j < columns; j++) {
    for (let k = starts[j]; k < starts[j + 1]; k++) builder.add(indices[k], j, values[k]);
  }
  const thetaRange = new Float64Array(groups);
  cuts.forEach(({ group, gradient }, c) => {
    const noise = NOISE * maxNorm(gradient);
    for (let j = 0; j < columns; j++) if (Math.abs(gradient[j]) > noise) builder.add(rows + c, j, -gradient[j]);
    if (group < 0) return;
    builder.add(rows + c, columns + group, 1);
    thetaRange[group] = Infinity;
  });
  return {
    offset: firstStage.offset,
    cost: concatenate(firstStage.cost, new Float64Array(groups).fill(1)),
    columnLower: concatenate(
      firstStage.columnLower,
      thetaRange.map((range) => -range),
    ),
    columnUpper: concatenate(firstStage.columnUpper, thetaRange),
    rowLower: concatenate(
      firstStage.rowLower,
      cuts.map((cut) => cut.intercept),
    ),
    rowUpper: concatenate(firstStage.rowUpper, new Float64Array(cuts.length).fill(Infinity)),
    matrix: builder.build(rows + cuts.length, columns + groups),
  };
}

/** The program with ‖x − center‖∞ ≤ radius added. */
export function withinBox(program: Program, center: Float64Array, radius: number): Program {
  const columnLower = program.columnLower.slice();
  const columnUpper = program.columnUpper.slice();
  center.forEach((value, j) => {
    columnLower[j] = Math.max(columnLower[j], value - radius);
    columnUpper[j] = Math.min(columnUpper[j], value + radius);
  });
  return { ...program, columnLower, columnUpper };
}
