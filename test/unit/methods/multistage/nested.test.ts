import { describe, expect, it } from "vitest";
import { solve } from "../../../../shared/index.ts";
import { prepareJob } from "../../../../shared/methods/job.ts";
import { nestedLShaped } from "../../../../shared/methods/multistage/nested/nested-l-shaped.ts";
import { isFeasible, objectiveAt } from "../../../../shared/model/program.ts";
import { Realization } from "../../../../shared/model/realization.ts";
import { Scenarios } from "../../../../shared/model/scenarios.ts";
import { treeLevels } from "../../../../shared/model/tree.ts";
import { decode, encode } from "../../../../shared/rounds/codec.ts";
import { expectClose } from "../../../support/oracle.ts";
import { modelOf, randomModel, range } from "../../../support/random-models.ts";
import { modelOfTree, randomTree, treeOracle } from "../../../support/random-trees.ts";

const SEEDS = Number(process.env.HEDGEROW_RANDOM_MODELS ?? 60);
const method = "nested-l-shaped";

/** A driver of the barest kind. A `forgetful` one loses every carry, and opens the master anew from its stored state. */
async function run(model, { roundCost = 0.001, forgetful = false, stop = () => false, ...options } = {}) {
  const job = { ...prepareJob(model, { method, ...options }, roundCost), decisions: "all" };
  let master = await nestedLShaped.openMaster(job);
  const worker = await nestedLShaped.openWorker(job);
  const carries = new Map();
  const bounds = [];
  while (!master.standing().status) {
    const { common, tasks } = master.plan();
    const replies = [];
    for (const { batch, input } of tasks) {
      const { reply, carry } = await worker.run(common, input, carries.get(batch), () => false);
      if (!forgetful) carries.set(batch, carry);
      replies.push(reply);
    }
    await master.absorb(replies, stop);
    if (forgetful) master = await nestedLShaped.openMaster(job, decode(encode(master.state)));
    if (tasks.length > 0) bounds.push(master.standing().bound);
  }
  return { ...master.standing(), bounds, model: job.model };
}

/** The decisions at the nodes must be feasible in every scenario, and cost what is claimed. */
function expectTreeToCost({ model, treeDecisions, objective, decision }) {
  const [scenarios, realization, levels] = [new Scenarios(model), new Realization(model), treeLevels(model)];
  let total = 0;
  for (const scenario of range(scenarios.count)) {
    const probability = scenarios.load(scenario);
    const x = new Float64Array(model.core.cost.length);
    model.stages.forEach(({ columns: { from, to } }, t) => {
      const at = levels[t].nodeOf(scenario, scenarios.outcomes) * (to - from);
      x.set(treeDecisions[t].subarray(at, at + to - from), from);
    });
    const program = realization.set(scenarios.values);
    expect(isFeasible(program, x)).toBe(true);
    total += probability * objectiveAt(program, x);
  }
  expectClose(total, objective, 1e-8);
  expect([...decision]).toEqual([...treeDecisions[0]]);
}

async function expectOracle(seed, shape) {
  const problem = randomTree(seed, shape);
  const truth = treeOracle(problem);
  const model = modelOfTree(problem);
  const methodOptions = { ...(seed % 3 && { subtreeStage: 1 + (seed % 5) }), ...(seed % 7 === 0 && { cutGroups: 1 }) };
  const result = await run(model, { methodOptions, roundCost: seed % 2 ? 1 : 0.001, forgetful: seed % 4 === 2 });
  expect(result.status, `seed ${seed}: ${result.message}`).toBe(truth.status);
  if (truth.status === "optimal") {
    const optimum = model.sense * truth.objective;
    expectClose(result.objective, optimum, 1.1e-6);
    expect(Math.max(...result.bounds)).toBeLessThanOrEqual(optimum + 1e-7 * Math.max(1, Math.abs(optimum)));
    expectTreeToCost(result);
  }
  return truth.status;
}

function threeStages(rows, columns, stoch, more = []) {
  const core = ["NAME three", "ROWS", " N obj", ...rows, "COLUMNS", ...columns, ...more];
  return modelOf({
    core,
    time: ["TIME three", "PERIODS", " x a t0", " y b t1", " z c t2"],
    stoch: ["STOCH three", ...stoch],
  });
}

describe("nested-l-shaped", () => {
  it("agrees with the extensive form on random trees", { timeout: 600_000 }, async () => {
    const statuses = new Set();
    for (const seed of range(SEEDS)) statuses.add(await expectOracle(seed, {}));
    expect(statuses).toEqual(new Set(["optimal", "infeasible", "unbounded"]));
  });

  it("agrees with it on quadratic ones", { timeout: 600_000 }, async () => {
    for (const seed of range(SEEDS / 3))
      await expectOracle(seed, { quadratic: true, stages: 3 + (seed % 2), outcomes: 2 });
  });

  it("solves two-stage models and their samples, with the decision in each scenario", async () => {
    for (const seed of range(20)) {
      const options = seed % 2 ? { sample: 150, seed } : {};
      const truth = await solve(randomModel(seed), { method: "extensive", ...options });
      const result = await run(randomModel(seed), options);
      expect(result.status).toBe(truth.status);
      if (truth.status !== "optimal") continue;
      expectClose(result.model.sense * result.objective, truth.objective);
      expectTreeToCost(result);
    }
  });

  it("goes on from wherever the master is stopped", async () => {
    const problem = randomTree(3, { complete: true, bounded: true, stages: 4, form: "BLOCKS", outcomes: 2 });
    const truth = treeOracle(problem);
    for (const stopAt of range(12).map((k) => 3 * k)) {
      let polls = 0;
      const options = { methodOptions: { subtreeStage: 3 }, forgetful: true, stop: () => polls++ === stopAt };
      const result = await run(modelOfTree(problem), options);
      expectClose(result.model.sense * result.objective, truth.objective);
    }
  });

  it("takes fewer rounds where they are dear", async () => {
    const rounds = { cheap: 0, dear: 0 };
    for (const seed of range(8)) {
      const model = modelOfTree(randomTree(seed, { complete: true, bounded: true, stages: 5, size: 2, outcomes: 2 }));
      const methodOptions = { subtreeStage: 3 };
      rounds.cheap += (await run(model, { methodOptions })).bounds.length;
      rounds.dear += (await run(model, { methodOptions, roundCost: 1 })).bounds.length;
    }
    expect(rounds.dear).toBeLessThan(0.8 * rounds.cheap);
  });

  it("names the scenarios and rows that conflict across stages", async () => {
    const stoch = [
      ...["SCENARIOS DISCRETE", " SC calm ROOT 0.25 t1", "  RHS b 9 c 1", " SC mild calm 0.25 t2", "  RHS c 2"],
      ...[" SC tight ROOT 0.25 t1", "  RHS b 4 c 1", " SC surge tight 0.25 t2", "  RHS c 8"],
    ];
    const columns = [" x obj 1 a 1", " y obj 1 b 1", " y c 1", " z obj 1 c 1"];
    const model = threeStages([" G a", " L b", " G c"], columns, stoch, ["RHS", "BOUNDS", " UP B z 1"]);
    const result = await solve(model, { method });
    expect(result).toMatchObject({
      status: "infeasible",
      conflict: { scenarios: ["tight", "surge"], rows: ["b", "c"] },
    });
  });

  describe("where the first stage is unbounded on its own", () => {
    // x earns 1, and is paid for two stages later, but only beyond a million.
    const modelAt = (price) =>
      threeStages(
        [" G a", " G b", " G c"],
        [" x obj -1 a 1", " x b -1", " y b 1 c -1", ` z obj ${price} c 1`],
        ["INDEP DISCRETE", " RHS c -1000000 t2 0.5", " RHS c -2000000 t2 0.5"],
        ["RHS", " RHS a 1"],
      );

    it("finds the cuts that bound it, however far out", async () => {
      expectClose((await solve(modelAt(1.5), { method })).objective, -1_250_000);
    });

    it("takes a level direction for bounded", async () => {
      expectClose((await solve(modelAt(1), { method })).objective, -1_500_000);
    });

    it("names the columns of a ray through every stage", async () => {
      const result = await solve(modelAt(0.99), { method });
      expect(result).toMatchObject({ status: "unbounded", message: expect.stringContaining("columns x, y, z") });
    });
  });

  it("refuses integers and a nonconvex objective", async () => {
    const problem = randomTree(1, { bounded: true });
    const columns = problem.columns.map((column, j) => ({ ...column, integer: j === 0 }));
    await expect(solve(modelOfTree({ ...problem, columns }), { method })).rejects.toThrow(/integer columns.*--relax/);
    const saddle = threeStages([" G a", " G b", " G c"], [" x a 1", " y b 1", " z c 1"], [], ["QUADOBJ", " x z 1"]);
    await expect(solve(saddle, { method })).rejects.toThrow(/not convex/);
  });
});
