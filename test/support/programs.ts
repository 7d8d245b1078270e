import { MatrixBuilder } from "../../shared/linalg/sparse.ts";
import { dice, range } from "./random-models.ts";

/**
 * A random linear program whose rows hold at a hidden point, unless `broken` moves some. `tight` is the share of rows
 * and bounds that pass through that point, `free` the share of missing bounds, and `spread` the decades of bad scaling.
 */
export function randomProgram(
  seed,
  { size = 12, density = 0.3, tight = 0.2, free = 0.1, broken = 0, spread = 0, ties = false },
) {
  const { next, integer, chance, pick } = dice(seed);
  const [rows, columns] = [integer(1, size), integer(1, Math.round(1.5 * size))];
  const scales = (count) => range(count).map(() => 10 ** (spread * (next() - 0.5)));
  const [rowScale, columnScale] = [scales(rows), scales(columns)];
  const point = range(columns).map(() => integer(-4, 6));
  const builder = new MatrixBuilder();
  const activity = range(rows).map((i) => {
    const entries = range(columns).map(() => (chance(density) ? (ties ? pick([-1, 1]) : integer(-20, 20) / 4) : 0));
    for (const [j, entry] of entries.entries())
      if (entry !== 0) builder.add(i, j, rowScale[i] * entry * columnScale[j]);
    return entries.reduce((sum, entry, j) => sum + entry * point[j], chance(broken) ? integer(-40, 40) : 0);
  });
  const room = (openness) => (chance(openness) ? Infinity : chance(tight) ? 0 : integer(1, 9));
  return {
    offset: integer(-5, 5),
    cost: Float64Array.from(columnScale, (scale) => scale * (ties ? pick([0, 0, 1, -1]) : integer(-9, 9))),
    columnLower: Float64Array.from(point, (x, j) => (x - room(free)) / columnScale[j]),
    columnUpper: Float64Array.from(point, (x, j) => (x + room(free)) / columnScale[j]),
    rowLower: Float64Array.from(activity, (value, i) => (value - room(0.3)) * rowScale[i]),
    rowUpper: Float64Array.from(activity, (value, i) => (value + room(0.3)) * rowScale[i]),
    matrix: builder.build(rows, columns),
  };
}
