import { type Span, transpose } from "../../../linalg/sparse.ts";
import type { Bounds, Program } from "../../../model/model.ts";

/** A bound beyond this counts as missing: whole numbers up to here are exact as doubles. */
export const LARGEST_BOUND = 1e15;
/** A bound or right side this near a whole number is that number. */
export const TOLERANCE = 1e-9;
/** Covers reading the data as fractions, relative to the size of a row's terms. */
const MARGIN = 1e-8;

const roundUpper = (bound: number): number =>
  Math.abs(bound) <= LARGEST_BOUND ? Math.floor(bound + TOLERANCE) : Infinity;

/** The stated bounds as whole numbers, with those of `first` in place of the first columns'. */
export function wholeBounds(program: Program, first?: Bounds): Bounds {
  const columnLower = program.columnLower.map((bound) => -roundUpper(-bound));
  const columnUpper = program.columnUpper.map(roundUpper);
  if (first) {
    columnLower.set(first.columnLower);
    columnUpper.set(first.columnUpper);
  }
  return { columnLower, columnUpper };
}

/** The first of the columns that lacks a bound, or −1. */
export function firstUnbounded({ columnLower, columnUpper }: Bounds, columns: Span): number {
  for (let j = columns.from; j < columns.to; j++) if (!Number.isFinite(columnUpper[j] - columnLower[j])) return j;
  return -1;
}

/** Fills in each missing bound that follows from one row and the other bounds, until no more do. */
export function implyBounds(program: Program, bounds: Bounds): Bounds {
  const { columnLower, columnUpper } = bounds;
  if (firstUnbounded(bounds, { from: 0, to: columnLower.length }) < 0) return bounds;
  const { starts, indices, values } = transpose(program.matrix);

  /** From sign · (row) ≤ limit. Says whether it found a bound. */
  const propagate = (row: number, sign: number, limit: number): boolean => {
    const leastTerm = (k: number): number =>
      values[k] === 0 ? 0 : sign * values[k] * (sign * values[k] > 0 ? columnLower : columnUpper)[indices[k]];
    let [room, size, open] = [limit, 1 + Math.abs(limit), -1];
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      const term = leastTerm(k);
      if (term > -Infinity) [room, size] = [room - term, size + Math.abs(term)];
      else if (open >= 0) return false;
      else open = k;
    }
    let found = false;
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      const direction = Math.sign(sign * values[k]);
      const side = direction > 0 ? columnUpper : columnLower;
      if (direction === 0 || Number.isFinite(side[indices[k]]) || (open >= 0 && k !== open)) continue;
      const own = k === open ? 0 : leastTerm(k);
      side[indices[k]] = direction * roundUpper((room + own + MARGIN * size) / Math.abs(values[k]));
      found ||= Number.isFinite(side[indices[k]]);
    }
    return found;
  };

  for (let found = true; found; ) {
    found = false;
    for (let row = 0; row < program.rowLower.length; row++) {
      if (propagate(row, 1, program.rowUpper[row])) found = true;
      if (propagate(row, -1, -program.rowLower[row])) found = true;
    }
  }
  return bounds;
}
