import { expect, it } from "vitest";
import { evaluate, readModel, solve } from "../../shared/index.ts";
import { instancePath, instanceTable } from "../support/instances.ts";
import { expectClose } from "../support/oracle.ts";

const PURE_INTEGER = ["ats1s4", "ats1s36", "ats1s441", "zk22", "zk22g28"];
const papers = instanceTable("papers/optima.tsv");
const read = (name) => readModel(instancePath(`papers/${name}`));

it.each([
  ...PURE_INTEGER.map((name) => [name, "branch-and-cut"]),
  // Cuts alone raise θ by about one unit a round, and with 441 scenarios a unit is 1/441.
  ...PURE_INTEGER.filter((name) => name !== "ats1s441").map((name) => [name, "cutting-plane"]),
])("%s reaches its optimum in the %s form", async (name, form) => {
  const optimum = Number(papers.find((paper) => paper.name === name).objective);
  const model = await read(name);
  const result = await solve(model, { method: "gomory", methodOptions: { form }, gap: 0, threads: 1 });
  expect(result.status, result.message).toBe("optimal");
  expectClose(result.objective, optimum, 1e-10);
  expectClose(result.bound, optimum, 1e-10);
  expectClose((await evaluate(model, result.firstStage, { gap: 0 })).objective, optimum);
});

it.each(papers.filter(({ name }) => !PURE_INTEGER.includes(name)))("$name is refused", async ({ name }) => {
  await expect(solve(await read(name), { method: "gomory" })).rejects.toThrow("column X1 is continuous");
});
