import { expect, it } from "vitest";
import { readModel, solve } from "../../shared/index.ts";
import { instancePath, instanceTable } from "../support/instances.ts";
import { expectClose } from "../support/oracle.ts";

const instances = instanceTable().filter((row) => row.class === "mslp");

/** The normalized value where there is one; else the published one, which takes probabilities as written. */
async function truthOf({ path, published_objective: published, normalised_objective: normalised }) {
  if (normalised) return { probabilities: "normalize", value: Number(normalised) };
  if (published) return { probabilities: "as-written", value: Number(published) };
  const { objective } = await solve(await readModel(instancePath(path)), { method: "extensive", gap: 1e-7 });
  return { probabilities: "normalize", value: objective };
}

async function expectOptimum(path, { probabilities, value }) {
  const model = await readModel(instancePath(path), { probabilities });
  // The one instance with integer columns has the value of its relaxation.
  const result = await solve(model, { method: "nested-l-shaped", gap: 1e-7, relax: true });
  expect(result.status, result.message).toBe("optimal");
  expectClose(result.objective, value);
  expectClose(result.bound, value);
  return result;
}

it("is given every multistage linear instance", () => {
  expect(instances.length).toBeGreaterThanOrEqual(16);
});

it.each(instances)("$path reaches its optimum", async (row) => {
  await expectOptimum(row.path, await truthOf(row));
});

it.each(["fxm/fxm3_6", "pltexp/pltexpB4_6"])("%s reaches its optimum with probabilities as written", async (path) => {
  const value = Number(instances.find((row) => row.path === path).published_objective);
  await expectOptimum(path, { probabilities: "as-written", value });
});

it("solves fewer programs than pltexpA6_6 has nodes, since many meet in one state", async () => {
  const result = await solve(await readModel(instancePath("pltexp/pltexpA6_6")), { method: "nested-l-shaped" });
  expect(result.status).toBe("optimal");
  expect(result.statistics.solves).toBeLessThan(9331 / 2);
});
