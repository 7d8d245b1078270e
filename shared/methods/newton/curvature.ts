import { addScaled, maxNorm } from "../../linalg/dense.ts";
import type { SparseMatrix } from "../../linalg/sparse.ts";
import type { Program } from "../../model/model.ts";
import { BASIC } from "../../subproblem/basis.ts";
import { SUPERBASIC } from "../../subproblem/quadratic-solver.ts";

/** What elimination leaves counts as zero below this share of what was there. */
const DEPENDENT = 1e-9;
const NOISE = 1e-13;

/**
 * The Hessian of a program's optimal value in its first `states` columns, which are fixed, as long as the active set of
 * `basis` stays. With Z the directions that keep that set, split into the free ones f and those of the state s, it is the
 * Schur complement  G_ss − G_sf G_ff⁺ G_fs  of G = ZᵀQZ (Lau, 1999, equation 3.27). Undefined if it is zero.
 */
export function valueHessian(program: Program, basis: Uint8Array, states: number): Float64Array | undefined {
  if (!program.hessian || states === 0) return undefined;
  const { directions, width } = nullSpace(program, basis, states);
  const reduced = project(program.hessian, directions, width);
  const before = reduced.map((row, i) => row[i]);
  const noise = NOISE * NOISE * maxNorm(program.hessian.values);
  const isCurved = (i: number): boolean => reduced[i][i] > Math.max(noise, DEPENDENT * before[i]);
  for (let pivot = width - 1; pivot >= states; pivot--) {
    if (!isCurved(pivot)) continue;
    const row = reduced[pivot].subarray(0, pivot);
    for (let i = 0; i < pivot; i++) if (row[i] !== 0) addScaled(reduced[i], -row[i] / reduced[pivot][pivot], row);
  }

  const curved = Array.from({ length: states }, (_, i) => i).filter(isCurved);
  if (curved.length === 0) return undefined;
  const hessian = new Float64Array(states * states);
  for (const i of curved) for (const j of curved) hessian[i * states + j] = (reduced[i][j] + reduced[j][i]) / 2;
  return hessian;
}

/**
 * Z by Gauss-Jordan elimination of the active rows, which passes over dependent ones. It has a row for each column that
 * moves, and its own columns are the state and then the columns that no row determines.
 */
function nullSpace(
  { matrix, columnLower, columnUpper, rowLower, rowUpper }: Program,
  basis: Uint8Array,
  states: number,
): { directions: (Float64Array | undefined)[]; width: number } {
  const isLoose = (variable: number): boolean => basis[variable] === BASIC || basis[variable] === SUPERBASIC;
  const moving: number[] = [];
  for (let j = 0; j < matrix.columns; j++) {
    if (j < states || (isLoose(j) && columnLower[j] < columnUpper[j])) moving.push(j);
  }
  const byRow = Array.from(rowLower, (lower, i) =>
    isLoose(matrix.columns + i) && lower < rowUpper[i] ? undefined : new Float64Array(moving.length),
  );
  moving.forEach((j, place) => {
    for (let k = matrix.starts[j]; k < matrix.starts[j + 1]; k++) {
      const row = byRow[matrix.indices[k]];
      if (row) row[place] = matrix.values[k];
    }
  });
  const rows = byRow.filter((row) => row !== undefined);
  const sizes = rows.map(maxNorm);

  const determinedBy: (Float64Array | undefined)[] = moving.map(() => undefined);
  rows.forEach((row, r) => {
    let pivot = states;
    for (let place = states; place < row.length; place++)
      if (Math.abs(row[place]) > Math.abs(row[pivot])) pivot = place;
    const entry = row[pivot];
    if (!(Math.abs(entry) > DEPENDENT * sizes[r])) return;
    for (let place = 0; place < row.length; place++) {
      row[place] = Math.abs(row[place]) > NOISE * sizes[r] ? row[place] / entry : 0;
    }
    for (const other of rows) if (other !== row && other[pivot] !== 0) addScaled(other, -other[pivot], row);
    determinedBy[pivot] = row;
  });

  const free = [...moving.keys()].filter((place) => !determinedBy[place]);
  const directions = new Array<Float64Array | undefined>(matrix.columns);
  moving.forEach((j, place) => {
    const row = determinedBy[place];
    const direction = new Float64Array(free.length);
    for (let f = 0; f < free.length; f++) direction[f] = row ? -row[free[f]] : Number(free[f] === place);
    directions[j] = direction;
  });
  return { directions, width: free.length };
}

/** ZᵀQZ, by rows. */
function project(
  lower: SparseMatrix,
  directions: readonly (Float64Array | undefined)[],
  width: number,
): Float64Array[] {
  const products = new Array<Float64Array | undefined>(lower.columns);
  const add = (i: number, value: number, direction: Float64Array): void => {
    products[i] ??= new Float64Array(width);
    addScaled(products[i], value, direction);
  };
  directions.forEach((right, j) => {
    for (let k = lower.starts[j]; right && k < lower.starts[j + 1]; k++) {
      const i = lower.indices[k];
      const left = directions[i];
      if (left) add(i, lower.values[k], right);
      if (left && i !== j) add(j, lower.values[k], left);
    }
  });
  const reduced = Array.from({ length: width }, () => new Float64Array(width));
  products.forEach((product, j) => {
    const direction = directions[j];
    for (let f = 0; product && direction && f < width; f++) {
      if (direction[f] !== 0) addScaled(reduced[f], direction[f], product);
    }
  });
  return reduced;
}
