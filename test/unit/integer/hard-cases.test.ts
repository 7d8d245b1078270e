import { describe, expect, it } from "vitest";
import { solve } from "../../../shared/index.ts";
import { dualBranchAndBound } from "../../../shared/methods/integer/dual/dual-branch-and-bound.ts";
import { prepareJob } from "../../../shared/methods/job.ts";
import { decode, encode } from "../../../shared/rounds/codec.ts";
import { capacityModel, randomIntegerProblem } from "../../support/integer-models.ts";
import { expectClose } from "../../support/oracle.ts";
import { modelOf, smpsOf } from "../../support/random-models.ts";

const amount = (cost) => ({ lower: 0, upper: Infinity, cost });
const whole = (cost, upper = Infinity) => ({ lower: 0, upper, cost, integer: true });
const row = (type, rhs, entries) => ({ type, rhs, entries });

/** The last row's right-hand side takes each of the values. */
function modelWith(shape, values) {
  const outcomes = values.map((value) => ({ probability: 1 / values.length, values: [value] }));
  const blocks = [{ places: [{ kind: "rhs", row: shape.rows.length - 1 }], outcomes }];
  return modelOf(smpsOf({ ...shape, constant: 0, blocks }));
}

/** A demand of 2 or 4 is made at 1 after a fixed charge of 5, or else bought at 10. */
function fixedCharge(bigM, stage) {
  const columns = [whole(1, 1), amount(1), whole(5, 1), amount(10)];
  const rows = [row("L", 0, [0, 1, -bigM, 0]), row("G", 1, [0, 1, 0, 1])];
  return modelWith({ firstColumns: stage === 1 ? 3 : 1, firstRows: stage === 1 ? 1 : 0, columns, rows }, [2, 4]);
}

describe.each([1e7, 1e10])("a fixed charge behind an entry of %d", (bigM) => {
  it.each([
    ["l-shaped", 1, 9],
    ["dual-branch-and-bound", 1, 9],
    ["integer-l-shaped", 2, 8],
    ["dual-branch-and-bound", 2, 8],
  ])("is paid in full by %s, in stage %i", async (method, stage, optimum) => {
    const result = await solve(fixedCharge(bigM, stage), { method, threads: 1, maxRounds: 200 });
    expect(result.status, result.message).toBe("optimal");
    expectClose(result.objective, optimum, 1e-4);
  });
});

it("extensive pays a fixed charge behind a huge entry in full", async () => {
  expectClose((await solve(fixedCharge(1e7, 2), { method: "extensive" })).objective, 8, 1e-4);
});

it("auto keeps an equation among unbounded integers away from dual-branch-and-bound", async () => {
  const shape = { firstColumns: 1, firstRows: 0, columns: [whole(1), whole(1)], rows: [row("E", 1, [1, -2])] };
  const sides = Array.from({ length: 40 }, (_, k) => 2 * k + Number(k === 7));
  expect((await solve(modelWith(shape, sides), { threads: 1, maxRounds: 50 })).status).toBe("infeasible");
});

it("auto keeps scattered feasible decisions away from dual-branch-and-bound", async () => {
  const shape = { first: ["continuous"], second: ["binary", "general", "continuous"], outcomes: 7 };
  const result = await solve(modelOf(smpsOf(randomIntegerProblem(29, shape))), { threads: 1, maxRounds: 20 });
  expect(result.status).toBe("optimal");
  expectClose(result.objective, 49.559774, 1e-4);
});

it("dual-branch-and-bound takes the same path when its master is stopped in every round", async () => {
  const job = prepareJob(modelOf(smpsOf(capacityModel(2))), { method: "dual-branch-and-bound" }, 0.001);
  const run = async (stops) => {
    const worker = await dualBranchAndBound.openWorker(job);
    let master = await dualBranchAndBound.openMaster(job);
    let pauses = 0;
    while (!master.standing().status) {
      const { common, tasks } = master.plan();
      const replies = [];
      for (const { input } of tasks) replies.push((await worker.run(common, input, undefined, () => false)).reply);
      if (tasks.length === 0 && !common.phase.relaxed) pauses++;
      await master.absorb(replies, () => stops && tasks.length > 0);
      master = await dualBranchAndBound.openMaster(job, decode(encode(master.state)));
    }
    return { standing: master.standing(), pauses };
  };
  const [straight, stopped] = [await run(false), await run(true)];
  expect(stopped.standing).toEqual(straight.standing);
  expect(straight.pauses).toBe(0);
  expect(stopped.pauses).toBeGreaterThan(0);
});
