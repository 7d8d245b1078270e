import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { inspect, readModel, solve } from "../../shared/index.ts";
import { sampledTree } from "../../shared/model/sampled-tree.ts";
import { instancePath } from "../support/instances.ts";
import { expectClose } from "../support/oracle.ts";
import { range } from "../support/random-models.ts";
import { checkInvariants } from "../unit/formats/support.ts";

// The news vendor buys at 1 and sells at 1.5. The first 10 papers are sure to sell, and the next earn 0.6 × 1.5 < 1.
it.each([
  ["electric", 381.8533],
  ["news_vendor", 5],
])("sof/%s reaches %d", async (name, value) => {
  const model = checkInvariants(await readModel(instancePath(`sof/${name}`)));
  for (const method of ["extensive", "l-shaped"]) expectClose((await solve(model, { method })).objective, value);
});

it("a sample of sof/generation_expansion agrees with dynamic programming over the number of plants", async () => {
  const path = instancePath("sof/generation_expansion.sof.json.gz");
  const model = checkInvariants(await readModel(path));
  // The eight realizations of the first node set nothing, so they are one.
  expect(inspect(model).scenarios).toBe(8 ** 4);

  const { nodes } = JSON.parse(gunzipSync(readFileSync(path)).toString());
  const { factors } = sampledTree(model, 3, 1);
  let future = range(6).map(() => 0);
  for (const stage of [4, 3, 2, 1, 0]) {
    const { terms } = nodes[stage + 1].subproblem.objective.function;
    const [build, run, unmet] = ["invested[1]_out", "generation", "unmet"].map(
      (name) => terms.find(({ variable }) => variable === name).coefficient,
    );
    // The first node fixes its demand.
    const { probabilities, changedValues: demands } = factors[stage - 1] ?? {
      probabilities: [1],
      changedValues: [2.5],
    };
    const cost = (had, plants, demand) =>
      build * (plants - had) + run * Math.min(plants, demand) + unmet * Math.max(0, demand - plants) + future[plants];
    const best = (had, demand) => Math.min(...range(6 - had).map((more) => cost(had, had + more, demand)));
    future = range(6).map((had) => probabilities.reduce((sum, p, k) => sum + p * best(had, demands[k]), 0));
  }
  expectClose((await solve(model, { method: "extensive", sample: 3, gap: 1e-7 })).objective, future[0]);
});
