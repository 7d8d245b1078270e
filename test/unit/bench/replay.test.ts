import { expect, test } from "vitest";
import { replayByEngine, replayByHighs } from "../../../scripts/bench/replay.ts";
import { countScenarios } from "../../../shared/model/scenarios.ts";
import { dice, randomModel, range } from "../../support/random-models.ts";

test("the persistent HiGHS model follows every kind of random entry", async () => {
  let finite = 0;
  for (const seed of range(60)) {
    const model = randomModel(seed);
    const { integer } = dice(seed);
    const decisions = range(3).map(() => Float64Array.from(range(model.stages[0].columns.to), () => integer(-2, 4)));
    const engine = await replayByEngine(model, decisions, countScenarios(model));
    const highs = await replayByHighs(model, decisions, countScenarios(model));
    for (const [k, value] of engine.values.entries()) expect(highs.values[k], `seed ${seed}`).toBeCloseTo(value, 5);
    finite += engine.values.filter(Number.isFinite).length;
  }
  expect(finite).toBeGreaterThan(30);
});
