import { describe, expect, it } from "vitest";
import { meanValues } from "../../../shared/model/realization.ts";
import { countScenarios, Scenarios } from "../../../shared/model/scenarios.ts";
import { modelOf, range } from "../../support/random-models.ts";

const withStoch = (...stoch) =>
  modelOf({
    core: ["NAME m", "ROWS", " N obj", " G a", " G b", "COLUMNS", " x a 1", " y a 1 b 1", "RHS", " RHS a 10 b 20"],
    time: ["TIME m", "PERIODS", " x obj one", " y a two"],
    stoch: ["STOCH m", ...stoch],
  });
const twoFactors = withStoch(
  "INDEP DISCRETE",
  " RHS a 1 0.25",
  " RHS a 2 0.75",
  " RHS b 5 0.1",
  " RHS b 6 0.6",
  " RHS b 9 0.3",
);

function listed(model, order = range(countScenarios(model))) {
  const scenarios = new Scenarios(model);
  return order.map((scenario) => ({ probability: scenarios.load(scenario), values: [...scenarios.values] }));
}

describe("enumeration", () => {
  it("gives every combination once, with the product of the probabilities", () => {
    const all = listed(twoFactors);
    expect(all.map(({ values }) => values.join())).toEqual(["1,5", "1,6", "1,9", "2,5", "2,6", "2,9"]);
    expect(all.map(({ probability }) => +probability.toFixed(9))).toEqual([0.025, 0.15, 0.075, 0.075, 0.45, 0.225]);
    expect([...meanValues(twoFactors)].map((mean) => +mean.toFixed(9))).toEqual([1.75, 6.8]);
  });

  it("takes what a scenario leaves out from its parent, and then from the core, in any order", () => {
    const tree = withStoch(
      "SCENARIOS",
      " SC p ROOT 0.5 two",
      " RHS a 1",
      " SC q p 0.25 two",
      " RHS b 2",
      " SC r ROOT 0.25 two",
    );
    expect(listed(tree, [1, 2, 0, 1]).map(({ values }) => values.join())).toEqual(["1,2", "10,20", "1,20", "1,2"]);
  });
});

describe("a sample", () => {
  const sampled = (model, size, seed = 1) => ({ ...model, sample: { size, seed } });
  const draws = (...args) => listed(sampled(...args)).map(({ values }) => values);

  it("has a scenario that depends on the seed and its number alone", () => {
    const model = withStoch("INDEP NORMAL", " RHS a 0 1", "INDEP GAMMA", " RHS b 2 3");
    expect(listed(sampled(model, 1000), [7, 3])[1].values).toEqual(draws(model, 5)[3]);
    expect(draws(model, 5, 2)[3]).not.toEqual(draws(model, 5)[3]);
  });

  it.each([
    ["UNIFORM", "2 6", 4, 16 / 12],
    ["NORMAL", "3 4", 3, 4],
    ["LOGNORM", "0.5 0.09", Math.exp(0.545), (Math.exp(0.09) - 1) * Math.exp(1.09)],
    ["GAMMA", "2 3", 6, 12],
    ["BETA", "2 5", 2 / 7, 10 / 392],
  ])("from %s %s has that law's mean and variance", (law, parameters, mean, variance) => {
    const values = draws(withStoch(`INDEP ${law}`, ` RHS a ${parameters}`), 40_000).flat();
    const average = (term) => values.reduce((sum, value) => sum + term(value), 0) / values.length;
    expect(Math.abs(average((value) => value) - mean)).toBeLessThan(4 * Math.sqrt(variance / values.length));
    expect(average((value) => (value - mean) ** 2) / variance).toBeCloseTo(1, 1);
  });

  it("draws discrete factors independently, by their probabilities", () => {
    const sample = draws(twoFactors, 40_000).map((values) => values.join());
    for (const { probability, values } of listed(twoFactors)) {
      const share = sample.filter((drawn) => drawn === values.join()).length / sample.length;
      expect(Math.abs(share - probability)).toBeLessThan(4 * Math.sqrt(probability / sample.length));
    }
  });
});
