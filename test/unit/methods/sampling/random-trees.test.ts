import { describe, expect, it } from "vitest";
import { simulate, solve } from "../../../../shared/index.ts";
import { expectClose } from "../../../support/oracle.ts";
import { modelOf, range } from "../../../support/random-models.ts";
import { modelOfTree, randomTree, smpsOfTree, treeOracle } from "../../../support/random-trees.ts";

const SEEDS = Number(process.env.HEDGEROW_RANDOM_MODELS ?? 20);
const RIGHT_HAND_SIDES = { kinds: ["rhs", "rhs", "constant"] };

const independent = (seed, shape) => randomTree(seed, { form: seed % 2 ? "INDEP" : "BLOCKS", early: false, ...shape });

async function expectTruth(method, model, truth, seed) {
  const bounds = [];
  const onProgress = ({ bound }) => bound !== null && bounds.push(bound);
  const result = await solve(model, { method, threads: 1, onProgress, methodOptions: { policy: "keep" } });
  expect(result.status, `seed ${seed}: ${result.message}`).toBe(truth.status);
  if (truth.status !== "optimal") return;
  expectClose(result.objective, truth.objective, 1.1e-6);
  const beyond = Math.max(...bounds.map((bound) => model.sense * (bound - truth.objective)));
  expect(beyond, `seed ${seed}`).toBeLessThanOrEqual(1e-7 * Math.max(1, Math.abs(truth.objective)));
  expectClose((await simulate(model, result.policy, { threads: 1 })).objective, result.objective, 1e-9);
}

describe.each([
  ["sddp", {}],
  ["cupps", RIGHT_HAND_SIDES],
])("%s", (method, shape) => {
  it("agrees with an independent extensive form, whether it is feasible and bounded or not", async () => {
    for (const seed of range(SEEDS)) {
      const problem = independent(seed, shape);
      await expectTruth(method, modelOfTree(problem), treeOracle(problem), seed);
    }
  });

  it("weighs stages by probabilities that do not total 1", async () => {
    for (const seed of range(SEEDS / 10)) {
      const problem = independent(seed, { ...shape, complete: true, bounded: true });
      for (const { outcomes } of problem.factors) for (const outcome of outcomes) outcome.probability *= 0.997;
      const model = modelOf(smpsOfTree(problem), { probabilities: "as-written" });
      await expectTruth(method, model, await solve(model, { method: "extensive", gap: 1e-8 }), seed);
    }
  });
});

it("sddp solves convex quadratic trees", async () => {
  for (const seed of range(SEEDS / 5)) {
    const problem = independent(seed, { quadratic: true, stages: 3 });
    await expectTruth("sddp", modelOfTree(problem), treeOracle(problem), seed);
  }
});

it("sddp holds the optimum of an integer tree between its bound and its policy", async () => {
  for (const seed of range(SEEDS / 10)) {
    const problem = independent(seed, { stages: 3, complete: true, bounded: true, outcomes: 2 });
    for (const [j, column] of problem.columns.entries()) column.integer = !column.slack && j % 2 === 0;
    const model = modelOfTree(problem);
    const truth = await solve(model, { method: "extensive", gap: 1e-8 });
    const result = await solve(model, { method: "sddp", threads: 1 });
    const slack = 1e-6 * Math.max(1, Math.abs(truth.objective));
    expect(result.status, `seed ${seed}`).toBe(result.gap <= 1e-4 ? "optimal" : "converged");
    expect(model.sense * (result.bound - truth.objective), `seed ${seed}`).toBeLessThan(slack);
    expect(model.sense * (truth.objective - result.objective), `seed ${seed}`).toBeLessThan(slack);
    const whole = problem.columns.flatMap(({ integer, stage }, j) => (integer && stage === 0 ? [`x${j}`] : []));
    expect(whole.every((name) => Number.isInteger(result.firstStage[name]))).toBe(true);
  }
});
