import { describe, expect, it } from "vitest";
import { evaluation } from "../../../../shared/methods/evaluation/evaluation.ts";
import { solveWhole } from "../../../../shared/methods/extensive/whole.ts";
import { prepareJob } from "../../../../shared/methods/job.ts";
import { findMethod } from "../../../../shared/methods/registry.ts";
import { modelFor, randomIntegerRecourse, runRounds } from "../../../support/integer-recourse.ts";
import { expectClose } from "../../../support/oracle.ts";
import { range } from "../../../support/random-models.ts";

const SEEDS = range(Number(process.env.HEDGEROW_RANDOM_MODELS ?? 20));

describe.each([
  { method: "tender-branch-and-bound", fixed: false },
  { method: "groebner", fixed: true },
])("$method", ({ method, fixed }) => {
  it.each(SEEDS)("agrees with the extensive form of random model %i", async (seed) => {
    const model = modelFor(randomIntegerRecourse(seed, { fixed }));
    const truth = await solveWhole(model, 1e-9, () => false);
    const job = prepareJob(model, { method, gap: 0 }, seed % 4 === 0 ? 1 : 0.001);
    const { standing, bounds } = await runRounds(findMethod(method), job);
    const open = [...model.core.columnLower, ...model.core.columnUpper].some((bound) => !Number.isFinite(bound));
    // The one assumption that these models can break, and only with a column that is open.
    if (open && standing.status === "failed") return expect(standing.message).toMatch(/nothing bounds|have no end/);
    expect(standing.status, standing.message).toBe(truth.status);
    if (truth.status !== "optimal") return;
    // HiGHS may gain its feasibility tolerance.
    expectClose(standing.objective, truth.objective, 2e-5);
    expect(Math.max(...bounds)).toBeLessThanOrEqual(standing.objective + 1e-7);
    const evaluated = await runRounds(evaluation, { ...job, start: standing.decision });
    expectClose(evaluated.standing.objective, standing.objective, 1e-7);
  });
});
