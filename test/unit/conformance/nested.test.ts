import { expect, it } from "vitest";
import { readModel } from "../../../shared/index.ts";
import { conforms } from "../../support/conformance.ts";
import { range } from "../../support/random-models.ts";
import { modelOfTree, randomTree, treeOracle } from "../../support/random-trees.ts";

const cases = [];
for (const seed of range(60)) {
  const problem = randomTree(seed, { stages: 3 + (seed % 2), outcomes: 2 });
  const { status } = treeOracle(problem);
  const alike = cases.filter((other) => other.status === status).length;
  if (alike >= (status === "optimal" ? 4 : 2)) continue;
  // In the cloud, so small a model would otherwise be a single task.
  const options = alike === 3 ? {} : { methodOptions: { subtreeStage: 2 + (alike % 2) } };
  cases.push({ name: `random tree ${seed}`, model: modelOfTree(problem), status, options });
}

it("the models have every status", () => {
  expect(new Set(cases.map(({ status }) => status))).toEqual(new Set(["optimal", "infeasible", "unbounded"]));
});

conforms("nested-l-shaped", [...cases, { name: "the farmer", model: await readModel("examples/farmer") }]);
