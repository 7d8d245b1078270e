import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { resume, solve } from "../../../shared/index.ts";
import { scratchFolder } from "../../support/cli.ts";
import { capacityModel, serverModel } from "../../support/integer-models.ts";
import { expectClose, oracle } from "../../support/oracle.ts";
import { modelOf, range, smpsOf } from "../../support/random-models.ts";

const SEEDS = Number(process.env.HEDGEROW_RANDOM_MODELS ?? 40) / 10;
const scratch = scratchFolder();
const terms = { gap: 1e-6, threads: 1 };

describe.each([
  { method: "l-shaped", make: (seed, fine) => serverModel(seed, { fine, divisible: true }) },
  { method: "integer-l-shaped", make: (seed, fine) => serverModel(seed, { fine }) },
  { method: "dual-branch-and-bound", make: (seed, fine) => capacityModel(seed, { fine }) },
])("$method", ({ method, make }) => {
  it.each([30, 0])(
    "branches to the optimum where a client that is turned away costs %i, or 0 for never",
    async (fine) => {
      let branched = 0;
      for (const seed of range(SEEDS)) {
        const problem = make(seed, fine);
        const [truth, result] = [oracle(problem), await solve(modelOf(smpsOf(problem)), { method, ...terms })];
        expect(result.status, `seed ${seed}: ${result.message}`).toBe(truth.status);
        if (truth.status !== "optimal") continue;
        expectClose(result.objective, truth.objective);
        expectClose(result.bound, truth.objective, 2e-6);
        if (result.statistics.nodes > 1) branched++;
      }
      expect(branched).toBeGreaterThan(0);
    },
  );

  it("goes on from a stop in mid-tree to the same optimum", async () => {
    const model = modelOf(smpsOf(make(2, 30)));
    const log = [];
    const whole = await solve(model, { method, ...terms, onProgress: (progress) => log.push(progress) });
    const { rounds } = log.find(({ statistics }) => statistics.nodes > 1);
    const checkpoint = join(scratch, method);
    const stopped = await solve(model, { method, ...terms, maxRounds: rounds, checkpoint });
    expect(stopped.status).toBe("limit");
    expect(stopped.bound).toBeLessThanOrEqual(whole.objective);
    expectClose((await resume(checkpoint, { threads: 1 })).objective, whole.objective);
  });

  it("has the warm start as its first incumbent", async () => {
    const model = modelOf(smpsOf(make(3, 30)));
    const cold = await solve(model, { method, ...terms });
    const log = [];
    await solve(model, {
      method,
      ...terms,
      warmStart: cold.firstStage,
      onProgress: ({ objective }) => log.push(objective),
    });
    expectClose(
      log.find((objective) => objective !== null),
      cold.objective,
    );
  });
});

it("integer-l-shaped keeps its cuts true once it strengthens them", async () => {
  const problem = serverModel(1, { sites: 8, fine: 0 });
  const result = await solve(modelOf(smpsOf(problem)), { method: "integer-l-shaped", ...terms });
  expect(result.statistics.strengthenings).toBeGreaterThan(0);
  expectClose(result.objective, oracle(problem).objective);
  expectClose(result.bound, result.objective, 2e-6);
});

it.each([
  ["l-shaped", serverModel(1), /second stage has 24 integer columns.*integer-l-shaped/],
  ["integer-l-shaped", capacityModel(1), /column x0 is not binary.*dual-branch-and-bound/],
])("%s refuses with the reason, and names a method that can", async (method, problem, reason) => {
  await expect(solve(modelOf(smpsOf(problem)), { method })).rejects.toThrow(reason);
});
