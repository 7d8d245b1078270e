import { type Model, type Program, stageOfColumn, stageOfRow } from "../../model/model.ts";
import { isBinary } from "./cuts.ts";
import { fingerprint } from "./fingerprint.ts";
import type { Iterate } from "./iteration.ts";
import type { Layout } from "./layout.ts";

/*
 * With integers the average may be a poor decision, however well the multipliers have settled: a recourse cost can jump
 * just beside it. These are other places to look.
 */

/**
 * Up to `count` of the bundles' own solutions that were not tried, the nearest to the average first. A node off the
 * bundle's path takes the solution of its own nearest bundle.
 */
export function ownSolutions(
  { bundles }: Layout,
  { consensus, points }: Iterate,
  tried: readonly number[],
  count: number,
): Float64Array[] {
  const { centre, rho } = consensus;
  const distances = bundles.map(({ slots }, b) =>
    slots.reduce((sum, slot, j) => sum + rho[slot] * (points[b][j] - centre[slot]) ** 2, 0),
  );
  const seen = new Set(tried);
  const targets: Float64Array[] = [];
  const nearestFirst = [...bundles.keys()].sort((a, b) => distances[a] - distances[b]);
  const putIn = (target: Float64Array, b: number): Float64Array => {
    for (const [j, slot] of bundles[b].slots.entries()) target[slot] = points[b][j];
    return target;
  };
  const elsewhere = nearestFirst.reduceRight(putIn, centre.slice());
  for (const b of nearestFirst) {
    const target = putIn(elsewhere.slice(), b);
    const mark = fingerprint([target]);
    if (!seen.has(mark) && targets.push(target) === count) break;
    seen.add(mark);
  }
  return targets;
}

/** The average, moved by a share of the way to the most cautious value that any bundle has. */
export function cautiousAverage(
  model: Model,
  { bundles }: Layout,
  { consensus, points }: Iterate,
  share: number,
): Float64Array {
  const { centre } = consensus;
  const directions = safeDirections(model);
  const extreme = centre.slice();
  bundles.forEach(({ slots }, b) => {
    slots.forEach((slot, j) => {
      if (directions[j] * (points[b][j] - extreme[slot]) > 0) extreme[slot] = points[b][j];
    });
  });
  return centre.map((value, slot) => value + share * (extreme[slot] - value));
}

/**
 * For each core column, 1 if raising it only loosens the rows of later stages, as with a capacity, −1 if lowering it
 * does, and otherwise 0.
 */
function safeDirections({ core, stages }: Model): Int8Array {
  const { starts, indices, values } = core.matrix;
  return Int8Array.from(core.cost, (_, j) => {
    const stage = stageOfColumn(stages, j);
    let [locksUp, locksDown] = [false, false];
    for (let k = starts[j]; k < starts[j + 1]; k++) {
      if (values[k] === 0 || stageOfRow(stages, indices[k]) === stage) continue;
      const [hasLower, hasUpper] = [core.rowLower[indices[k]] > -Infinity, core.rowUpper[indices[k]] < Infinity];
      locksUp ||= values[k] > 0 ? hasUpper : hasLower;
      locksDown ||= values[k] > 0 ? hasLower : hasUpper;
    }
    return Number(locksDown) - Number(locksUp);
  });
}

/** Up to `count` decisions that differ from this one in one binary, or else in a 1 and a 0 that change places. */
export function neighbours(core: Program, { columnOf }: Layout, decision: Float64Array, count: number): Float64Array[] {
  const binaries = [...columnOf.keys()].filter((slot) => isBinary(core, columnOf[slot])).slice(0, count);
  const [ones, zeros] = [1, 0].map((value) => binaries.filter((slot) => decision[slot] === value));
  const moves = [...binaries.map((slot) => [slot]), ...ones.flatMap((one) => zeros.map((zero) => [one, zero]))];
  return moves
    .slice(0, count)
    .map((slots) => decision.map((value, slot) => (slots.includes(slot) ? 1 - value : value)));
}
