import { maxDistance, maxNorm } from "../../linalg/dense.ts";

/** The box trust region of Linderoth and Wright (2003). */
export interface TrustRegion {
  center: Float64Array;
  /** The objective at the center; Infinity until a feasible decision is known. */
  value: number;
  radius: number;
  /** Trials worse than the center since the radius last changed. */
  setbacks: number;
}

export function regionAround(center: Float64Array): TrustRegion {
  return { center, value: Infinity, radius: 0.1 * Math.max(1, maxNorm(center)), setbacks: 0 };
}

/** Takes the objective at a trial that the cuts had put at `predicted`. Says whether the center moved there. */
export function updateRegion(region: TrustRegion, trial: Float64Array, value: number, predicted: number): boolean {
  if (value === Infinity) return false;
  const step = maxDistance(trial, region.center);
  const ratio = region.value === Infinity ? 0.25 : (region.value - value) / (region.value - predicted);
  if (ratio >= 1e-4) {
    if (ratio >= 0.5 && step >= 0.99 * region.radius) region.radius *= 2;
    Object.assign(region, { center: trial, value, setbacks: 0 });
    return true;
  }
  if (ratio < 0) region.setbacks++;
  if (ratio < -3 || (ratio < -1 && region.setbacks >= 3)) {
    region.radius = Math.min(region.radius, step) / Math.min(-ratio, 4);
    region.setbacks = 0;
  }
  return false;
}
