import type { Bounds, Model, Program } from "../../model/model.ts";
import { firstStageOf } from "../../model/second-stage.ts";
import { withWholeBounds } from "../../subproblem/integrality.ts";

/** A node's branchings, as column, lower bound and upper bound, one triple after another. */
export type Branchings = readonly number[];

/** A value this close to a whole number needs no branching. */
const INTEGRALITY = 1e-9;

export const fractionality = (value: number): number => Math.abs(value - Math.round(value));

/** The first stage with its integer columns, whose bounds are whole numbers. */
export function integerFirstStage(model: Model): Program {
  const integer = model.core.integer?.slice(0, model.stages[0].columns.to);
  return withWholeBounds({ ...firstStageOf(model), integer });
}

export function fractionalColumns({ integer }: Program, x: Float64Array, tolerance = INTEGRALITY): number[] {
  const columns: number[] = [];
  for (let j = 0; integer && j < x.length; j++) if (integer[j] && fractionality(x[j]) > tolerance) columns.push(j);
  return columns;
}

export function boundsAfter(root: Bounds, branchings: Branchings): Bounds {
  const [columnLower, columnUpper] = [root.columnLower.slice(), root.columnUpper.slice()];
  for (let k = 0; k < branchings.length; k += 3) {
    const column = branchings[k];
    columnLower[column] = Math.max(columnLower[column], branchings[k + 1]);
    columnUpper[column] = Math.min(columnUpper[column], branchings[k + 2]);
  }
  return { columnLower, columnUpper };
}

/** The branchings with one more, which puts a column at or above a value, or at or below it. */
export function withBranching(branchings: Branchings, column: number, up: boolean, value: number): Branchings {
  return [...branchings, column, up ? value : -Infinity, up ? Infinity : value];
}

/** The first column of the first stage that is not binary, if there is one. */
export function firstNonBinary({ core, stages }: Model): number | undefined {
  for (let j = 0; j < stages[0].columns.to; j++) {
    if (!core.integer?.[j] || core.columnLower[j] <= -1 + INTEGRALITY || core.columnUpper[j] >= 2 - INTEGRALITY)
      return j;
  }
  return undefined;
}

/**
 * Why a tree over the first stage may have no end. In 2x − 2y = 1 with unbounded whole numbers, every branching
 * leaves a side that is feasible in fractions; a MIP solver sees the parity.
 */
export function mayBranchForEver({ core, stages, rowNames }: Model): string | undefined {
  const { matrix, integer, columnLower, columnUpper, rowLower, rowUpper } = core;
  const [first, unbounded, continuous] = [0, 1, 2].map(() => new Int32Array(matrix.rows));
  for (let j = 0; j < matrix.columns; j++) {
    if (columnUpper[j] - columnLower[j] < Infinity) continue;
    for (let k = matrix.starts[j]; k < matrix.starts[j + 1]; k++) {
      (integer?.[j] ? unbounded : continuous)[matrix.indices[k]]++;
      if (j < stages[0].columns.to) first[matrix.indices[k]]++;
    }
  }
  const row = first.findIndex(
    (count, i) => count > 0 && unbounded[i] > 1 && !continuous[i] && rowLower[i] === rowUpper[i],
  );
  return row < 0 ? undefined : `the equation ${rowNames[row]} ties integer columns that have no bounds`;
}

/**
 * For each first-stage column, 1 if more of it only loosens the second stage's rows, as with a capacity; −1 if less
 * does; and otherwise 0. It goes by the core, and so is a guess where entries are random.
 */
export function safeSides({ core, stages }: Model): Int8Array {
  const { matrix, rowLower, rowUpper } = core;
  return Int8Array.from({ length: stages[0].columns.to }, (_, j) => {
    let [moreHurts, lessHurts] = [false, false];
    for (let k = matrix.starts[j]; k < matrix.starts[j + 1]; k++) {
      const [row, entry] = [matrix.indices[k], matrix.values[k]];
      if (row < stages[1].rows.from || entry === 0) continue;
      moreHurts ||= Number.isFinite(entry > 0 ? rowUpper[row] : rowLower[row]);
      lessHurts ||= Number.isFinite(entry > 0 ? rowLower[row] : rowUpper[row]);
    }
    return Number(lessHurts) - Number(moreHurts);
  });
}

export function isWithin(x: Float64Array, branchings: Branchings): boolean {
  for (let k = 0; k < branchings.length; k += 3) {
    if (x[branchings[k]] < branchings[k + 1] || x[branchings[k]] > branchings[k + 2]) return false;
  }
  return true;
}
