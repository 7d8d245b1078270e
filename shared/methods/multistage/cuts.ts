import { dot, maxNorm } from "../../linalg/dense.ts";
import type { Affine } from "../../subproblem/sweep.ts";

/** The group of a feasibility cut. */
export const FEASIBILITY = -1;

/**
 * A function of the state that leaves a stage. The cost-to-go is a sum θ₀ + θ₁ + … over groups of the next stage's
 * outcomes, and an optimality cut lies below the θ of its group. A feasibility cut is at most 0 wherever there is a way on.
 */
export interface Cut extends Affine {
  readonly group: number;
}

export const heightAt = ({ intercept, gradient }: Affine, state: Float64Array): number =>
  intercept + dot(gradient, state);

/**
 * The cut with this value and gradient at a state; it keeps the gradient's array. Slopes that are mere rounding become 0,
 * and the intercept is lowered by the digits that it loses far from the origin.
 */
export function cutThrough(state: Float64Array, value: number, gradient: Float64Array, group = 0): Cut {
  const noise = 1e-14 * maxNorm(gradient);
  let intercept = value;
  let size = Math.abs(value);
  for (let j = 0; j < state.length; j++) {
    if (Math.abs(gradient[j]) <= noise) gradient[j] = 0;
    intercept -= gradient[j] * state[j];
    size += Math.abs(gradient[j] * state[j]);
  }
  return { intercept: intercept - 4e-15 * size, gradient, group };
}
