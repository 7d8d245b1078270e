import type { Factor, Model } from "./model.ts";

/** The model that optimizes the same objective the other way. */
export function withOppositeSense(model: Model): Model {
  const { core, places } = model;
  const negated = (values: Float64Array): Float64Array => values.map((value) => 0 - value);
  const inObjective = (place: number): boolean => places[place].kind === "cost" || places[place].kind === "offset";
  const flipped = (values: Float64Array, placeOf?: Int32Array): Float64Array =>
    values.map((value, k) => (inObjective(placeOf ? placeOf[k] : k) ? 0 - value : value));
  const flip = (factor: Factor): Factor =>
    factor.kind === "discrete"
      ? { ...factor, changedValues: flipped(factor.changedValues, factor.changedPlaces) }
      : { ...factor, shifts: flipped(factor.shifts, factor.places), scales: flipped(factor.scales, factor.places) };
  const hessian = core.hessian && { ...core.hessian, values: negated(core.hessian.values) };
  return {
    ...model,
    sense: model.sense === 1 ? -1 : 1,
    core: { ...core, offset: 0 - core.offset, cost: negated(core.cost), hessian },
    coreValues: flipped(model.coreValues),
    factors: model.factors.map(flip),
  };
}
