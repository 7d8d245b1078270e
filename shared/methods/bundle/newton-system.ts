import { factorCholesky, solveLower, solveUpper } from "../../linalg/cholesky.ts";
import type { MixingProblem } from "./mixing.ts";

/**
 * The Newton equations of a mixing problem. For each block, with G its usages and e marking its points:
 *   (own · G Gᵀ + D) dα − e dμ + shared · G dū = r,   eᵀdα = 0,   where dū = Σ weight · Gᵀdα.
 * Each block is eliminated by the Cholesky factor L of its own small matrix, which leaves one system for dū.
 */
export class NewtonSystem {
  readonly #problem: MixingProblem;
  /** Where each block's square matrix begins. */
  readonly #squares: Int32Array;
  readonly #grams: Float64Array;
  readonly #factors: Float64Array;
  /** L⁻¹e, scaled to length 1; and L⁻¹G with its part along that taken out. */
  readonly #normals: Float64Array;
  readonly #reduced: Float64Array;
  readonly #schur: Float64Array;
  readonly #meanStep: Float64Array;

  constructor(problem: MixingProblem) {
    const { starts, dimension, costs } = problem;
    this.#problem = problem;
    this.#squares = new Int32Array(starts.length);
    for (let b = 1; b < starts.length; b++) this.#squares[b] = this.#squares[b - 1] + (starts[b] - starts[b - 1]) ** 2;
    this.#grams = new Float64Array(this.#squares[starts.length - 1]);
    this.#factors = new Float64Array(this.#grams.length);
    this.#normals = new Float64Array(costs.length);
    this.#reduced = new Float64Array(costs.length * dimension);
    this.#schur = new Float64Array(dimension * dimension);
    this.#meanStep = new Float64Array(dimension);
    for (let b = 0; b + 1 < starts.length; b++) this.#fillGram(b);
  }

  factor(diagonal: Float64Array): void {
    const { starts, dimension } = this.#problem;
    this.#factors.set(this.#grams);
    this.#schur.fill(0);
    for (let b = 0; b + 1 < starts.length; b++) {
      const [from, size, at] = [starts[b], starts[b + 1] - starts[b], this.#squares[b]];
      for (let k = 0; k < size; k++) this.#factors[at + k * size + k] += diagonal[from + k];
      factorCholesky(this.#factors, size, at);
      this.#reduce(from, size, at);
      this.#addToSchur(from, size, this.#problem.coupling.shared * this.#problem.weights[b]);
    }
    for (let j = 0; j < dimension; j++) this.#schur[j * dimension + j] += 1 + 1e-13;
    factorCholesky(this.#schur, dimension);
  }

  /** Overwrites r with dα. */
  solve(r: Float64Array): void {
    const { starts, dimension, weights, coupling } = this.#problem;
    const [reduced, meanStep] = [this.#reduced, this.#meanStep.fill(0)];
    for (let b = 0; b + 1 < starts.length; b++) {
      solveLower(this.#factors, starts[b + 1] - starts[b], this.#squares[b], r, starts[b]);
      this.#project(r, starts[b], starts[b + 1]);
      for (let k = starts[b]; k < starts[b + 1]; k++) {
        const scale = weights[b] * r[k];
        for (let j = 0; j < dimension; j++) meanStep[j] += scale * reduced[k * dimension + j];
      }
    }
    solveLower(this.#schur, dimension, 0, meanStep);
    solveUpper(this.#schur, dimension, 0, meanStep);
    for (let k = 0; k < r.length; k++) {
      let sum = 0;
      for (let j = 0; j < dimension; j++) sum += reduced[k * dimension + j] * meanStep[j];
      r[k] -= coupling.shared * sum;
    }
    for (let b = 0; b + 1 < starts.length; b++) {
      solveUpper(this.#factors, starts[b + 1] - starts[b], this.#squares[b], r, starts[b]);
    }
  }

  /** A multiple of e eᵀ changes no step, since eᵀdα = 0, and keeps the matrix away from singular. */
  #fillGram(block: number): void {
    const { starts, dimension, usages, isRay, coupling } = this.#problem;
    const [from, size, at] = [starts[block], starts[block + 1] - starts[block], this.#squares[block]];
    let largest = 0;
    for (let k = 0; k < size; k++) {
      for (let l = 0; l <= k; l++) {
        let sum = 0;
        for (let j = 0; j < dimension; j++)
          sum += usages[(from + k) * dimension + j] * usages[(from + l) * dimension + j];
        this.#grams[at + k * size + l] = coupling.own * sum;
        largest = Math.max(largest, sum);
      }
    }
    for (let k = 0; k < size; k++) {
      for (let l = 0; l <= k; l++) if (!isRay[from + k] && !isRay[from + l]) this.#grams[at + k * size + l] += largest;
    }
  }

  #reduce(from: number, size: number, at: number): void {
    const { dimension, usages, isRay } = this.#problem;
    const [factors, normals, reduced, along] = [this.#factors, this.#normals, this.#reduced, this.#meanStep.fill(0)];
    let length = 0;
    for (let k = from; k < from + size; k++) normals[k] = 1 - isRay[k];
    solveLower(factors, size, at, normals, from);
    for (let k = from; k < from + size; k++) length += normals[k] * normals[k];
    for (let k = 0; k < size; k++) {
      const row = (from + k) * dimension;
      const inverse = 1 / factors[at + k * size + k];
      normals[from + k] /= Math.sqrt(length);
      for (let j = 0; j < dimension; j++) reduced[row + j] = usages[row + j];
      for (let l = 0; l < k; l++) {
        const entry = factors[at + k * size + l];
        const earlier = (from + l) * dimension;
        for (let j = 0; j < dimension; j++) reduced[row + j] -= entry * reduced[earlier + j];
      }
      for (let j = 0; j < dimension; j++) {
        reduced[row + j] *= inverse;
        along[j] += normals[from + k] * reduced[row + j];
      }
    }
    for (let k = from; k < from + size; k++) {
      for (let j = 0; j < dimension; j++) reduced[k * dimension + j] -= normals[k] * along[j];
    }
  }

  #addToSchur(from: number, size: number, scale: number): void {
    const { dimension } = this.#problem;
    const [schur, reduced] = [this.#schur, this.#reduced];
    for (let row = from * dimension; size > 1 && row < (from + size) * dimension; row += dimension) {
      for (let i = 0; i < dimension; i++) {
        const entry = scale * reduced[row + i];
        for (let j = 0; entry !== 0 && j <= i; j++) schur[i * dimension + j] += entry * reduced[row + j];
      }
    }
  }

  #project(r: Float64Array, from: number, to: number): void {
    let along = 0;
    for (let k = from; k < to; k++) along += this.#normals[k] * r[k];
    for (let k = from; k < to; k++) r[k] -= along * this.#normals[k];
  }
}
