import { describe, expect, it } from "vitest";
import { evaluate, inspect, readModel, solve } from "../../shared/index.ts";
import { instancePath, instanceTable } from "../support/instances.ts";
import { expectClose } from "../support/oracle.ts";

describe("the models of the papers", () => {
  const papers = instanceTable("papers/optima.tsv");

  it.each(papers)("$name reaches $objective by dual-branch-and-bound", async ({ name, objective }) => {
    const model = await readModel(instancePath(`papers/${name}`));
    const result = await solve(model, { method: "dual-branch-and-bound" });
    expect(result.status, result.message).toBe("optimal");
    expectClose(result.objective, Number(objective), 1e-4);
    expect(result.bound).toBeLessThanOrEqual(Number(objective) + 1e-7);
    // Their recourse is integer and their first stage is not binary.
    const able = inspect(model).methods.filter(({ fits }) => fits);
    expect(able.filter((method) => ["l-shaped", "integer-l-shaped"].includes(method.name))).toEqual([]);
  });
});

describe("auto", () => {
  it.each([
    { path: "textbook/farmer_int", method: "l-shaped", optimum: -108389.9994 },
    { path: "sslp/sslp_5_25_50", method: "integer-l-shaped", optimum: -121.6 },
    { path: "sslp/sslp_15_45_5", method: "integer-l-shaped", optimum: -262.4 },
    { path: "sslp/sslp_10_50_50", method: "integer-l-shaped", optimum: -364.64 },
    { path: "papers/ssv73", method: "tender-branch-and-bound", optimum: -61.444444 },
    { path: "dcap/dcap233_200", method: "dual-branch-and-bound", optimum: 1834.565368, gap: 1e-3 },
    { path: "sizes/sizes3", method: "extensive", optimum: 224433.7333, gap: 1e-3 },
  ])("solves $path by $method", async ({ path, method, optimum, gap }) => {
    const model = await readModel(instancePath(path));
    const result = await solve(model, { gap });
    expect(result).toMatchObject({ status: "optimal", method });
    expectClose(result.objective, optimum, gap ?? 1e-4);
    expect(result.bound).toBeLessThanOrEqual(optimum + 1e-6 * Math.abs(optimum));
    if (gap) expectClose((await evaluate(model, result.firstStage)).objective, result.objective, gap);
  });
});
