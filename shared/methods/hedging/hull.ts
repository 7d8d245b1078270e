import { addScaled, dot, maxDistance } from "../../linalg/dense.ts";
import type { Point } from "./messages.ts";
import type { ProximalTerm } from "./proximal.ts";

/** A solution or ray of a bundle, and its share in the present combination. The solutions' shares total 1. */
export interface Generator {
  readonly x: Float64Array;
  readonly isRay: boolean;
  cost: number;
  share: number;
  /** For how many rounds it has had no share. */
  idle: number;
}

/** An inner approximation of the convex hull of a bundle's solutions, projected on the shared columns and the cost. */
export type Hull = Generator[];

const MOST_IDLE_ROUNDS = 30;
const MOST_STEPS = 30;

export function addGenerator(hull: Hull, { x, cost }: Point, isRay = false): void {
  const twin = hull.find((other) => other.isRay === isRay && maxDistance(other.x, x) <= 1e-9);
  if (twin) Object.assign(twin, { cost: Math.min(cost, twin.cost), idle: 0 });
  else hull.push({ x, cost, isRay, share: 0, idle: 0 });
}

/** Ages the hull by a round, and drops what has long been idle or is no longer allowed. */
export function pruned(hull: Hull, isAllowed: (generator: Generator) => boolean): Hull {
  for (const generator of hull) generator.idle = generator.share > 0 ? 0 : generator.idle + 1;
  return hull.filter((generator) => generator.idle <= MOST_IDLE_ROUNDS && isAllowed(generator));
}

/** The least cost + wᵀx among the solutions. */
export function leastValue(hull: Hull, prices: Float64Array): number {
  return hull.reduce((least, { x, cost, isRay }) => (isRay ? least : Math.min(least, cost + dot(prices, x))), Infinity);
}

/**
 * Minimizes cost + wᵀx + ½ ‖x − x̄‖²ρ over the hull, from the present shares, by pairwise Frank-Wolfe steps with exact
 * line search (Lacoste-Julien and Jaggi, 2015). No bound rests on it, so a few steps will do.
 */
export function minimizeOver(hull: Hull, { multipliers, centre, rho }: ProximalTerm): Float64Array {
  const x = combination(hull, centre.length);
  const gradient = new Float64Array(x.length);
  const direction = new Float64Array(x.length);
  let bestGain = 0;
  for (let step = 0; step < MOST_STEPS; step++) {
    for (let j = 0; j < x.length; j++) gradient[j] = multipliers[j] + rho[j] * (x[j] - centre[j]);
    const { towards, away, slope } = steepestMove(hull, gradient);
    if (!(slope < 0)) break;
    let curvature = 0;
    for (let j = 0; j < x.length; j++) {
      direction[j] = (towards ? towards.x[j] : 0) - (away ? away.x[j] : 0);
      curvature += rho[j] * direction[j] * direction[j];
    }
    const length = Math.min(away?.share ?? Infinity, -slope / curvature);
    if (length === Infinity) break;
    if (towards) towards.share += length;
    if (away) away.share -= length;
    addScaled(x, length, direction);
    const gain = -slope * length;
    bestGain = Math.max(bestGain, gain);
    if (away?.share !== 0 && gain < 1e-3 * bestGain) break;
  }
  return x;
}

/** Makes the solutions' shares total 1 again, where some were dropped or none has any yet. */
function combination(hull: Hull, length: number): Float64Array {
  const solutions = hull.filter(({ isRay }) => !isRay);
  solutions[solutions.length - 1].share += Math.max(0, 1 - solutions.reduce((sum, { share }) => sum + share, 0));
  const x = new Float64Array(length);
  for (const generator of hull) if (generator.share > 0) addScaled(x, generator.share, generator.x);
  return x;
}

interface Move {
  readonly towards?: Generator;
  readonly away?: Generator;
  readonly slope: number;
}

/** From the worst solution in use to the best of all, or else forth or back along a ray. */
function steepestMove(hull: Hull, gradient: Float64Array): Move {
  let towards: Generator | undefined;
  let away: Generator | undefined;
  let least = Infinity;
  let most = -Infinity;
  let alongRay: Move | undefined;
  for (const generator of hull) {
    const value = generator.cost + dot(gradient, generator.x);
    if (generator.isRay) {
      if ((value > 0 && generator.share === 0) || -Math.abs(value) >= (alongRay?.slope ?? 0)) continue;
      alongRay = value < 0 ? { towards: generator, slope: value } : { away: generator, slope: -value };
      continue;
    }
    if (value < least) {
      least = value;
      towards = generator;
    }
    if (value > most && generator.share > 0) {
      most = value;
      away = generator;
    }
  }
  return alongRay && alongRay.slope < least - most ? alongRay : { towards, away, slope: least - most };
}
