import { MatrixBuilder } from "../../shared/linalg/sparse.ts";
import { randomProgram } from "./programs.ts";
import { dice, range } from "./random-models.ts";

/**
 * The lower triangle of a sum of squares, as [row, column, value]: of some single columns (a share `diagonal` of them),
 * and of `rank` × columns sparse combinations. So it is semidefinite, and mostly singular.
 */
export function randomSquares(seed, columns, { diagonal = 0.3, rank = 0.3 }) {
  const { integer, chance } = dice(seed + 7919);
  const singles = range(columns).flatMap((j) => (chance(diagonal) ? [[[j, integer(1, 4) / 2]]] : []));
  const combinations = range(Math.ceil(rank * columns)).map(() =>
    range(columns).flatMap((j) => (chance(Math.min(0.6, 3 / columns)) ? [[j, integer(-4, 4) / 2]] : [])),
  );
  const sums = new Map();
  for (const terms of [...singles, ...combinations]) {
    for (const [i, a] of terms) {
      for (const [j, b] of terms) if (j <= i) sums.set(i * columns + j, (sums.get(i * columns + j) ?? 0) + a * b);
    }
  }
  return [...sums].filter(([, sum]) => sum !== 0).map(([at, sum]) => [Math.floor(at / columns), at % columns, sum]);
}

/** A `randomProgram` with `randomSquares` times `weight`, and then its columns and rows scaled over `spread` decades. */
export function randomQuadratic(seed, { spread = 0, weight = 1, price = 1, ...shape }) {
  const { next } = dice(seed + 104_729);
  const program = randomProgram(seed, shape);
  const { rows, columns, starts, indices } = program.matrix;
  const [rowUnits, units] = [rows, columns].map((count) => range(count).map(() => 10 ** (spread * (next() - 0.5))));
  const hessian = new MatrixBuilder();
  for (const [i, j, value] of randomSquares(seed, columns, shape)) {
    hessian.add(i, j, price * weight * value * units[i] * units[j]);
  }
  const values = program.matrix.values.slice();
  for (const j of range(columns)) {
    for (let k = starts[j]; k < starts[j + 1]; k++) values[k] *= rowUnits[indices[k]] * units[j];
  }
  return {
    offset: price * program.offset,
    cost: program.cost.map((cost, j) => price * cost * units[j]),
    columnLower: program.columnLower.map((bound, j) => bound / units[j]),
    columnUpper: program.columnUpper.map((bound, j) => bound / units[j]),
    rowLower: program.rowLower.map((bound, i) => bound * rowUnits[i]),
    rowUpper: program.rowUpper.map((bound, i) => bound * rowUnits[i]),
    matrix: { ...program.matrix, values },
    hessian: hessian.build(columns, columns),
  };
}
