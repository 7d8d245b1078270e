import { expect, it } from "vitest";
import { readModel, solve } from "../../../shared/index.ts";
import { conforms } from "../../support/conformance.ts";
import { newsvendor } from "../../support/newsvendor.ts";
import { randomModel, range } from "../../support/random-models.ts";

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

it("the models have every status", () => {
  expect(new Set(cases.map(({ truth }) => truth.status))).toEqual(new Set(["optimal", "infeasible", "unbounded"]));
});

conforms("l-shaped", cases);
conforms("extensive", cases);
