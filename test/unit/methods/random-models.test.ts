import { describe, expect, it } from "vitest";
import { evaluate, solve } from "../../../shared/index.ts";
import { expectClose, oracle } from "../../support/oracle.ts";
import { modelOf, randomProblem, range, smpsOf } from "../../support/random-models.ts";

const MODELS = Number(process.env.HEDGEROW_RANDOM_MODELS ?? 600);
const cases = range(MODELS).map((seed) => {
  const shape = seed % 10 === 9 ? { size: 3, outcomes: 7 } : { size: 1 + (seed % 2) };
  const problem = randomProblem(seed, shape);
  return { seed, problem, truth: oracle(problem) };
});

describe("seeded random models", () => {
  it("include every status, and every kind of random entry in a model with an optimum", () => {
    for (const status of ["optimal", "infeasible", "unbounded"]) {
      expect(cases.filter(({ truth }) => truth.status === status).length).toBeGreaterThan(MODELS / 25);
    }
    const solvable = cases.filter(({ truth }) => truth.status === "optimal");
    const kinds = solvable.flatMap(({ problem }) =>
      problem.blocks.flatMap(({ places }) => places.map(({ kind }) => kind)),
    );
    expect(new Set(kinds).size).toBe(7);
  });

  it.each(cases)("seed $seed has the answer of an independent extensive form", async ({ seed, problem, truth }) => {
    const model = modelOf(smpsOf(problem));
    const requests = [
      { method: "extensive" },
      { method: "l-shaped" },
      { method: "l-shaped", methodOptions: { cutGroups: [1, 2, 1000][seed % 3] } },
    ];
    for (const request of requests) {
      const sense = problem.maximize ? -1 : 1;
      const bounds = [];
      const onProgress = ({ bound }) => bounds.push(bound);
      const result = await solve(model, { ...request, threads: 1, maxRounds: 1000, onProgress });
      expect(result.status, `${JSON.stringify(request)}: ${result.message}`).toBe(truth.status);
      if (truth.status === "infeasible") expect(result.message).toMatch(/^in scenarios? \d|^in the first stage/);
      if (truth.status !== "optimal") continue;
      expectClose(result.objective, truth.objective);
      expect(result.gap).toBeLessThanOrEqual(1e-6);
      for (const bound of bounds.filter((value) => value !== null)) {
        expect(sense * (bound - truth.objective)).toBeLessThan(1e-7 * Math.max(1, Math.abs(truth.objective)));
      }
      const check = await evaluate(model, result.firstStage, { threads: 1 });
      expect(check.status).toBe("feasible");
      expectClose(check.objective, truth.objective);
    }
  });
});
