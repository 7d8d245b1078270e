import type { Bounds, Program } from "../model/model.ts";

/** A bound this close to a whole number stands for it. */
const BOUND_TOLERANCE = 1e-9;

/** The same program, with whole numbers as the bounds of its integer columns. */
export function withWholeBounds<P extends Bounds & Pick<Program, "integer">>(program: P): P {
  const { integer } = program;
  const [columnLower, columnUpper] = [program.columnLower.slice(), program.columnUpper.slice()];
  for (let j = 0; integer && j < integer.length; j++) {
    if (!integer[j]) continue;
    columnLower[j] = Math.ceil(columnLower[j] - BOUND_TOLERANCE) + 0;
    columnUpper[j] = Math.floor(columnUpper[j] + BOUND_TOLERANCE);
  }
  return { ...program, columnLower, columnUpper };
}

/** Rounds the integer columns in place. */
export function roundIntegers({ integer }: Pick<Program, "integer">, x: Float64Array): Float64Array {
  for (let j = 0; integer && j < x.length; j++) if (integer[j]) x[j] = Math.round(x[j]) + 0;
  return x;
}

/** Rounding may put a row this far out, relative to max(1, its continuous terms). */
const LEAK_TOLERANCE = 1e-6;

/** Whether x meets a row only because an integer column is not quite whole, as z = 10⁻⁹ does in x ≤ 10⁹ z. */
export function leaks({ matrix, integer, rowLower, rowUpper }: Program, x: Float64Array): boolean {
  const { starts, indices, values } = matrix;
  const shaken: number[] = [];
  for (let j = 0; integer && j < x.length; j++) {
    const shift = integer[j] && x[j] - Math.round(x[j]);
    for (let k = starts[j]; shift !== 0 && k < starts[j + 1]; k++) {
      if (Math.abs(values[k] * shift) > LEAK_TOLERANCE) shaken.push(indices[k]);
    }
  }
  if (!integer || shaken.length === 0) return false;
  const [activity, allowance] = [new Float64Array(matrix.rows), new Float64Array(matrix.rows).fill(LEAK_TOLERANCE)];
  for (let j = 0; j < x.length; j++) {
    for (let k = starts[j]; k < starts[j + 1]; k++) {
      const term = values[k] * (integer[j] ? Math.round(x[j]) : x[j]);
      activity[indices[k]] += term;
      allowance[indices[k]] += (integer[j] ? 1e-14 : LEAK_TOLERANCE) * Math.abs(term);
    }
  }
  return shaken.some((i) => Math.max(rowLower[i] - activity[i], activity[i] - rowUpper[i]) > allowance[i]);
}

const isWhole = (value: number): boolean => Math.floor(value) === value;

/**
 * A number of which the optimal costᵀx is a multiple, or 0 if none is known. A continuous column counts as an integer one
 * if it is the only one in each of its rows, with an entry of ±1 among whole numbers: a slack, or a shortfall.
 */
export function objectiveStep(program: Program): number {
  const { cost, integer, matrix, columnLower, columnUpper } = program;
  let step = 0;
  let hasContinuousCost = false;
  for (let j = 0; j < cost.length; j++) {
    if (cost[j] === 0) continue;
    if (!Number.isSafeInteger(cost[j])) return 0;
    hasContinuousCost ||= !integer?.[j];
    for (let rest = Math.abs(cost[j]); rest > 0 && step !== 1; ) [step, rest] = [rest, step % rest];
  }
  if (!hasContinuousCost) return step;

  const oddities = oddTermsByRow(program);
  for (let j = 0; j < cost.length; j++) {
    if (cost[j] === 0 || integer?.[j]) continue;
    if (!isWhole(columnLower[j]) || !isWhole(columnUpper[j])) return 0;
    for (let k = matrix.starts[j]; k < matrix.starts[j + 1]; k++) {
      if (Math.abs(matrix.values[k]) !== 1 || oddities[matrix.indices[k]] > 1) return 0;
    }
  }
  return step;
}

/** How many of each row's terms and sides need not be whole. */
function oddTermsByRow({ matrix, integer, rowLower, rowUpper }: Program): Int32Array {
  const counts = new Int32Array(matrix.rows);
  for (let i = 0; i < matrix.rows; i++) if (!isWhole(rowLower[i]) || !isWhole(rowUpper[i])) counts[i]++;
  for (let j = 0; j < matrix.columns; j++) {
    for (let k = matrix.starts[j]; k < matrix.starts[j + 1]; k++) {
      if (!integer?.[j] || !isWhole(matrix.values[k])) counts[matrix.indices[k]]++;
    }
  }
  return counts;
}
