import type { DiscreteFactor } from "./model.ts";

/** One outcome of a discrete factor, before it is packed. */
export interface OutcomeDraft {
  readonly probability: number;
  readonly parent: number;
  readonly branchStage: number;
  /** What it sets: place places[i] takes values[i]. */
  readonly changes: readonly { readonly places: ArrayLike<number>; readonly values: ArrayLike<number> }[];
}

export function packOutcomes(places: ArrayLike<number>, outcomes: readonly OutcomeDraft[]): DiscreteFactor {
  const starts = new Int32Array(outcomes.length + 1);
  outcomes.forEach(({ changes }, k) => {
    starts[k + 1] = changes.reduce((end, change) => end + change.places.length, starts[k]);
  });
  const changedPlaces = new Int32Array(starts[outcomes.length]);
  const changedValues = new Float64Array(changedPlaces.length);
  let position = 0;
  for (const change of outcomes.flatMap(({ changes }) => changes)) {
    changedPlaces.set(change.places, position);
    changedValues.set(change.values, position);
    position += change.places.length;
  }
  return {
    kind: "discrete",
    places: Int32Array.from(places),
    probabilities: Float64Array.from(outcomes, ({ probability }) => probability),
    parents: Int32Array.from(outcomes, ({ parent }) => parent),
    branchStages: Int32Array.from(outcomes, ({ branchStage }) => branchStage),
    starts,
    changedPlaces,
    changedValues,
  };
}
