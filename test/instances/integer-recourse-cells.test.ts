import { describe, expect, it } from "vitest";
import { evaluate, readModel, solve } from "../../shared/index.ts";
import { TestCloud } from "../support/cloud.ts";
import { instancePath, instanceTable } from "../support/instances.ts";
import { expectClose } from "../support/oracle.ts";

const papers = instanceTable("papers/optima.tsv");
/** The others have an integer first stage. */
const CONTINUOUS = ["ssv71", "ssv72", "ssv73", "ats2ts9", "atsex4"];
/** Evaluating takes far longer than solving, and the two methods often return the same decision. */
const evaluations = {};

describe.each(["tender-branch-and-bound", "groebner"])("%s", (method) => {
  it.each(papers)("on $name", async ({ name, objective }) => {
    const model = await readModel(instancePath(`papers/${name}`));
    const run = solve(model, { method, gap: 0, threads: 1 });
    if (method === "groebner" && !CONTINUOUS.includes(name)) return expect(run).rejects.toThrow(/2 integer columns/);
    const result = await run;
    expect(result.status, result.message).toBe("optimal");
    expectClose(result.objective, Number(objective), 1e-9);
    expectClose(result.bound, Number(objective), 1e-8);
    const key = JSON.stringify([name, result.firstStage]);
    evaluations[key] ??= await evaluate(model, result.firstStage, { gap: 0, threads: 1 });
    expectClose(evaluations[key].objective, result.objective, 1e-9);
  });
});

it("tender-branch-and-bound takes ssv73 through the cloud driver in few rounds", async () => {
  const model = await readModel(instancePath("papers/ssv73"));
  const result = await new TestCloud().solve(model, { method: "tender-branch-and-bound", fanOut: "always" });
  expect(result).toMatchObject({ status: "optimal", firstStage: { X1: 0, X2: 4.5 } });
  expect(result.rounds).toBeLessThanOrEqual(2);
});
