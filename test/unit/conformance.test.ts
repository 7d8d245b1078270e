import { describe, expect, it } from "vitest";
import { readModel, solve } from "../../shared/index.ts";
import { METHODS } from "../../shared/methods/registry.ts";
import { TestCloud } from "../support/cloud.ts";
import { newsvendor } from "../support/newsvendor.ts";
import { expectClose } from "../support/oracle.ts";
import { randomModel, range } from "../support/random-models.ts";

const models = [
  { name: "the farmer", model: await readModel("examples/farmer") },
  { name: "a newsvendor with 200 scenarios", model: newsvendor({ products: 3, outcomes: 200 }).model },
  ...range(200).map((seed) => ({ name: `random model ${seed}`, model: randomModel(seed, { size: 1 + (seed % 2) }) })),
];
const cases = [];
for (const entry of models) {
  const truth = await solve(entry.model, { method: "extensive" });
  const alike = cases.filter((other) => other.truth.status === truth.status).length;
  if (alike < (truth.status === "optimal" ? 16 : 4)) cases.push({ ...entry, truth });
}

/** No invocation finds a cache, so all that a method keeps must pass through the codec. */
function inCloud(fanOut, changes = () => ({})) {
  return (model, options) => {
    const cloud = new TestCloud({ cold: true });
    cloud.intercept = (_role, _event, run) => run(changes());
    return cloud.solve(model, { ...options, fanOut, maxCost: Infinity });
  };
}

const DRIVERS = {
  threads: (model, options) => solve(model, { ...options, threads: 2 }),
  "cloud workers": inCloud("always"),
  // An invocation whose time is nearly up does the least that it can, which stops even in the middle of a round.
  "a cloud master that is always short of time": inCloud("never", () => ({ startedAt: Date.now() - 760_000 })),
};

it("the models have every status", () => {
  expect(new Set(cases.map(({ truth }) => truth.status))).toEqual(new Set(["optimal", "infeasible", "unbounded"]));
});

describe.each(METHODS)("$name", (method) => {
  const taken = cases.filter(({ model }) => method.refuses(model) === undefined);

  it("takes some of the models", () => {
    expect(taken.length).toBeGreaterThan(0);
  });

  describe.each(Object.keys(DRIVERS))("on %s", (driver) => {
    it.each(taken)("agrees with the extensive form on $name", async ({ model, truth }) => {
      const result = await DRIVERS[driver](model, { method: method.name });
      expect(result.status, result.message).toBe(truth.status);
      if (truth.status !== "optimal") return;
      expectClose(result.objective, truth.objective);
      expectClose(result.bound, truth.objective, 2e-6);
      expect(Object.keys(result.firstStage)).toEqual(Object.keys(truth.firstStage));
    });
  });
});
