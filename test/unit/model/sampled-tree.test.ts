import { describe, expect, it } from "vitest";
import { evaluate, inspect, solve } from "../../../shared/index.ts";
import { sampledTree } from "../../../shared/model/sampled-tree.ts";
import { Scenarios } from "../../../shared/model/scenarios.ts";
import { treeLevels } from "../../../shared/model/tree.ts";
import { expectClose } from "../../support/oracle.ts";
import { randomGraph, sofOf } from "../../support/policy-graphs.ts";
import { range } from "../../support/random-models.ts";
import { chain, checkInvariants } from "../formats/support.ts";

const continuous = chain("INDEP UNIFORM\n RHS D 10 T2 20\n Y COST 1 T2 2\nINDEP NORMAL\n RHS F 30 T3 1");
const graphs = range(80)
  .map((seed) => sofOf(randomGraph(seed)))
  .filter(({ stages }) => stages.length > 2);

/** Each scenario's values, probability and nodes. */
function pathsOf(model) {
  const [scenarios, levels] = [new Scenarios(model), treeLevels(model)];
  return range(scenarios.count).map((k) => ({
    probability: scenarios.load(k),
    values: scenarios.values.join(),
    nodes: levels.map((level) => level.nodeOf(k, scenarios.outcomes)),
  }));
}

const chanceOf = (paths, values) =>
  paths.reduce((sum, path) => sum + (path.values === values ? path.probability : 0), 0);

describe("a sample of a multistage model", () => {
  it("has one independent factor of N joint draws for each stage", () => {
    const { factors } = checkInvariants(sampledTree(continuous, 4, 1));
    expect(factors.map((f) => [f.places.length, [...f.branchStages], [...f.probabilities]])).toEqual([
      [2, [1, 1, 1, 1], [0.25, 0.25, 0.25, 0.25]],
      [1, [2, 2, 2, 2], [0.25, 0.25, 0.25, 0.25]],
    ]);
  });

  it("depends on the seed, and extends a smaller one", () => {
    const draws = (size, seed) => [...sampledTree(continuous, size, seed).factors[1].changedValues];
    expect(draws(5, 1).slice(0, 3)).toEqual(draws(3, 1));
    expect(draws(3, 2)).not.toEqual(draws(3, 1));
  });

  it("reveals a value as early as the model does", () => {
    expect(treeLevels(sampledTree(chain("INDEP NORMAL\n RHS F 30 T2 1"), 3, 1)).map(({ nodes }) => nodes)).toEqual([
      1, 3, 3,
    ]);
  });

  it("is a part of the tree with at most N branches at a node", () => {
    for (const [seed, model] of graphs.entries()) {
      const sample = checkInvariants(sampledTree(model, 2, seed));
      const whole = new Set(pathsOf(model).map(({ values }) => values));
      expect(pathsOf(sample).filter(({ values }) => !whole.has(values))).toEqual([]);
      const counts = treeLevels(sample).map(({ nodes }) => nodes);
      expect(counts.every((nodes, t) => t === 0 || nodes <= 2 * counts[t - 1])).toBe(true);
    }
  });

  it("tends to the model itself, so it sees no more of the future", () => {
    const trees = graphs.filter(({ factors }) => factors.some(({ branchStages }) => new Set(branchStages).size > 1));
    expect(trees.length).toBeGreaterThan(10);
    for (const model of trees) {
      const sample = sampledTree(model, 20_000, 1);
      expect(treeLevels(sample).map(({ nodes }) => nodes)).toEqual(treeLevels(model).map(({ nodes }) => nodes));
      const [own, whole] = [sample, model].map(pathsOf);
      for (const { values } of whole)
        expect(Math.abs(chanceOf(own, values) - chanceOf(whole, values))).toBeLessThan(0.02);
    }
  });

  it("is the same for solve, evaluate and inspect", async () => {
    const options = { sample: 5, seed: 3 };
    const result = await solve(continuous, options);
    const evaluation = await evaluate(continuous, result.firstStage, options);
    expectClose(evaluation.objective, result.objective);
    for (const document of [result, evaluation, inspect(continuous, options)]) {
      expect(document).toMatchObject({ scenarios: 25, sample: { size: 5, seed: 3, perStage: true } });
    }
  });

  it("is advised, and refused where it is too large", async () => {
    await expect(solve(continuous)).rejects.toThrow(/for each stage, for example with --sample 3/);
    await expect(solve(continuous, { sample: 1e6 })).rejects.toThrow(/this model allows 100,000/);
    await expect(solve(continuous, { sample: 20_000, method: "extensive" })).rejects.toThrow(
      /400,000,000 scenarios.*use --method sddp/,
    );
  });
});
