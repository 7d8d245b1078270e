import { concatenate, maxDistance, maxNorm } from "../../linalg/dense.ts";
import { type Cut, heightAt } from "../multistage/cuts.ts";
import type { Barrier, Trial } from "./messages.ts";

/** A cut that raises the cost-to-go by less than this share of its value is nothing new. */
const LEAST_RISE = 1e-10;

export const rises = (height: number, before: number, least = LEAST_RISE): boolean =>
  height - before > least * Math.max(1, Math.abs(height));

export function packCuts(cuts: readonly Cut[]): Float64Array {
  return concatenate(...cuts.map(({ intercept, gradient }) => concatenate([intercept], gradient)));
}

/** The gradients are views of the table. */
export function unpackCuts(table: Float64Array, states: number): Cut[] {
  const cuts: Cut[] = [];
  for (let at = 0; at < table.length; at += states + 1) {
    cuts.push({ intercept: table[at], gradient: table.subarray(at + 1, at + 1 + states), group: 0 });
  }
  return cuts;
}

/** All that the master has learned of the cost-to-go after one stage. The tables only grow. */
export interface CostToGo {
  readonly states: number;
  /** As in `Outlook`. */
  cuts: Float64Array;
  readonly barriers: Barrier[];
  radius: number;
  /** The trial states one after another, and for each the highest cut and its height. */
  points: Float64Array;
  readonly highest: number[];
  readonly heights: number[];
}

export function unknownCostToGo(states: number, radius: number, cuts: readonly Cut[] = []): CostToGo {
  return { states, cuts: packCuts(cuts), barriers: [], radius, points: new Float64Array(), highest: [], heights: [] };
}

/** Keeps the cuts that are the highest at their own trial states. Returns whether there was any. */
export function addTrials(known: CostToGo, trials: readonly Trial[]): boolean {
  const { states, highest, heights } = known;
  const width = states + 1;
  const before = known.cuts.length / width;
  const cuts = concatenate(known.cuts, new Float64Array(trials.length * width));
  const points = concatenate(known.points, new Float64Array(trials.length * states));
  const height = (cut: number, point: number): number => {
    let sum = cuts[cut * width];
    for (let j = 0; j < states; j++) sum += cuts[cut * width + 1 + j] * points[point * states + j];
    return sum;
  };
  const offer = (cut: number, point: number): void => {
    const value = height(cut, point);
    if (!rises(value, heights[point])) return;
    heights[point] = value;
    highest[point] = cut;
  };

  let count = before;
  for (const { cut, state } of trials) {
    const point = heights.push(-Infinity) - 1;
    points.set(state, point * states);
    for (let old = 0; old < count; old++) offer(old, point);
    if (!rises(heightAt(cut, state), heights[point])) continue;
    cuts.set(packCuts([cut]), count * width);
    for (let old = 0; old <= point; old++) offer(count, old);
    count++;
  }
  known.cuts = cuts.slice(0, count * width);
  known.points = points;
  return count > before;
}

/**
 * The cuts that are the highest at some trial state: Level 1 selection (de Matos, Philpott and Finardi, 2015). One that
 * is left out comes back when a later trial state needs it.
 */
export function dominantCuts({ states, cuts, highest }: CostToGo): Float64Array {
  const width = states + 1;
  const chosen = Int32Array.from(new Set(highest)).sort();
  const table = new Float64Array(chosen.length * width);
  chosen.forEach((cut, k) => {
    table.set(cuts.subarray(cut * width, (cut + 1) * width), k * width);
  });
  return table;
}

/** Adds a feasibility cut unless a parallel one is as strict. Returns whether it did. */
export function addBarrier(barriers: Barrier[], barrier: Barrier): boolean {
  const { intercept, gradient } = barrier;
  const length = maxNorm(gradient) || 1;
  const implies = (other: Barrier): boolean => {
    const scale = length / (maxNorm(other.gradient) || 1);
    const scaled = other.gradient.map((slope) => scale * slope);
    return maxDistance(scaled, gradient) <= 1e-13 * length && !rises(intercept, scale * other.intercept, 1e-13);
  };
  return !barriers.some(implies) && barriers.push(barrier) > 0;
}
