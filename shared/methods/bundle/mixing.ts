import { setImmediate as nextTurn } from "node:timers/promises";
import type { Stop } from "../../rounds/method.ts";
import { NewtonSystem } from "./newton-system.ts";

/**
 * How the blocks' usages u are tied: block b misses the tie by own · u_b + shared · ū, where ū is their weighted mean.
 * Copies of a decision that must agree have own 1 and shared −1. Linking rows Σ weight · u = 0 have own 0 and shared 1.
 */
export interface Coupling {
  readonly own: number;
  readonly shared: number;
}

/**
 * The dual of a proximal bundle master: mix each block's columns, with shares α ≥ 0 that total 1 over its points, so as to
 *   min Σ weight · (costsᵀα + ½ ‖own · u + shared · ū‖²),   where u = usagesᵀα.
 */
export interface MixingProblem {
  readonly coupling: Coupling;
  readonly dimension: number;
  /** They total 1. Block b has the columns starts[b] to starts[b + 1] − 1, at least one of them a point. */
  readonly weights: Float64Array;
  readonly starts: Int32Array;
  readonly costs: Float64Array;
  readonly isRay: Uint8Array;
  /** One column after another. */
  readonly usages: Float64Array;
}

export interface Mixture {
  readonly shares: Float64Array;
  /** By how much each block misses the tie, one block after another. */
  readonly residuals: Float64Array;
}

const MOST_ITERATIONS = 60;
const STEP_TO_BOUNDARY = 0.995;
/** An iteration with more multiplications than this takes long enough for the event loop to get a turn. */
const LONG_ITERATION = 1e7;

/**
 * By the predictor-corrector method of Mehrotra (1992), until the objective is within `tolerance` or rounding takes over.
 * Undefined if stopped.
 */
export async function mix(problem: MixingProblem, tolerance: number, stop: Stop): Promise<Mixture | undefined> {
  const isLong = (problem.costs.length + problem.dimension) * problem.dimension ** 2 > LONG_ITERATION;
  const path = new CentralPath(problem);
  while (path.advance(tolerance)) {
    if (isLong) await nextTurn();
    if (stop()) return undefined;
  }
  return path.best;
}

class CentralPath {
  best: Mixture;
  readonly #problem: MixingProblem;
  readonly #system: NewtonSystem;
  readonly #columnWeights: Float64Array;
  readonly #shares: Float64Array;
  /** The dual slacks z, and the gradient less each block's multiplier μ, which they equal at a solution. */
  readonly #slacks: Float64Array;
  readonly #gradient: Float64Array;
  readonly #residuals: Float64Array;
  readonly #shareStep: Float64Array;
  readonly #slackStep: Float64Array;
  #leastError = Infinity;
  #failures = 0;
  #iterations = 0;

  constructor(problem: MixingProblem) {
    const { starts, weights, costs, isRay, dimension } = problem;
    const vector = (): Float64Array => new Float64Array(costs.length);
    this.#problem = problem;
    this.#system = new NewtonSystem(problem);
    [this.#columnWeights, this.#shares, this.#slacks] = [vector(), vector(), vector()];
    [this.#gradient, this.#shareStep, this.#slackStep] = [vector(), vector(), vector()];
    this.#residuals = new Float64Array(weights.length * dimension);
    for (let b = 0; b < weights.length; b++) {
      const points = isRay.subarray(starts[b], starts[b + 1]).reduce((count, ray) => count + 1 - ray, 0);
      this.#columnWeights.fill(weights[b], starts[b], starts[b + 1]);
      this.#shares.fill(1 / points, starts[b], starts[b + 1]);
    }
    this.#evaluate();
    const margin = this.#gradient.reduce(
      (sum, slope, k) => sum + this.#columnWeights[k] * this.#shares[k] * Math.abs(slope),
      0,
    );
    for (let k = 0; k < costs.length; k++) this.#slacks[k] = Math.abs(this.#gradient[k]) + margin;
    this.best = { shares: this.#shares.slice(), residuals: this.#residuals.slice() };
  }

  /** Takes one iteration. False once there is no use in more. */
  advance(tolerance: number): boolean {
    return this.#iterations++ < MOST_ITERATIONS && this.#error() > tolerance && this.#step();
  }

  /** How far the objective may be above its minimum: what the best column of each block would still gain. */
  #error(): number {
    const [shares, gradient] = [this.#shares, this.#gradient];
    let error = 0;
    for (let k = 0; k < shares.length; k++) {
      error += this.#columnWeights[k] * (shares[k] * Math.abs(gradient[k]) + Math.max(0, -gradient[k]));
    }
    this.#failures = error < this.#leastError ? 0 : this.#failures + 1;
    if (error < this.#leastError) {
      this.#leastError = error;
      this.best.shares.set(shares);
      this.best.residuals.set(this.#residuals);
    }
    return error;
  }

  /** False once the steps no longer help. */
  #step(): boolean {
    const [shares, slacks, shareStep, slackStep] = [this.#shares, this.#slacks, this.#shareStep, this.#slackStep];
    for (let k = 0; k < shares.length; k++) shareStep[k] = slacks[k] / shares[k];
    this.#system.factor(shareStep);
    const present = this.#complementarity(0);
    shareStep.fill(0);
    this.#direction(0);
    const predicted = this.#complementarity(this.#longestStep());
    this.#direction(present * (predicted / present) ** 3);
    const length = Math.min(1, STEP_TO_BOUNDARY * this.#longestStep(Infinity));
    if (!(length > 0) || this.#failures >= 8) return false;
    for (let k = 0; k < shares.length; k++) {
      shares[k] += length * shareStep[k];
      slacks[k] += length * slackStep[k];
    }
    this.#evaluate();
    return true;
  }

  /** Newton's step towards α z = target, corrected by the product of the steps that are there. */
  #direction(target: number): void {
    const [shares, slacks, shareStep, slackStep] = [this.#shares, this.#slacks, this.#shareStep, this.#slackStep];
    for (let k = 0; k < shares.length; k++) {
      slackStep[k] = (target - (shareStep[k] && shareStep[k] * slackStep[k])) / shares[k];
      shareStep[k] = slackStep[k] - this.#gradient[k];
    }
    this.#system.solve(shareStep);
    for (let k = 0; k < shares.length; k++) slackStep[k] -= slacks[k] * (1 + shareStep[k] / shares[k]);
  }

  #longestStep(limit = 1): number {
    let length = limit;
    for (let k = 0; k < this.#shares.length; k++) {
      if (!(this.#shareStep[k] >= 0)) length = Math.min(length, -this.#shares[k] / this.#shareStep[k]);
      if (!(this.#slackStep[k] >= 0)) length = Math.min(length, -this.#slacks[k] / this.#slackStep[k]);
    }
    return length;
  }

  /** The weighted mean of α z after a step of this length. */
  #complementarity(length: number): number {
    let sum = 0;
    let total = 0;
    for (let k = 0; k < this.#shares.length; k++) {
      const share = this.#shares[k] + (length && length * this.#shareStep[k]);
      sum += this.#columnWeights[k] * share * (this.#slacks[k] + (length && length * this.#slackStep[k]));
      total += this.#columnWeights[k];
    }
    return sum / total;
  }

  /** The residuals and the gradient at the present shares. μ is taken as the least slope among a block's points. */
  #evaluate(): void {
    const { starts, weights, costs, usages, isRay, dimension, coupling } = this.#problem;
    const [shares, gradient, residuals] = [this.#shares, this.#gradient, this.#residuals.fill(0)];
    const mean = new Float64Array(dimension);
    for (let b = 0; b < weights.length; b++) {
      let total = 0;
      for (let k = starts[b]; k < starts[b + 1]; k++) total += isRay[k] ? 0 : shares[k];
      for (let k = starts[b]; k < starts[b + 1]; k++) {
        if (!isRay[k]) shares[k] /= total;
        for (let j = 0; j < dimension; j++) residuals[b * dimension + j] += shares[k] * usages[k * dimension + j];
      }
      for (let j = 0; j < dimension; j++) mean[j] += weights[b] * residuals[b * dimension + j];
    }
    for (let b = 0; b < weights.length; b++) {
      const at = b * dimension;
      let least = Infinity;
      for (let j = 0; j < dimension; j++)
        residuals[at + j] = coupling.own * residuals[at + j] + coupling.shared * mean[j];
      for (let k = starts[b]; k < starts[b + 1]; k++) {
        let slope = costs[k];
        for (let j = 0; j < dimension; j++) slope += usages[k * dimension + j] * residuals[at + j];
        gradient[k] = slope;
        if (!isRay[k] && slope < least) least = slope;
      }
      for (let k = starts[b]; k < starts[b + 1]; k++) if (!isRay[k]) gradient[k] -= least;
    }
  }
}
