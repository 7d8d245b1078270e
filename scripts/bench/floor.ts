import type { Model } from "../../shared/model/model.ts";
import { countScenarios } from "../../shared/model/scenarios.ts";
import { HighsRecourse } from "./highs-recourse.ts";

export interface Floor {
  /** For all scenarios: scaled up if fewer were timed. */
  readonly seconds: number;
  readonly timedScenarios: number;
  /** How many of those HiGHS found no optimum for. */
  readonly unsolved: number;
}

const TIMED_SECONDS = 5;
/** WebAssembly starts in a slow tier, which would flatter us, all the more when the time is scaled up. */
const WARM_UP_SECONDS = 0.5;

/** The time of one plain HiGHS sweep at a decision, each scenario starting from the basis of the one before. */
export async function measureFloor(model: Model, x: Float64Array): Promise<Floor> {
  await sweepFor(WARM_UP_SECONDS, model, x);
  return sweepFor(TIMED_SECONDS, model, x);
}

async function sweepFor(budget: number, model: Model, x: Float64Array): Promise<Floor> {
  const count = countScenarios(model);
  const recourse = await HighsRecourse.open(model);
  try {
    const started = performance.now();
    const elapsed = (): number => (performance.now() - started) / 1000;
    let [timedScenarios, unsolved] = [0, 0];
    recourse.moveTo(x);
    do {
      if (recourse.solve(timedScenarios++) === undefined) unsolved++;
    } while (timedScenarios < count && elapsed() < budget);
    return { seconds: (elapsed() * count) / timedScenarios, timedScenarios, unsolved };
  } finally {
    recourse.close();
  }
}
