import type { Model, RandomPlace } from "../../../model/model.ts";
import { steepestRayProgram } from "../../../subproblem/certificates.ts";
import type { StageProgram } from "../stages.ts";

/*
 * A feasible model is unbounded exactly if it has a ray: a direction at every node that stays feasible for ever, leaves the
 * quadratic terms as they are, and has a negative expected cost. The steepest ray with no value beyond ±1 solves a
 * multistage linear program on the same tree, which always has an optimum.
 */

export function rayStage(stage: StageProgram): StageProgram {
  const cone = (offset: number): number => (Number.isFinite(offset) ? 0 : offset);
  const places = stage.places.map((place) =>
    place.kind === "rhs"
      ? { ...place, lowerOffset: cone(place.lowerOffset), upperOffset: cone(place.upperOffset) }
      : place,
  );
  return { ...stage, program: steepestRayProgram(stage.program), places, coreOffset: 0 };
}

/** An outcome's values for its `rayStage`. */
export function rayValues(places: readonly RandomPlace[], values: Float64Array): Float64Array {
  return values.map((value, p) => {
    const { kind } = places[p];
    if (kind === "cost" || kind === "matrix") return value;
    if (Number.isFinite(value)) return 0;
    return kind === "rhs" ? value : Math.sign(value);
  });
}

/** The slope of a ray along these columns must be below minus this, to be more than what tolerances can gain. */
export function leastDescent({ core: { cost } }: Model, moving: readonly number[] = []): number {
  const lowest = cost.reduce((least, price) => (price === 0 ? least : Math.min(least, Math.abs(price))), Infinity);
  return 1e-7 * moving.reduce((most, j) => Math.max(most, Math.abs(cost[j])), lowest < Infinity ? lowest : 1);
}
