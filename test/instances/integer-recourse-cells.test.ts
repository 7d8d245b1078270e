import { describe, expect, it } from "vitest";
import { evaluate, readModel, solve } from "../../shared/index.ts";
import { instancePath, instanceTable } from "../support/instances.ts";
import { expectClose } from "../support/oracle.ts";

const papers = instanceTable("papers/optima.tsv");
/** The others have an integer first stage. */
const CONTINUOUS = ["ssv71", "ssv72", "ssv73", "ats2ts9", "atsex4"];

describe.each(["tender-branch-and-bound", "groebner"])("%s", (method) => {
  it.each(papers)("on $name", async ({ name, objective }) => {
    const model = await readModel(instancePath(`papers/${name}`));
    const run = solve(model, { method, gap: 0, threads: 1 });
    if (method === "groebner" && !CONTINUOUS.includes(name)) return expect(run).rejects.toThrow(/2 integer columns/);
    const result = await run;
    expect(result.status, result.message).toBe("optimal");
    expectClose(result.objective, Number(objective), 1e-9);
    expectClose(result.bound, Number(objective), 1e-8);
    expectClose((await evaluate(model, result.firstStage, { gap: 0, threads: 1 })).objective, result.objective, 1e-9);
  });
});
