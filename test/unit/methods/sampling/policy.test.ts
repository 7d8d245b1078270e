import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { decide, readModel, readPolicy, simulate, solve } from "../../../../shared/index.ts";
import { hedgerow, runProgram, scratchFolder } from "../../../support/cli.ts";
import { expectClose } from "../../../support/oracle.ts";
import { modelOf } from "../../../support/random-models.ts";
import { reservoir, reservoirFiles, reservoirOptimum, THREE_INFLOWS } from "../../../support/reservoir.ts";

const FIXTURE = "test/fixtures/policies/reservoir";
const folder = scratchFolder();
const train = (model) => solve(model, { method: "sddp", threads: 1, methodOptions: { policy: "keep" } });
const model = reservoir(4);
const result = await train(model);
const { policy } = result;

function saved(name, document) {
  const file = join(folder, name);
  writeFileSync(file, typeof document === "string" ? document : JSON.stringify(document));
  return file;
}

describe("a stored policy", () => {
  it("of format version 1 goes on opening", async () => {
    const [stored, itsModel] = [await readPolicy(`${FIXTURE}.policy.json`), await readModel(`${FIXTURE}.cor`)];
    expect(stored.stages[0].feasibilityCuts).not.toEqual([]);
    const { objective } = await solve(itsModel, { method: "extensive" });
    expectClose((await simulate(itsModel, stored)).objective, objective);
  });

  it("is read from a result or on its own, whatever the order of its keys", async () => {
    const reversed = (_key, value) =>
      value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value;
    expect(await readPolicy(saved("result.json", result))).toEqual(policy);
    expect(await readPolicy(saved("policy.json", `\uFEFF${JSON.stringify(policy, reversed)}`))).toEqual(policy);
  });

  const changed = structuredClone(policy);
  changed.stages[1].cuts[0][0] += 1e-9;
  it.each([
    ["a changed number", changed, /damaged/],
    ["a missing part", { ...policy, stages: [null] }, /damaged/],
    ["a file cut short", JSON.stringify(policy).slice(0, 200), /not JSON/],
    ["a later version", { ...policy, formatVersion: 2 }, /format version 2, and this release reads 1/],
    ["a result without one", { ...result, policy: undefined }, /--policy keep/],
    ["something else", [1], /expected a policy/],
  ])("is refused for %s", async (_, document, message) => {
    const file = saved("bad.json", document);
    await expect(readPolicy(file)).rejects.toMatchObject({
      name: "InputError",
      file,
      message: expect.stringMatching(message),
    });
  });

  it("is refused for another model, but may be tried on another distribution", async () => {
    await expect(simulate(reservoir(3), policy)).rejects.toThrow(/another model: it has 4 stages, and this model 3/);
    await expect(simulate(reservoir(4, THREE_INFLOWS, { g: 2 }), policy)).rejects.toThrow(/another model/);
    await expect(simulate(model, policy, { sense: "maximize" })).rejects.toThrow(/another model/);
    const wet = [
      [6, 0.5],
      [7, 0.5],
    ];
    expect((await simulate(reservoir(4, wet), policy)).objective).toBeGreaterThan(reservoirOptimum(4, wet));
  });
});

it("a simulation says where a policy has no way on", async () => {
  const trained = await train(
    reservoir(
      3,
      THREE_INFLOWS.slice(1).map(([inflow]) => [inflow + 1, 0.5]),
      { e: 0 },
    ),
  );
  const simulation = await simulate(reservoir(3, THREE_INFLOWS, { e: 0 }), trained.policy);
  expect(simulation).toMatchObject({
    status: "infeasible",
    objective: null,
    message: expect.stringMatching(/stage t\d/),
  });
});

describe("decide", () => {
  it("gives decisions whose expected cost over the tree is the optimum", async () => {
    const costFrom = async (stage, state, observed) => {
      const { value, nextState } = await decide(model, policy, { stage, state, observed });
      let cost = value;
      for (const [inflow, p] of stage < 4 ? THREE_INFLOWS : []) {
        cost += p * (await costFrom(stage + 1, nextState, { [`water${stage + 1}`]: inflow }));
      }
      return cost;
    };
    expectClose(await costFrom(1), 31.14);
  });

  it("breaks ties as a simulation does, in a half-trained policy with many", async () => {
    const path = join(folder, "hydro");
    await runProgram(process.execPath, ["dist/examples/hydro-thermal.js", path, "5", "4", "3"]);
    const hydro = await readModel(path);
    const trained = await solve(hydro, {
      method: "sddp",
      threads: 1,
      methodOptions: { policy: "keep", iterations: 6 },
    });
    const costFrom = async (stage, state, outcome) => {
      const { value, nextState } = await decide(hydro, trained.policy, { stage, state, outcome });
      let cost = value;
      for (const next of stage < 5 ? [1, 2, 3] : []) cost += (await costFrom(stage + 1, nextState, next)) / 3;
      return cost;
    };
    expect(trained.gap).toBeGreaterThan(1e-3);
    expectClose(await costFrom(1), trained.objective, 1e-8);
  });

  it("takes a value that is no outcome, and a state that no path reaches", async () => {
    const answer = await decide(model, policy, { stage: "t4", state: { v3: 1.25 }, observed: { water4: 0.5 } });
    expect(answer).toMatchObject({
      status: "feasible",
      decision: { h4: 1.75, g4: 3, e4: 1.25 },
      value: 24.5,
      futureValue: 0,
    });
    const flood = await decide(model, policy, { stage: 2, state: { v1: 3 }, observed: { water2: 99 } });
    expect(flood).toMatchObject({ status: "infeasible", decision: null, message: expect.stringContaining("water2") });
  });

  it("takes and gives costs in the model's own sense", async () => {
    const files = reservoirFiles(2);
    const core = files.core.map((line) => line.replace(/ cost (\d)/, " cost -$1")).toSpliced(1, 0, "OBJSENSE", " MAX");
    const profit = modelOf({ ...files, core, stoch: [...files.stoch, " g2 cost -1 t2 0.5", " g2 cost -3 t2 0.5"] });
    const situation = { stage: 2, state: { v1: 4 }, observed: { water2: 0, "cost(g2)": -7 } };
    expect((await decide(profit, (await train(profit)).policy, situation)).value).toBe(-14);
  });

  it.each([
    [{ stage: 5 }, /no stage 5; give a number from 1 to 4, or one of t1/],
    [{ stage: 2, outcome: 1 }, /state has no value for v1/],
    [{ stage: 2, outcome: 1, state: { v1: 1, volume: 1 } }, /unknown names: volume/],
    [{ stage: 2, outcome: 1, state: { v1: "1" } }, /finite number for v1/],
    [{ stage: 2, state: { v1: 1 } }, /outcome from 1 to 3, or the observed values of water2/],
    [{ stage: 2, state: { v1: 1 }, outcome: 4 }, /from 1 to 3, not 4/],
    [{ stage: 2, state: { v1: 1 }, outcome: 1, observed: { water2: 1 } }, /not both/],
  ])("refuses %j", async (situation, message) => {
    await expect(decide(model, policy, situation)).rejects.toThrow(message);
  });
});

it("the command line saves a policy, simulates it, and follows it from stage to stage", async () => {
  const [path, out, second] = [`${FIXTURE}.cor`, join(folder, "out.json"), join(folder, "second.json")];
  expect((await hedgerow(["solve", path, "--policy", "keep", "--out", out])).stdout).toMatch(/^Policy/m);
  const simulation = await hedgerow(["simulate", path, "--policy", out, "--paths", "30"]);
  expect(simulation.stdout).toMatch(/^95% interval .* from 30 simulated paths/m);
  const ask = (...flags) => hedgerow(["decide", path, "--policy", out, ...flags]);
  await ask("--stage", "t2", "--state", out, "--outcome", "2", "--out", second);
  const third = await ask("--stage", "3", "--state", second, "--observed", saved("seen.json", { water3: 1 }), "--json");
  const { v3, h3, s3 } = JSON.parse(third.stdout).decision;
  expectClose(v3 + h3 + s3, JSON.parse(readFileSync(second, "utf8")).decision.v2 + 1);
});
