import { concatenate, maxNorm } from "../../../linalg/dense.ts";
import { nearestFraction, toNumber } from "../../../linalg/rational.ts";
import { MatrixBuilder } from "../../../linalg/sparse.ts";
import type { Program } from "../../../model/model.ts";
import { clampToBounds } from "../../../model/program.ts";
import type { Solution } from "../../../subproblem/solve-program.ts";

/** The least and the greatest value. */
export type Range = readonly [number, number];

/** The range of slope · x over a program's relaxation, or else the solution that is infeasible or stopped. */
export async function rangeOver(
  program: Program,
  slope: Float64Array,
  solve: (program: Program) => Promise<Solution>,
): Promise<Range | Solution> {
  const ends: number[] = [];
  for (const sign of [1, -1]) {
    const solution = await solve({
      ...program,
      integer: undefined,
      offset: 0,
      cost: slope.map((entry) => sign * entry),
    });
    if (solution.status === "stopped" || solution.status === "infeasible") return solution;
    ends.push(sign * (solution.status === "optimal" ? solution.objective : -Infinity));
  }
  return [ends[0], ends[1]];
}

export interface DenseRow {
  readonly entries: Float64Array;
  readonly lower?: number;
  readonly upper?: number;
}

/** The program with more rows, below its own. */
export function withRows(program: Program, rows: readonly DenseRow[]): Program {
  const { starts, indices, values, rows: own } = program.matrix;
  const builder = new MatrixBuilder();
  for (let j = 0; j < program.matrix.columns; j++) {
    for (let k = starts[j]; k < starts[j + 1]; k++) builder.add(indices[k], j, values[k]);
  }
  for (const [i, { entries }] of rows.entries()) {
    for (const [j, entry] of entries.entries()) if (entry !== 0) builder.add(own + i, j, entry);
  }
  const [lower, upper] = [rows.map((row) => row.lower ?? -Infinity), rows.map((row) => row.upper ?? Infinity)];
  return {
    ...program,
    rowLower: concatenate(program.rowLower, lower),
    rowUpper: concatenate(program.rowUpper, upper),
    matrix: builder.build(own + rows.length, program.cost.length),
  };
}

/** Takes the rounding errors out of a vertex: 4.499999999999999 becomes 4.5. */
export function withoutNoise(firstStage: Program, x: Float64Array): Float64Array {
  return clampToBounds(firstStage, x).map((value, j) => {
    if (firstStage.integer?.[j]) return Math.round(value);
    if (Math.abs(value) <= 1e-15 * maxNorm(x)) return 0;
    const fraction = nearestFraction(value, 1000, 1e-14 * Math.abs(value));
    return fraction ? toNumber(fraction) : value;
  });
}
