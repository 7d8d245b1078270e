import { floor, gcd, lcm } from "../../../linalg/rational.ts";
import type { Culprit } from "../../conflicts.ts";

/** a·z ≤ b, in whole numbers. In the master z is (x, θ), and in a scenario (y, x, θ). */
export interface Row {
  readonly a: readonly bigint[];
  readonly b: bigint;
  /** The node below which the row holds. Nodes are numbered as they are made, so the root is 0. */
  readonly home: number;
  /** The model's rows and bounds that it follows from, where it takes no other. */
  readonly culprits?: readonly Culprit[];
}

/** A row divided by a positive number. */
export interface FractionalRow extends Row {
  readonly denominator: bigint;
}

export const zeros = (length: number): bigint[] => new Array<bigint>(length).fill(0n);

/** sign · z[column] ≤ sign · bound */
export function boundRow(width: number, column: number, sign: 1n | -1n, bound: bigint, home = 0): Row {
  return { a: zeros(width).with(column, sign), b: sign * bound, home };
}

/** Σ multipliers[k] · rows[k]. Their homes lie on one path from the root, so the sum holds below the last. */
export function combine(rows: readonly Row[], multipliers: readonly bigint[]): Row {
  const a = zeros(rows[0].a.length);
  let [b, home] = [0n, 0];
  rows.forEach((row, k) => {
    const multiplier = multipliers[k];
    if (multiplier === 0n) return;
    for (let j = 0; j < a.length; j++) if (row.a[j] !== 0n) a[j] += multiplier * row.a[j];
    b += multiplier * row.b;
    home = Math.max(home, row.home);
  });
  return { a, b, home };
}

/** The same integer points, with coprime coefficients and the right side rounded down. */
export function tighten(row: Row): Row {
  let divisor = 0n;
  for (let j = 0; j < row.a.length && divisor !== 1n; j++) divisor = gcd(divisor, row.a[j]);
  return divisor > 1n ? roundDown(row, divisor) : row;
}

/** Divides by a divisor of all the coefficients, and rounds the right side down. */
export function roundDown(row: Row, divisor: bigint): Row {
  return { ...row, a: row.a.map((entry) => entry / divisor), b: floor({ numerator: row.b, denominator: divisor }) };
}

export function addRows(first: FractionalRow, second: FractionalRow): FractionalRow {
  const denominator = lcm(first.denominator, second.denominator);
  const multipliers = [denominator / first.denominator, denominator / second.denominator];
  return { ...combine([first, second], multipliers), denominator };
}

export function inLowestTerms(row: FractionalRow): FractionalRow {
  const divisor = row.a.reduce(gcd, gcd(row.denominator, row.b));
  return divisor === 1n ? row : { ...roundDown(row, divisor), denominator: row.denominator / divisor };
}

/** Σ a[from + j] · values[j] */
export function product(a: readonly bigint[], values: readonly bigint[], from = 0): bigint {
  let sum = 0n;
  for (let j = 0; j < values.length; j++) if (a[from + j] !== 0n && values[j] !== 0n) sum += a[from + j] * values[j];
  return sum;
}
