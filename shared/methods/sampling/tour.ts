import type { Outcomes } from "../multistage/lattice.ts";

/** Beyond this many outcomes² × values, the tour is not worth its own cost. */
const MOST_WORK = 20_000_000;

/**
 * An order of the outcomes in which each is the nearest to the one before, so that a solve needs few pivots from the
 * last. It begins with the one that is farthest from the mean.
 */
export function tourOf(outcomes: Outcomes): Int32Array {
  const { count, values } = outcomes;
  const tour = new Int32Array(count).map((_, k) => k);
  if (count < 3 || count * count * values.length > MOST_WORK) return tour;
  const points = Array.from(tour, (outcome) => {
    outcomes.load(outcome);
    return values.map((value) => (Number.isFinite(value) ? value : 0));
  });
  let from: Float64Array = values.map((_, p) => points.reduce((sum, point) => sum + point[p], 0) / count);
  for (let k = 0; k < count; k++) {
    let [best, least] = [k, Infinity];
    for (let other = k; other < count; other++) {
      const point = points[tour[other]];
      let distance = 0;
      for (let p = 0; p < point.length; p++) distance += (point[p] - from[p]) ** 2;
      if (k === 0) distance = -distance;
      if (distance < least) [best, least] = [other, distance];
    }
    [tour[k], tour[best]] = [tour[best], tour[k]];
    from = points[tour[k]];
  }
  return tour;
}
