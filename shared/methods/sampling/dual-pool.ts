import { addScaled, concatenate, dot, maxNorm } from "../../linalg/dense.ts";
import { type Cut, cutThrough } from "../multistage/cuts.ts";
import type { Outcomes } from "../multistage/lattice.ts";
import type { StageSolver } from "../multistage/stage-solver.ts";
import type { StageProgram } from "../multistage/stages.ts";
import { rises } from "./cost-to-go.ts";

/** Slopes this close, relative to the largest, belong to the same dual solution. */
const SAME_SLOPE = 1e-12;

/**
 * Dual solutions of a stage in which only right-hand sides and the offset are random. Each stays feasible for every
 * outcome w and state x, and whatever cuts are added, so each is a function  κ + πᵀw + gradientᵀx  below the stage's value.
 * κ holds the share of the fixed rows, the column bounds and the cuts. An entry is κ, π and the gradient in a row.
 */
export class DualPool {
  readonly #stage: StageProgram;
  readonly #duals: Float64Array[] = [];

  constructor(stage: StageProgram, table: Float64Array = new Float64Array()) {
    const width = 1 + stage.places.length + stage.incoming.length;
    this.#stage = stage;
    for (let at = 0; at < table.length; at += width) this.#duals.push(table.subarray(at, at + width));
  }

  get size(): number {
    return this.#duals.length;
  }

  table(): Float64Array {
    const table = new Float64Array(this.size * (this.#duals[0]?.length ?? 0));
    this.#duals.forEach((dual, k) => {
      table.set(dual, k * dual.length);
    });
    return table;
  }

  /** The entry for the optimum that a solver shows. */
  dualOf(solver: StageSolver, state: Float64Array, values: Float64Array): Float64Array {
    const prices = Float64Array.from(this.#stage.places, (place) => ("row" in place ? solver.duals[place.row] : 1));
    const gradient = new Float64Array(state.length);
    solver.addGradient(gradient, 1);
    const plane = cutThrough(concatenate(values, state), solver.value, concatenate(prices, gradient));
    return concatenate([plane.intercept], plane.gradient);
  }

  /** Of entries with the same slopes, the one with the larger κ is kept. Returns whether this one was. */
  add(dual: Float64Array): boolean {
    const tolerance = SAME_SLOPE * maxNorm(dual.subarray(1));
    const twin = this.#duals.findIndex((other) => {
      for (let j = 1; j < dual.length; j++) if (Math.abs(dual[j] - other[j]) > tolerance) return false;
      return true;
    });
    if (twin >= 0 && !rises(dual[0], this.#duals[twin][0], SAME_SLOPE)) return false;
    this.#duals[twin < 0 ? this.size : twin] = dual;
    return true;
  }

  /** The cut in which every outcome takes the entry that is highest for it at the state. The pool must not be empty. */
  cutAt(state: Float64Array, outcomes: Outcomes): Cut {
    const duals = this.#duals;
    const { values } = outcomes;
    const gradients = duals.map((dual) => dual.subarray(1 + values.length));
    const levels = Float64Array.from(duals, (dual, d) => dual[0] + dot(gradients[d], state));
    const shares = new Float64Array(duals.length);
    let value = 0;
    for (let outcome = 0; outcome < outcomes.count; outcome++) {
      const probability = outcomes.load(outcome);
      let [best, highest] = [0, -Infinity];
      for (let d = 0; d < duals.length; d++) {
        const dual = duals[d];
        let height = levels[d];
        for (let p = 0; p < values.length; p++) height += dual[1 + p] * values[p];
        if (height <= highest) continue;
        highest = height;
        best = d;
      }
      value += probability * highest;
      shares[best] += probability;
    }
    const gradient = new Float64Array(state.length);
    shares.forEach((share, d) => {
      if (share > 0) addScaled(gradient, share, gradients[d]);
    });
    return cutThrough(state, value, gradient);
  }
}
