import { expect, it, vi } from "vitest";
import { solve } from "../../../../shared/index.ts";
import { heightAt } from "../../../../shared/methods/multistage/cuts.ts";
import { firstCuts, poolScan } from "../../../../shared/methods/sampling/cupps.ts";
import { Decider } from "../../../../shared/methods/sampling/decider.ts";
import { DualPool } from "../../../../shared/methods/sampling/dual-pool.ts";
import { Horizon } from "../../../../shared/methods/sampling/horizon.ts";
import { currentOutlooks, noKnowledge } from "../../../../shared/methods/sampling/knowledge.ts";
import { iterate } from "../../../../shared/methods/sampling/passes.ts";
import { RandomStream } from "../../../../shared/model/random.ts";
import { expectClose } from "../../../support/oracle.ts";
import { range } from "../../../support/random-models.ts";
import { modelOfTree, randomTree } from "../../../support/random-trees.ts";
import { reservoir, shortageCost, THOUSAND_INFLOWS, THREE_INFLOWS } from "../../../support/reservoir.ts";

/** The method as published: one chain of passes, and no evaluation. */
const plain = (model, methodOptions, options) =>
  solve(model, {
    method: "cupps",
    threads: 1,
    methodOptions: { parallel: 1, evaluation: "none", ...methodOptions },
    ...options,
  });

/** Every cut that some iterations make, whether it is new or not. */
async function cutsOf(model, iterations, seed, pools) {
  const horizon = new Horizon(model);
  const decider = new Decider(horizon);
  const learn = vi.spyOn(decider, "learn");
  decider.begin(currentOutlooks(noKnowledge(horizon, firstCuts(horizon))), () => false);
  const cutter = poolScan(decider, { pools });
  for (const pass of range(iterations)) await iterate(decider, cutter, new RandomStream(seed, pass), Infinity);
  return learn.mock.calls.map(([trial]) => trial);
}

/** Of the two-stage reservoir. */
const recourse = (volume) =>
  THREE_INFLOWS.reduce((sum, [inflow, p]) => sum + p * shortageCost(2, Math.min(6, volume + inflow)), 0);

it.each([
  [3, THREE_INFLOWS],
  [1000, THOUSAND_INFLOWS],
])("makes one solve and one cut for each stage in an iteration, with %i outcomes", async (_, inflows) => {
  const model = reservoir(4, inflows);
  expect((await plain(model, { iterations: 25 })).statistics).toMatchObject({ iterations: 25, solves: 25 * 4 });
  const cuts = await cutsOf(model, 25, 1);
  expect(range(4).map((t) => cuts.filter(({ stage }) => stage === t).length)).toEqual([25, 25, 25, 0]);
});

it.each(range(6))("raises its bound to the optimum of four stages and no further, with seed %i", async (pathSeed) => {
  const bounds = [];
  const result = await plain(
    reservoir(4),
    { iterations: 300, pathSeed },
    { onProgress: ({ bound }) => bounds.push(bound) },
  );
  expect(bounds).toEqual(bounds.toSorted((a, b) => a - b));
  expect(bounds.at(-1)).toBeLessThanOrEqual(31.14 + 1e-7);
  expectClose(result.bound, 31.14, 1e-8);
  expect(result.status).not.toBe("optimal");
  expect(result.firstStage.v1).toBeCloseTo(3);
});

it.each(range(2))("bounds a million scenarios closely with 600 solves, with seed %i", async (pathSeed) => {
  const result = await plain(reservoir(3, THOUSAND_INFLOWS), { iterations: 200, pathSeed });
  expect(result).toMatchObject({ scenarios: 1e6, statistics: { solves: 600 } });
  expect(result.bound).toBeGreaterThanOrEqual(9.07);
  expect(result.bound).toBeLessThanOrEqual(9.081353);
});

it("estimates the value of a million scenarios from a sample of each stage's outcomes", async () => {
  const result = await solve(reservoir(3, THOUSAND_INFLOWS), {
    method: "cupps",
    threads: 1,
    gap: 0.005,
    methodOptions: { paths: 60 },
  });
  expect(result).toMatchObject({ status: "converged", estimate: { paths: 60 } });
  expectClose(result.objective, 9.081352, 0.005);
});

it("makes cuts that lie below the recourse, and need not touch it", async () => {
  const cuts = (await Promise.all(range(8).map((seed) => cutsOf(reservoir(2), 6, seed)))).flat();
  for (const { cut } of cuts) {
    for (const volume of range(33).map((k) => k / 4)) {
      expect(heightAt(cut, Float64Array.of(volume))).toBeLessThanOrEqual(recourse(volume) + 1e-9);
    }
  }
  expect(cuts.some(({ cut, state }) => heightAt(cut, state) < recourse(state[0]) - 0.1)).toBe(true);
});

it("makes tight cuts from a pool with every dual vertex, of which it keeps one each", async () => {
  const model = reservoir(2);
  const horizon = new Horizon(model);
  const decider = new Decider(horizon);
  const pool = new DualPool(horizon.stages[1]);
  decider.begin(currentOutlooks(noKnowledge(horizon)), () => false);
  for (const water of range(10).map((k) => k + 0.5)) {
    const [state, values] = [Float64Array.of(water / 2), Float64Array.of(water / 2)];
    decider.enter({ stage: 1, state }, "cuts");
    await decider.relax(values);
    pool.add(pool.dualOf(decider.solver, state, values));
  }
  expect(pool.size).toBe(3);
  const cuts = await cutsOf(model, 4, 1, [undefined, pool.table()]);
  expect(cuts).toHaveLength(4);
  for (const { cut, state } of cuts) expectClose(heightAt(cut, state), recourse(state[0]), 1e-10);
});

it.each([
  ["cost", /random costs; use .*--method sddp/],
  ["recourse", /random matrix entries/],
  ["upper", /random bounds/],
])("refuses a random %s", async (kind, reason) => {
  const model = modelOfTree(randomTree(1, { form: "BLOCKS", early: false, bounded: true, kinds: [kind] }));
  await expect(solve(model, { method: "cupps" })).rejects.toThrow(reason);
});
