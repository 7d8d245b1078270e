import { afterEach, describe, expect, it, vi } from "vitest";
import { evaluate, solve } from "../../../../shared/index.ts";
import { Tenders } from "../../../../shared/methods/integer/cells/tenders.ts";
import { Boxes } from "../../../../shared/methods/integer/tender/boxes.ts";
import { tenderBranchAndBound } from "../../../../shared/methods/integer/tender/tender.ts";
import { Tree } from "../../../../shared/methods/integer/tree.ts";
import { prepareJob } from "../../../../shared/methods/job.ts";
import { decode, encode } from "../../../../shared/rounds/codec.ts";
import { ProgramSolver } from "../../../../shared/subproblem/program-solver.ts";
import { knapsacks, MIXED, modelFor, runRounds } from "../../../support/integer-recourse.ts";
import { expectClose } from "../../../support/oracle.ts";
import { range } from "../../../support/random-models.ts";

const method = tenderBranchAndBound.name;
const search = (problem, { roundCost = 0.001, ...rest } = {}) =>
  runRounds(tenderBranchAndBound, prepareJob(modelFor(problem), { method, gap: 0 }, roundCost), rest);

/** The example of Ahmed, Tawarmalani and Sahinidis as it is printed, with the rows of T swapped. */
const printedExample = knapsacks({ grid: 2, technology: MIXED.toReversed(), times: 3 });

afterEach(() => vi.restoreAllMocks());

describe("the test sets of Ahmed, Tawarmalani and Sahinidis", () => {
  const optima = [
    [2, -57, 2, -56.75, 3],
    [3, -59.333333, 2, -59.555556, 3],
    [6, -61.222222, 4, -60.277778, 3],
    [11, -62.289256, 4, -61.008264, 3],
    [21, -61.315193, 4, -61.444444, 4.5],
  ].flatMap(([grid, plain, atPlain, mixed, atMixed]) => [
    { name: "set 1", grid, integer: true, value: plain, x2: atPlain },
    { name: "problem 1", grid, value: plain, x2: atPlain },
    { name: "problem 2", grid, technology: MIXED, value: mixed, x2: atMixed },
  ]);

  it.each(optima)("$name on a grid of $grid has the optimum $value", async ({ value, x2, ...shape }) => {
    const solves = vi.spyOn(ProgramSolver.prototype, "solve");
    const { standing, state } = await search(knapsacks(shape));
    expect(standing.status).toBe("optimal");
    expect(Math.abs(standing.objective - value)).toBeLessThan(1e-6);
    expect(standing.bound).toBeCloseTo(standing.objective, 10);
    expect(standing.decision.map(Math.abs)).toEqual(Float64Array.of(0, x2));
    expect(new Tree(state.tree, 0).isExhausted).toBe(true);
    // The first stage has 2 columns, and one scenario has 4.
    expect(new Set(solves.mock.calls.map(([program]) => program.cost.length))).toEqual(new Set([2, 4]));
  });

  it("loses by searching whole numbers only", async () => {
    const { standing } = await search(knapsacks({ technology: MIXED, integer: true }));
    expect(standing.objective).toBeCloseTo(-60.1383, 4);
  });

  it.each([
    { problem: knapsacks(), eps: 0.25, corner: -0.5, bound: -82.7517 },
    { problem: printedExample, eps: 0.5, corner: -1, bound: -77.5 },
  ])("starts from the corner $corner with the bound $bound", async ({ problem, eps, corner, bound }) => {
    const model = modelFor(problem);
    const tenders = new Tenders(model);
    const { lower } = await new Boxes(model, tenders).root(() => false);
    for (const [axis, { breakpoints }] of tenders.axes.entries()) {
      const gaps = range(breakpoints.perUnit).map((k) => breakpoints.at(k + 1) - breakpoints.at(k));
      expect(Math.min(...gaps) / 2).toBe(eps);
      expect(breakpoints.at(lower[axis] - 1)).toBe(corner);
    }
    const raises = vi.spyOn(Tree.prototype, "raise");
    await search(problem, { rounds: 1 });
    expect(raises.mock.calls.findLast(([node]) => node.id === 0)[1]).toBeCloseTo(bound, 4);
  });

  it.each([
    { name: "problem 1", problem: knapsacks(), candidates: 121 },
    { name: "problem 2", problem: knapsacks({ technology: MIXED, times: 3 }), candidates: 53 },
  ])("splits $name at jumps, and evaluates under $candidates cells", async ({ problem, candidates }) => {
    const branches = vi.spyOn(Tree.prototype, "branch");
    const { standing } = await search(problem);
    expect(standing.statistics.cells).toBeLessThan(candidates);
    const { axes } = new Tenders(modelFor(problem));
    expect(branches.mock.calls.length).toBeGreaterThan(10);
    for (const [{ data }, [low, high]] of branches.mock.calls) {
      const axis = low.data.box.upper.findIndex((last, a) => last !== data.box.upper[a]);
      const { breakpoints } = axes[axis];
      const point = breakpoints.at(low.data.box.upper[axis]);
      expect(range(21).some((k) => Number.isInteger(point - 5 - k / 2))).toBe(true);
      expect(point).toBeGreaterThan(breakpoints.at(data.box.lower[axis] - 1));
      expect(point).toBeLessThan(breakpoints.at(data.box.upper[axis]));
      expect(breakpoints.at(high.data.box.lower[axis] - 1)).toBe(point);
    }
  });
});

describe("the search", () => {
  it("takes few rounds where they are dear", async () => {
    const { standing, rounds } = await search(knapsacks({ technology: MIXED, times: 3 }), { roundCost: 1 });
    expectClose(standing.objective, -61.444444);
    expect(rounds).toBeLessThanOrEqual(2);
  });

  it("goes on from the middle of the tree", async () => {
    const problem = knapsacks({ grid: 6 });
    const begun = await search(problem, { rounds: 4 });
    expect(begun.standing.status).toBeUndefined();
    expect(begun.standing.bound).toBeLessThan(-61.222222);
    const resumed = await search(problem, { state: decode(encode(begun.state)) });
    expect(resumed.standing).toEqual((await search(problem)).standing);
  });

  it("finds the jump when thirds are written with ten digits", async () => {
    const technology = MIXED.map((row) => row.map((entry) => Number(entry.toFixed(10))));
    const model = modelFor(knapsacks({ grid: 3, technology }));
    const result = await solve(model, { method, threads: 1 });
    expectClose(result.objective, -59.555556);
    expectClose((await evaluate(model, result.firstStage, { threads: 1 })).objective, result.objective, 1e-9);
  });

  it("bounds a tender by what the recourse can meet", async () => {
    const problem = knapsacks({ grid: 2 });
    for (const column of problem.columns.slice(0, 2)) column.upper = Infinity;
    expectClose((await search(problem)).standing.objective, -57);
  });

  it("says so when nothing bounds a tender", async () => {
    const problem = knapsacks({ grid: 2 });
    problem.columns[0].upper = Infinity;
    problem.columns[2].lower = -Infinity;
    const { standing } = await search(problem);
    expect(standing.status).toBe("failed");
    expect(standing.message).toMatch(/nothing bounds .* row r0.*--method extensive/);
  });

  it("proves an unbounded second stage", async () => {
    const problem = knapsacks({ grid: 2 });
    Object.assign(problem.columns[2], { lower: -Infinity, cost: 1 });
    expect((await search(problem)).standing.status).toBe("unbounded");
  });

  it("names the first-stage row that cannot be met", async () => {
    const problem = knapsacks({ grid: 2 });
    problem.rows.unshift({ type: "G", rhs: 11, entries: [1, 1] });
    const { standing } = await search({ ...problem, firstRows: 1, blocks: [] });
    expect(standing).toMatchObject({ status: "infeasible", conflict: { rows: ["r0"] } });
  });
});

it.each([
  [/1 continuous column/, ({ columns }) => Object.assign(columns[3], { integer: false })],
  [/row r1 do not scale to whole numbers/, ({ rows }) => rows[1].entries.splice(2, 1, Math.PI)],
  [/17 linking rows/, ({ rows }) => rows.push(...range(15).map(() => rows[0]))],
  [
    /more than 32 tenders/,
    ({ blocks }) =>
      blocks.push({
        places: [{ kind: "technology", row: 0, column: 0 }],
        outcomes: range(40).map((k) => ({ probability: 1 / 40, values: [k] })),
      }),
  ],
])("refuses a model with %s", (reason, change) => {
  const problem = knapsacks({ grid: 2 });
  change(problem);
  expect(tenderBranchAndBound.refuses(modelFor(problem))).toMatch(reason);
});
