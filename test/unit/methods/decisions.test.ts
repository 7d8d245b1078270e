import { describe, expect, it, vi } from "vitest";
import { readModel, solve } from "../../../shared/index.ts";
import { findMethod } from "../../../shared/methods/registry.ts";
import { isFeasible, objectiveAt } from "../../../shared/model/program.ts";
import { Realization } from "../../../shared/model/realization.ts";
import { Scenarios } from "../../../shared/model/scenarios.ts";
import { hedgerow, scratchFolder } from "../../support/cli.ts";
import { TestCloud } from "../../support/cloud.ts";
import { newsvendor } from "../../support/newsvendor.ts";
import { expectClose } from "../../support/oracle.ts";
import { randomGraph, sofOf } from "../../support/policy-graphs.ts";
import { range } from "../../support/random-models.ts";

const ALL = { method: "extensive", decisions: "all" };
const farmer = await readModel("examples/farmer");
const checkpoint = scratchFolder();

/** Follows the parents from each leaf, checks that path against its scenario, and sums the costs. */
function expectedCost(model, decisions) {
  const [scenarios, realization] = [new Scenarios(model), new Realization(model)];
  const pathTo = (node) => ({ ...(node.parent === null ? {} : pathTo(decisions[node.parent])), ...node.values });
  const costs = decisions.slice(-scenarios.count).map((leaf, k) => {
    expectClose(leaf.probability, scenarios.load(k), 1e-12);
    const program = realization.set(scenarios.values);
    const values = pathTo(leaf);
    const x = Float64Array.from(model.columnNames, (name) => values[name]);
    expect(isFeasible(program, x)).toBe(true);
    return leaf.probability * objectiveAt(program, x);
  });
  return model.sense * costs.reduce((a, b) => a + b);
}

describe('decisions: "all"', () => {
  it("gives a feasible plan for every scenario, whose cost is the objective", async () => {
    for (const seed of range(40)) {
      const model = sofOf(randomGraph(seed));
      const { objective, firstStage, decisions } = await solve(model, ALL);
      expect(decisions[0]).toMatchObject({ parent: null, probability: 1, values: firstStage });
      expectClose(expectedCost(model, decisions), objective);
      for (const [k, { probability }] of decisions.entries()) {
        const children = decisions.filter(({ parent }) => parent === k);
        if (children.length > 0)
          expectClose(
            children.reduce((sum, child) => sum + child.probability, 0),
            probability,
          );
      }
    }
  });

  it("is in the document of the command line, with the farmer's published recourse", async () => {
    const { stdout } = await hedgerow(["solve", "examples/farmer", "--decisions", "all", "--json"]);
    const { stage, parent, scenario, values } = JSON.parse(stdout).decisions[3];
    expect([stage, parent, scenario]).toEqual(["autumn", 0, "poor"]);
    expectClose(values.buy_corn, 48);
    expectClose(values.sell_wheat, 140);
  });

  it("is absent by default, and null without a decision", async () => {
    expect(await solve(farmer, { decisions: "first-stage" })).not.toHaveProperty("decisions");
    expect((await solve(farmer, { ...ALL, signal: AbortSignal.abort() })).decisions).toBeNull();
  });

  it("is refused past its limit, and by a method that does not give them", async () => {
    await expect(solve(farmer, { ...ALL, sample: 1e8 })).rejects.toThrow(/limit is 2,000,000 values at 200,000 nodes/);
    await expect(solve(farmer, { decisions: "some" })).rejects.toThrow(/first-stage or all/);
    const method = Object.assign(findMethod("l-shaped"), {
      givesTreeDecisions: findMethod("l-shaped").givesTreeDecisions,
    });
    const withheld = vi.spyOn(method, "givesTreeDecisions", "get").mockReturnValue(false);
    await expect(solve(farmer, { ...ALL, method: "l-shaped" })).rejects.toThrow(/every node; use .*--method extensive/);
    expect((await solve(farmer, { decisions: "all" })).method).not.toBe("l-shaped");
    withheld.mockRestore();
  });

  it("does not take up a checkpoint that was made without it", async () => {
    await solve(farmer, { method: "extensive", checkpoint });
    await expect(solve(farmer, { ...ALL, checkpoint })).rejects.toThrow(/other options/);
  });

  it.each(["always", "never"])("comes whole from the cloud, outside the workflow (fan-out %s)", async (fanOut) => {
    const { files, model } = newsvendor({ products: 2, outcomes: 144 });
    const cloud = new TestCloud({ cold: true });
    for (const [name, text] of Object.entries(files)) cloud.bucket.write(`models/news/${name}`, text);
    await cloud.execute("run", { formatVersion: 1, model: "models/news/", options: { ...ALL, fanOut } });
    const { decisions } = cloud.resultOf("run");
    expect(decisions).toEqual((await solve(model, ALL)).decisions);
    expect(decisions).toHaveLength(145);
    expect(JSON.stringify(cloud.directives).length).toBeLessThan(1000);
  });
});
