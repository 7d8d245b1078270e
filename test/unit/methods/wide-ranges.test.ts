import { describe, expect, it } from "vitest";
import { solve } from "../../../shared/index.ts";
import { exactOracle } from "../../support/exact.ts";
import { expectClose } from "../../support/oracle.ts";
import { dice, modelOf, randomProblem, range, smpsOf } from "../../support/random-models.ts";

const SEEDS = Number(process.env.HEDGEROW_RANDOM_MODELS ?? 600) / 5;

/** Each mixes huge or tiny numbers in among ordinary ones, which no change of units can undo. */
const DISTORTIONS = {
  "penalties of 1e8": ({ columns }) => {
    for (const column of columns.filter(({ point }) => point === undefined)) column.cost *= 1e7;
  },
  "bounds of 1e9": ({ columns }) => {
    for (const column of columns)
      Object.assign(column, { lower: Math.max(column.lower, -1e9), upper: Math.min(column.upper, 1e9) });
  },
  "big-M entries": ({ rows }, { chance }) => {
    for (const row of rows) row.entries = row.entries.map((entry) => (chance(0.1) ? entry * 1e6 : entry));
  },
  "tiny costs on far-reaching columns": ({ columns }, { chance }) => {
    for (const column of columns.filter(() => chance(0.3)))
      Object.assign(column, { cost: column.cost * 1e-10, upper: 1e9 });
  },
};

describe.each(Object.keys(DISTORTIONS))("with %s", (kind) => {
  const cases = range(SEEDS).map((seed) => {
    const problem = randomProblem(seed, { outcomes: 2 });
    problem.blocks.splice(2);
    DISTORTIONS[kind](problem, dice(seed + 1));
    return { seed, model: modelOf(smpsOf(problem)), truth: exactOracle(problem) };
  });

  it.each(["l-shaped", "extensive"])("%s is never wrong by exact arithmetic, and seldom gives up", async (method) => {
    const [wrong, failed] = [[], []];
    for (const { seed, model, truth } of cases) {
      const { status, objective, message } = await solve(model, { method, threads: 1, maxRounds: 1000 });
      const close = Math.abs(objective - truth.objective) <= 1e-6 * Math.max(1, Math.abs(truth.objective));
      if (status === "failed") failed.push(`seed ${seed}: ${message}`);
      else if (status !== truth.status || (status === "optimal" && !close)) {
        wrong.push(`seed ${seed} is ${truth.status} ${truth.objective}, not ${status} ${objective}`);
      }
    }
    expect(wrong).toEqual([]);
    expect(failed.length, failed.join("\n")).toBeLessThanOrEqual(0.02 * SEEDS);
  });
});

describe("l-shaped", () => {
  it("is not led astray by samples that miss the one scenario that bounds the objective", async () => {
    // x earns 1, and is limited to 1.1 only in an outcome of probability 1e-6. The 1,000 demands cost 2 × 0.4995.
    const demands = range(1000).map((k) => ` RHS demand ${k / 1000} later 0.001`);
    const model = modelOf({
      core: [
        "NAME m",
        "ROWS",
        " N obj",
        " L cap",
        " G demand",
        "COLUMNS",
        " x obj -1 cap 1",
        " y obj 2 demand 1",
        "RHS",
        " RHS cap 1.1",
      ],
      time: ["TIME m", "PERIODS", " x obj now", " y cap later"],
      stoch: ["STOCH m", "INDEP DISCRETE", " x cap 0 later 0.999999", " x cap 1 later 0.000001", ...demands],
    });
    expectClose((await solve(model, { maxRounds: 2, threads: 1 })).objective, -1.1 + 0.999, 1e-5);
    expectClose((await solve(model, { threads: 1 })).objective, -1.1 + 0.999);
  });

  it.each([1e8, 1e11])("finds its way back from a warm start of size %d", async (size) => {
    for (const seed of range(SEEDS)) {
      const problem = randomProblem(seed, { outcomes: 2 });
      problem.blocks.splice(2);
      const truth = exactOracle(problem);
      const warmStart = Object.fromEntries(range(problem.firstColumns).map((j) => [`x${j}`, j % 2 ? size : -size]));
      const result = await solve(modelOf(smpsOf(problem)), { warmStart, threads: 1, maxRounds: 1000 });
      expect(result.status, `seed ${seed}: ${result.message}`).toBe(truth.status);
      if (truth.status === "optimal") expectClose(result.objective, truth.objective);
    }
  });
});
