import { describe, expect, it } from "vitest";
import { solveWhole } from "../../../../shared/methods/extensive/whole.ts";
import { capacityModel, randomIntegerProblem, serverModel } from "../../../support/integer-models.ts";
import { expectClose } from "../../../support/oracle.ts";
import { dice, modelOf, randomModel, range, smpsOf } from "../../../support/random-models.ts";
import { modelOfTree, randomTree } from "../../../support/random-trees.ts";
import { costOfPlan, hedge } from "./support.ts";

const SEEDS = range(Math.ceil(Number(process.env.HEDGEROW_RANDOM_MODELS ?? 600) / 60));

function integerTree(seed) {
  const problem = randomTree(seed, { stages: 3 });
  const { chance } = dice(seed + 1);
  for (const column of problem.columns) column.integer = Number.isFinite(column.upper - column.lower) && chance(0.6);
  return modelOfTree(problem);
}

const withIntegers = (first) => (seed) =>
  modelOf(smpsOf(randomIntegerProblem(seed, { first, second: ["binary", "general", "continuous"] })));

const FAMILIES = {
  "linear models": (seed) => randomModel(seed, { size: 1 + (seed % 3) }),
  "quadratic models": (seed) => modelOfTree(randomTree(seed, { stages: 2, quadratic: true, size: 2 })),
  "linear trees": (seed) => modelOfTree(randomTree(seed, { stages: 3 + (seed % 2) })),
  "quadratic trees": (seed) => modelOfTree(randomTree(seed, { stages: 3, quadratic: true })),
  "models with a binary first stage": withIntegers(["binary"]),
  "models with a mixed first stage": withIntegers(["binary", "general", "continuous"]),
  "location models": (seed) =>
    modelOf(smpsOf((seed % 2 ? serverModel : capacityModel)(seed, { fine: seed % 4 < 2 ? 30 : 0 }))),
  "integer trees": integerTree,
};

describe.each(Object.entries(FAMILIES))("progressive hedging on seeded random %s", (_, make) => {
  it.each(SEEDS)(
    "seed %i has the extensive form's answer, or brackets it where a duality gap remains",
    async (seed) => {
      const model = make(seed);
      const truth = await solveWhole(model, 1e-8, () => false);
      const bounds = [];
      const result = await hedge(model, {
        decisions: "all",
        methodOptions: seed % 3 === 2 ? { bundleSize: 2 + (seed % 4) } : {},
        onProgress: ({ bound }) => bounds.push(bound),
      });
      // Where integers leave the scenarios' convex hulls a common point, the method may end without a verdict.
      const undecided = model.core.integer ? [result.firstStage ? "converged" : "limit"] : [];
      expect([truth.status, ...undecided], result.message).toContain(result.status);
      if (truth.status !== "optimal") expect(result.firstStage).toBeNull();
      if (truth.status !== "optimal" || !result.firstStage) return;

      const slack = 1e-6 * Math.max(1, Math.abs(truth.objective));
      for (const bound of bounds.filter((value) => value !== null)) {
        expect(model.sense * bound).toBeLessThanOrEqual(truth.objective + slack);
      }
      expect(model.sense * result.objective).toBeGreaterThanOrEqual(truth.objective - slack);
      expectClose(costOfPlan(model, result.decisions), result.objective);
      if (result.status === "optimal") expect(result.gap).toBeLessThanOrEqual(model.core.integer ? 1e-4 : 1e-6);
    },
  );
});
