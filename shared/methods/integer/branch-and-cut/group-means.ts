import { addScaled } from "../../../linalg/dense.ts";
import type { DiscreteFactor, Model } from "../../../model/model.ts";
import { packOutcomes } from "../../../model/outcomes.ts";
import { countScenarios, Scenarios } from "../../../model/scenarios.ts";
import type { Stop } from "../../../rounds/method.ts";
import { Sweeper } from "../../../subproblem/sweep.ts";
import { evenPart } from "../../batches.ts";
import { type Cut, findingsOf } from "../../benders/cuts.ts";

/** Smaller groups save too little beside a sweep that the workers share. */
const SMALLEST_GROUP = 4;

/**
 * The mean scenario of each group, as the outcomes of one factor. By Jensen's inequality its recourse cost is below the
 * group's, provided that costs and the recourse matrix are fixed. Undefined where that is not so, or does not pay.
 */
export function groupMeans(model: Model, groups: number): DiscreteFactor | undefined {
  const firstColumns = model.stages[0].columns.to;
  const isConvex = model.places.every(
    (place) => place.kind !== "cost" && (place.kind !== "matrix" || place.column < firstColumns),
  );
  if (!isConvex || countScenarios(model) < SMALLEST_GROUP * groups) return undefined;
  const scenarios = new Scenarios(model);
  const places = [...model.places.keys()];
  const outcomes = Array.from({ length: groups }, (_, group) => {
    const { from, to } = evenPart(scenarios.count, groups, group);
    const sum = new Float64Array(places.length);
    let mass = 0;
    for (let scenario = from; scenario < to; scenario++) {
      const probability = scenarios.load(scenario);
      addScaled(sum, probability, scenarios.values);
      mass += probability;
    }
    const values = mass > 0 ? sum.map((total) => total / mass) : scenarios.values.slice();
    return { probability: mass, parent: -1, branchStage: 1, changes: [{ places, values }] };
  });
  const factor = packOutcomes(places, outcomes);
  return factor.changedValues.every(Number.isFinite) ? factor : undefined;
}

/** Cuts from the groups' means. The master makes them itself, and they rule out most points without a round. */
export class MeanCuts {
  readonly #sweeper: Sweeper;
  readonly #groups: number;

  constructor(model: Model, means: DiscreteFactor) {
    this.#sweeper = new Sweeper({
      ...model,
      core: { ...model.core, integer: undefined },
      factors: [means],
      sample: undefined,
    });
    this.#groups = means.probabilities.length;
  }

  /** Feasibility cuts are left to the scenarios themselves, which can be named. Undefined if stopped. */
  async at(x: Float64Array, seed: Int32Array | undefined, stop: Stop): Promise<Cut[] | undefined> {
    const spans = Array.from({ length: this.#groups }, (_, group) => ({ from: group, to: group + 1 }));
    const end = await this.#sweeper.sweep(spans, { kind: "point", x }, { seed }, stop);
    return end && findingsOf([{ sweeps: end.sweeps, firstGroup: 0 }]).cuts.filter(({ group }) => group >= 0);
  }
}
