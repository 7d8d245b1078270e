import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { inspect, readModel, resume, simulate, solve } from "../../../../shared/index.ts";
import { addTrials, dominantCuts, unknownCostToGo } from "../../../../shared/methods/sampling/cost-to-go.ts";
import { runProgram, scratchFolder } from "../../../support/cli.ts";
import { TestCloud } from "../../../support/cloud.ts";
import { expectClose } from "../../../support/oracle.ts";
import { modelOf, range } from "../../../support/random-models.ts";
import { modelOfTree, randomTree } from "../../../support/random-trees.ts";
import { reservoir, reservoirFiles, reservoirOptimum, THREE_INFLOWS } from "../../../support/reservoir.ts";

const folder = scratchFolder();
const sddp = (model, methodOptions = {}, options = {}) =>
  solve(model, { method: "sddp", threads: 1, methodOptions, ...options });

describe("a small tree", () => {
  it.each([
    [2, 5.6],
    [3, 16.77],
    [4, 31.14],
  ])("with %i stages is solved to a true gap", async (stages, optimum) => {
    const result = await sddp(reservoir(stages));
    expect(result).toMatchObject({ status: "optimal", scenarios: 3 ** (stages - 1) });
    expect(result.estimate).toBeUndefined();
    expectClose(result.objective, optimum);
    expectClose(reservoirOptimum(stages), optimum);
  });

  it("is never called optimal on the strength of a simulation", async () => {
    const result = await sddp(reservoir(4), { evaluation: "paths" });
    expect(result).toMatchObject({ status: "converged", estimate: { paths: 400 } });
  });

  it("is feasible even after an outcome that has no probability", async () => {
    const wetOrDry = [
      [7, 1],
      [0, 0],
    ];
    // Two dry stages would need 2 each. Keeping 4 leaves 2 for the first stage, which buys 3 at 1 and 1 at 10.
    const result = await sddp(reservoir(3, wetOrDry, { e: 1 }));
    expect(result.status).toBe("optimal");
    expectClose(result.objective, 13);
  });
});

describe("a tree too large to enumerate", () => {
  const huge = reservoir(64);

  it("goes to sddp, which brackets the optimum of dynamic programming", async () => {
    const result = await solve(huge, { threads: 1 });
    const optimum = reservoirOptimum(64);
    expect(result).toMatchObject({ status: "converged", method: "sddp", scenarios: expect.closeTo(3 ** 63, -16) });
    expect(result.bound).toBeLessThanOrEqual(optimum + 1e-7);
    expectClose(result.bound, optimum, 1e-3);
    expectClose(result.estimate.high, optimum, 1e-3);
  });

  it("is refused by a method that enumerates, with the advice of sddp", async () => {
    await expect(solve(huge, { method: "extensive" })).rejects.toThrow(/can be enumerated.*use --method sddp/);
    await expect(sddp(huge, { evaluation: "tree" })).rejects.toThrow(/at most 10,000,000 scenarios/);
    const fitting = inspect(huge).methods.filter(({ fits }) => fits);
    expect(fitting.map(({ name }) => name)).toEqual(["sddp", "cupps"]);
  });

  it("has a result that survives JSON, even beyond 1e308 scenarios", async () => {
    const result = await sddp(reservoir(700), { iterations: 1, evaluation: "none" });
    expect(result).toMatchObject({ status: "limit", scenarios: Number.MAX_VALUE });
    expect(JSON.parse(JSON.stringify(result))).toEqual(result);
  });

  it("is found infeasible, with the outcomes and rows at fault", async () => {
    const result = await sddp(reservoir(30, THREE_INFLOWS, { e: 0 }));
    expect(result.status).toBe("infeasible");
    expect(result.conflict.scenarios.every((name) => /^outcome \d of stage t\d+$/.test(name))).toBe(true);
    expect(result.message).toMatch(/^with outcome .* rows .*water.* cannot be met/);
  });
});

describe("the hydro-thermal example", async () => {
  const path = join(folder, "hydro");
  await runProgram(process.execPath, ["dist/examples/hydro-thermal.js", path, "12", "2", "6"]);
  const model = await readModel(path);
  const brief = { iterations: 40, paths: 24, policy: "keep" };
  const withoutTime = ({ seconds: _seconds, ...rest }) => rest;

  it("has the same result on any number of threads, and after a resume", async () => {
    const alone = await sddp(model, brief);
    expect(withoutTime(await sddp(model, brief, { threads: 2 }))).toEqual(withoutTime(alone));
    const checkpoint = join(folder, "run");
    expect((await sddp(model, brief, { checkpoint, maxRounds: 5 })).status).toBe("limit");
    expect(withoutTime(await resume(checkpoint, { threads: 1 }))).toEqual(withoutTime(alone));
  });

  it("takes few rounds in the cloud, and brings its policy back", async () => {
    const options = { method: "sddp", gap: 0.02, methodOptions: { policy: "keep", paths: 48 }, fanOut: "always" };
    const result = await new TestCloud({ cold: true }).solve(model, options);
    expect(result).toMatchObject({ status: "converged", scenarios: 6 ** 11 });
    expect(result.rounds).toBeLessThanOrEqual(7);
    expectClose((await simulate(model, result.policy, { paths: 48, threads: 1 })).objective, result.bound, 0.02);
  });
});

it("gives intervals that hold the exact value of a half-trained policy", async () => {
  const model = reservoir(7);
  const { policy, objective, gap } = await sddp(model, { iterations: 1, policy: "keep" });
  expect(gap).toBeGreaterThan(0.01);
  let hits = 0;
  for (const pathSeed of range(60)) {
    const { low, high } = (await simulate(model, policy, { paths: 100, pathSeed, threads: 1 })).estimate;
    if (low <= objective && objective <= high) hits++;
  }
  expect(hits).toBeGreaterThanOrEqual(52);
});

it("selects the cuts that are highest at some trial state, and takes one back when it is needed", () => {
  const known = unknownCostToGo(1, 1);
  const add = (intercept, slope, x) =>
    addTrials(known, [
      { stage: 0, cut: { intercept, gradient: Float64Array.of(slope), group: 0 }, state: Float64Array.of(x) },
    ]);
  expect([add(1, 0, 0), add(4, -1, 1), add(0, 0, 2)]).toEqual([true, true, false]);
  expect([...dominantCuts(known)]).toEqual([4, -1]);
  add(0, 0, 9);
  expect([...dominantCuts(known)]).toEqual([1, 0, 4, -1]);
});

it("refuses stages that depend on each other, and a quadratic objective with integers", async () => {
  const dependent = modelOfTree(randomTree(1, { form: "SCENARIOS", stages: 4 }));
  await expect(sddp(dependent)).rejects.toThrow(/stages are not independent/);
  const files = reservoirFiles(3);
  const mixed = modelOf({ ...files, core: [...files.core, " UI BND g1 3", "QUADOBJ", " e2 e2 1"] });
  await expect(sddp(mixed)).rejects.toThrow(/--relax/);
});
