import { describe, expect, it } from "vitest";
import { evaluate, solve } from "../../../shared/index.ts";
import { expectClose, oracle } from "../../support/oracle.ts";
import { inOtherUnits, modelOf, randomProblem, range, smpsOf } from "../../support/random-models.ts";

const cases = range(Number(process.env.HEDGEROW_RANDOM_MODELS ?? 600) / 6)
  .map((seed) => ({ seed, problem: randomProblem(seed, { size: 1 + (seed % 3), outcomes: seed % 10 ? 3 : 8 }) }))
  .map((entry) => ({ ...entry, truth: oracle(entry.problem) }))
  .filter(({ truth }) => !truth.status.startsWith("HiGHS"));

describe.each([
  { spread: 5 },
  { quantity: 1e7 },
  { price: 1e7 },
  { quantity: 1e6, price: 1e-6 },
  { quantity: 1e9, price: 1e-9 },
  { quantity: 1e-3, price: 1e3 },
  { spread: 3, quantity: 1e4, price: 1e3 },
])("a change of units by %j", (units) => {
  it.each(["l-shaped", "extensive"])("changes no answer of %s", async (method) => {
    const wrong = [];
    for (const { seed, problem, truth } of cases) {
      const model = modelOf(smpsOf(inOtherUnits(problem, seed, units)));
      const result = await solve(model, { method, threads: 1, maxRounds: 500 });
      if (result.status !== truth.status)
        wrong.push(`seed ${seed} is ${truth.status}, not ${result.status}: ${result.message}`);
      if (result.status !== "optimal" || truth.status !== "optimal") continue;
      const scale = (units.quantity ?? 1) * (units.price ?? 1);
      const check = await evaluate(model, result.firstStage, { threads: 1 });
      if (!check.feasible) wrong.push(`seed ${seed}: ${check.message}`);
      expectClose(result.objective / scale, truth.objective);
    }
    expect(wrong).toEqual([]);
  });
});
