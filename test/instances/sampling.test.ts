import { expect, it } from "vitest";
import { readModel, solve } from "../../shared/index.ts";
import { instancePath, instanceTable } from "../support/instances.ts";
import { expectClose } from "../support/oracle.ts";

const rowOf = (path) => instanceTable().find((row) => row.path === path);

/** The multistage linear instances whose stages are independent, and that have a published value. */
const PLTEXP = ["A3_6", "A4_6", "A4_16", "A6_6", "B4_6"].map((name) => `pltexp/pltexp${name}`);
const PUBLISHED = ["fxm/fxm3_6", ...PLTEXP];

async function expectOptimum(model, options, value) {
  const result = await solve(model, { gap: 1e-7, threads: 1, ...options });
  expect(result.status, result.message).toBe("optimal");
  expectClose(result.objective, value);
  expectClose(result.bound, value);
}

it.each(["sddp", "cupps"].flatMap((method) => PUBLISHED.map((path) => [method, path])))(
  "%s reaches the published value of %s",
  async (method, path) => {
    const model = await readModel(instancePath(path), { probabilities: "as-written" });
    await expectOptimum(model, { method }, Number(rowOf(path).published_objective));
  },
);

it.each(["coin/app0110", "coin/app0110R"])(
  "sddp solves %s, whose scenarios turn out to be independent",
  async (path) => {
    await expectOptimum(
      await readModel(instancePath(path)),
      { method: "sddp" },
      Number(rowOf(path).normalised_objective),
    );
  },
);

it("sddp agrees with the extensive form of stocfor3, which has a random technology matrix", async () => {
  const model = await readModel(instancePath("stocfor/stocfor3"));
  await expectOptimum(model, { method: "sddp" }, (await solve(model, { method: "extensive", gap: 1e-7 })).objective);
});

it("sddp solves sof/generation_expansion, which has integers in every stage", async () => {
  const model = await readModel(instancePath("sof/generation_expansion.sof.json.gz"));
  // By dynamic programming over the number of plants.
  await expectOptimum(model, { method: "sddp" }, 2079457.110766);
});
