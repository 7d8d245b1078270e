import { describe, expect, it } from "vitest";
import { readModel, solve } from "../../../../shared/index.ts";
import { layoutOf } from "../../../../shared/methods/hedging/layout.ts";
import { HedgingMaster } from "../../../../shared/methods/hedging/master.ts";
import { solveProximal } from "../../../../shared/methods/hedging/proximal.ts";
import { firstRho } from "../../../../shared/methods/hedging/rho.ts";
import { HedgingWorker } from "../../../../shared/methods/hedging/worker.ts";
import { prepareJob } from "../../../../shared/methods/job.ts";
import { NumericalError } from "../../../../shared/model/errors.ts";
import { countScenarios } from "../../../../shared/model/scenarios.ts";
import { decode, encode } from "../../../../shared/rounds/codec.ts";
import { ProgramSolver } from "../../../../shared/subproblem/program-solver.ts";
import { serverModel } from "../../../support/integer-models.ts";
import { expectClose } from "../../../support/oracle.ts";
import { modelOf, range, smpsOf } from "../../../support/random-models.ts";
import { modelOfTree, randomTree } from "../../../support/random-trees.ts";
import { hedge, linked, whole } from "./support.ts";

const farmer = await readModel("examples/farmer");

/** Runs the rounds by hand, with the state passed through the codec and no carries. `visit` may change the state. */
async function stepThrough(model, options, visit) {
  const job = prepareJob(model, { method: "progressive-hedging", ...options }, 0);
  const layout = layoutOf(model, 1);
  const worker = new HedgingWorker(job, layout);
  let master = new HedgingMaster(job, layout);
  while (!master.standing().status) {
    const { common, tasks } = master.plan();
    const replies = [];
    for (const { input } of tasks) replies.push((await worker.run(common, input, undefined, () => false)).reply);
    await master.absorb(replies, () => false);
    visit(master.state, layout);
    master = new HedgingMaster(job, layout, decode(encode(master.state), "the state"));
  }
  return master.standing();
}

describe("progressive hedging", () => {
  it("finds the farmer's published plan", async () => {
    const { status, objective, firstStage } = await hedge(farmer);
    expect(status).toBe("optimal");
    expectClose(Math.abs(objective), 108390);
    for (const [k, acres] of [170, 80, 250].entries()) expectClose(Object.values(firstStage)[k], acres, 1e-4);
  });

  it("keeps the weighted prices at a mean of zero in every round", async () => {
    const model = modelOfTree(randomTree(3, { stages: 4, complete: true, bounded: true }));
    const { status } = await stepThrough(model, {}, ({ next }, { bundles, columnOf }) => {
      const sums = new Float64Array(columnOf.length);
      for (const [b, prices] of (next?.prices ?? []).entries()) {
        for (const [j, slot] of bundles[b].slots.entries()) sums[slot] += bundles[b].weight * prices[j];
      }
      expect(Math.max(...sums.map(Math.abs))).toBeLessThan(1e-12);
    });
    expect(status).toBe("optimal");
  });

  it("evaluates a warm start in its first round, and mends one that is infeasible", async () => {
    const { firstStage, objective } = await solve(farmer);
    expectClose((await hedge(farmer, { warmStart: firstStage, maxRounds: 1 })).objective, objective);
    const greedy = Object.fromEntries(Object.keys(firstStage).map((name) => [name, 400]));
    const mended = await hedge(farmer, { warmStart: greedy, maxRounds: 1 });
    expectClose(
      Object.values(mended.firstStage).reduce((a, b) => a + b),
      500,
    );
  });

  it("bounds a value at risk, whose free column leaves a scenario unbounded for most multipliers", async () => {
    // The conditional value at risk of 1, …, 10 at the level 0.75 is (10 + 9 + 8 / 2) / 2.5.
    const columns = [" x cost 1 link 1", " y cost 4 link 1"];
    const result = await hedge(
      linked({ type: "G", columns, bounds: [" FR BND x"], sides: range(10).map((k) => k + 1) }),
    );
    expect(result.status, result.message).toBe("optimal");
    expectClose(result.bound, 9.2);
  });

  it("solves a model in which a scenario is unbounded on its own, and names the ray if the model is", async () => {
    const gambler = (loss) =>
      modelOf({
        core: [
          "NAME bet",
          "ROWS",
          " N cost",
          " E pays",
          "COLUMNS",
          " x pays -1",
          " y cost 1 pays 1",
          "RHS",
          "BOUNDS",
          " LO BND x 2",
        ],
        time: ["TIME bet", "PERIODS", " x cost now", " y pays later"],
        stoch: ["STOCH bet", "INDEP DISCRETE", " y cost -1 later 0.5", ` y cost ${loss} later 0.5`],
      });
    expect(await hedge(gambler(3))).toMatchObject({ status: "optimal", objective: expect.closeTo(2, 5) });
    expect(await hedge(gambler(0.5))).toMatchObject({ status: "unbounded", message: expect.stringMatching(/x, y/) });
  });

  it("learns a cut where a scenario cannot follow the average", async () => {
    const columns = [" x cost 1 link 1", " y cost 2 link 1"];
    const result = await hedge(linked({ type: "G", columns, bounds: [" UP BND y 1"], sides: [1, 2, 3, 10] }));
    expect(result).toMatchObject({ status: "optimal", statistics: { feasibilityCuts: 1 } });
    expectClose(result.firstStage.x, 9);
  });

  it("names the scenarios that are feasible alone but not together", async () => {
    const columns = [" x cost 1 link 1", " y link 1"];
    const result = await hedge(linked({ type: "E", columns, bounds: [" UP BND y 1"], sides: [2, 5] }));
    expect(result).toMatchObject({ status: "infeasible", conflict: { scenarios: ["1", "2"], rows: ["link"] } });
  });

  it("proves infeasibility where only the integers keep the scenarios apart", async () => {
    const columns = [" x cost 1 link 1", ...whole(" y link 10")];
    const model = linked({ type: "E", columns, bounds: [" UP BND x 4", " LO BND y -5", " UP BND y 5"], sides: [1, 3] });
    expect((await hedge(model)).status).toBe("infeasible");
  });

  it("ends as converged where a duality gap remains, and shows it", async () => {
    // One scenario wants x even and the other odd, at a fine of 1. Each hull has x = 1 for nothing.
    const columns = [...whole(" x link 1", " y link -2"), " z cost 1 link 1"];
    const bounds = [" UP BND x 3", " LO BND y -1", " UP BND y 3"];
    const result = await hedge(linked({ type: "E", columns, bounds, sides: [0, 1] }));
    expect(result).toMatchObject({
      status: "converged",
      objective: 0.5,
      message: expect.stringMatching(/need not reach/),
    });
    expectClose(result.gap, 0.5);
  });

  it("leaves the plain iteration on binaries for Frank-Wolfe once it stalls or cycles", async () => {
    const phases = new Set();
    const model = modelOf(smpsOf(serverModel(2)));
    const { objective } = await stepThrough(model, {}, ({ iterate }) => phases.add(iterate.phase));
    expect([...phases]).toEqual(["apart", "binary", "frank-wolfe"]);
    expectClose(objective, (await solve(model, { method: "extensive" })).objective);
  });

  it.each([2, 4, 5])("stays right on location model %i when its searches are cut short and relaxed", async (seed) => {
    const model = modelOf(smpsOf(serverModel(seed)));
    const truth = await solve(model, { method: "extensive", gap: 1e-9 });
    let hasRelaxed = false;
    const { objective, status } = await stepThrough(model, {}, ({ efforts, counts, standing }) => {
      if (counts.iterations === 0) Object.assign(efforts, { bound: 1000, trial: 1000, relaxes: true });
      hasRelaxed ||= efforts.relaxes;
      expect(standing.bound).toBeLessThanOrEqual(truth.objective + 1e-7);
    });
    expect([hasRelaxed, status]).toEqual([true, expect.stringMatching(/optimal|converged/)]);
    expectClose(objective, truth.objective);
  });

  it("refuses quadratic terms with integers, and too many scenarios", async () => {
    const problem = randomTree(1, { stages: 2, quadratic: true });
    problem.columns[0].integer = true;
    await expect(hedge(modelOfTree(problem))).rejects.toThrow(/both integer columns/);
    await expect(hedge(farmer, { sample: 2_000_000 })).rejects.toThrow(/limit is 1,000,000/);
  });
});

describe("bundles", () => {
  it.each([1, 2, 5, 1000])("of up to %i part the scenarios and their probability", (size) => {
    for (const seed of range(20)) {
      const model = modelOfTree(randomTree(seed));
      const { bundles } = layoutOf(model, size);
      expect(bundles.flatMap(({ scenarios }) => [...scenarios]).sort((a, b) => a - b)).toEqual(
        range(countScenarios(model)),
      );
      expect(Math.max(...bundles.map(({ scenarios }) => scenarios.length))).toBeLessThanOrEqual(size);
      expectClose(
        bundles.reduce((sum, { probability }) => sum + probability, 0),
        1,
        1e-12,
      );
    }
  });

  it("are as large as --bundle-size says", async () => {
    const { statistics } = await hedge(farmer, { sample: 60, gap: 0.01, methodOptions: { bundleSize: 20 } });
    expect(statistics.bundles).toBe(3);
  });
});

describe("the first rho", () => {
  it("is price over spread, and gives a costless column as much at stake as the others", () => {
    const slots = Int32Array.of(0, 1);
    const members = {
      bundles: range(2).map(() => ({ slots, weight: 0.5 })),
      columnOf: slots,
      hedged: Uint8Array.of(1, 1),
    };
    const rho = firstRho(members, [Float64Array.of(0, 0), Float64Array.of(4, 20)], Float64Array.of(6, 0), 1);
    expect([...rho]).toEqual([6 / 2, (6 * 2) / 10 ** 2]);
  });
});

describe("the proximal subproblem", () => {
  const solver = new ProgramSolver();
  const solveIt = (program) => solver.solve(program, { describe: () => "the test's program" });
  const term = (...values) =>
    Object.fromEntries(["multipliers", "centre", "rho"].map((key, k) => [key, Float64Array.of(values[k])]));

  it("falls back on chords of the parabola if the quadratic solver fails", async () => {
    const { core } = linked({ type: "G", columns: [" x cost 1 link 1", " y link 1"], sides: [0] });
    const stalling = (program) => (program.hessian ? Promise.reject(new NumericalError("stalled")) : solveIt(program));
    const [exact, chords] = [
      await solveProximal(core, term(1, 16, 2), solveIt),
      await solveProximal(core, term(1, 16, 2), stalling),
    ];
    expectClose(exact.primal[0], 15);
    expectClose(chords.primal[0], 15);
  });

  it("is exact for a binary", async () => {
    const { core } = linked({
      type: "G",
      columns: [...whole(" x cost 1 link 1"), " y link 1"],
      bounds: [" UP BND x 1"],
      sides: [0],
    });
    // x = 1 costs 1 + 2 (1 − c)², and x = 0 costs 2 c², which is the same at c = 0.75.
    const choice = async (centre) => (await solveProximal(core, term(0, centre, 4), solveIt)).primal[0];
    expect([await choice(0.74), await choice(0.76)]).toEqual([0, 1]);
  });
});
