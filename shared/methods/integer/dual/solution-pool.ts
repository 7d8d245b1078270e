import { dot } from "../../../linalg/dense.ts";
import type { Program } from "../../../model/model.ts";

const SOLUTIONS_PER_BLOCK = 4;

/** The last few solutions of some blocks. The best of them at new prices is the incumbent that a solve begins with. */
export class SolutionPool {
  readonly values: Float64Array;
  readonly #lengths: readonly number[];
  readonly #stride: number;

  constructor(programs: readonly Program[], values: Float64Array | undefined) {
    this.#lengths = programs.map(({ cost }) => cost.length);
    this.#stride = Math.max(...this.#lengths);
    this.values =
      values?.slice() ?? new Float64Array(programs.length * SOLUTIONS_PER_BLOCK * this.#stride).fill(Number.NaN);
  }

  /** The rows of a block never change, so a solution within the columns' bounds is feasible. */
  best(block: number, { cost, columnLower, columnUpper }: Program): Float64Array | undefined {
    const fits = (x: Float64Array): boolean =>
      x.every((value, j) => value >= columnLower[j] - 1e-12 && value <= columnUpper[j] + 1e-12);
    const feasible = this.#solutionsOf(block).filter(fits);
    return feasible.sort((a, b) => dot(cost, a) - dot(cost, b))[0]?.slice();
  }

  add(block: number, solution: Float64Array): void {
    if (this.#solutionsOf(block).some((known) => known.every((value, j) => value === solution[j]))) return;
    const first = block * SOLUTIONS_PER_BLOCK * this.#stride;
    this.values.copyWithin(first + this.#stride, first, first + (SOLUTIONS_PER_BLOCK - 1) * this.#stride);
    this.values.set(solution, first);
  }

  #solutionsOf(block: number): Float64Array[] {
    return Array.from({ length: SOLUTIONS_PER_BLOCK }, (_, s) => {
      const at = (block * SOLUTIONS_PER_BLOCK + s) * this.#stride;
      return this.values.subarray(at, at + this.#lengths[block]);
    });
  }
}
