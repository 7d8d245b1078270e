import { describe, expect, it, vi } from "vitest";
import { solve } from "../../../shared/index.ts";
import { prepareJob } from "../../../shared/methods/job.ts";
import { quadraticNewton } from "../../../shared/methods/newton/quadratic-newton.ts";
import { Subtrees } from "../../../shared/methods/newton/subtrees.ts";
import { extensiveForm } from "../../../shared/model/extensive-form.ts";
import { isFeasible, objectiveAt } from "../../../shared/model/program.ts";
import { runOnThreads } from "../../../shared/rounds/driver.ts";
import { ProgramSolver } from "../../../shared/subproblem/program-solver.ts";
import { expectClose } from "../../support/oracle.ts";
import { asExtensivePoint, louveaux, smallTree, strictlyConvexTree } from "../../support/quadratic-trees.ts";
import { range } from "../../support/random-models.ts";
import { modelOfTree, randomTree, treeOracle } from "../../support/random-trees.ts";

const SEEDS = Number(process.env.HEDGEROW_RANDOM_MODELS ?? 600) / 20;
const method = "quadratic-newton";
const newton = (model, options = {}) => solve(model, { method, threads: 1, ...options });
const cold = { firstTrial: "myopic" };

/** The piece that the one child of the root gives at a state. */
async function pieceAt(model, state) {
  const question = { state: Float64Array.from(state), view: {}, tolerance: 1e-10, isBounded: true };
  const subtrees = new Subtrees(model, { withHessians: true, withPolicies: false });
  return (await subtrees.evaluate(question, { from: 0, to: 1 }, [], () => false)).piece;
}

function expectAllClose(actual, expected) {
  for (const [k, value] of expected.entries()) expectClose(actual?.[k] ?? 0, value, 1e-6);
}

// The examples are those of Lau (1999). A piecewise quadratic y1 is split into its parts above and below zero.
const example314 = smallTree({
  columns: { x1: [0, 0], x2: [0, 0], above: [1, -1, 0], below: [1, 1, 0], y2: [1, -2] },
  rows: [
    [0, "L", 100, { x1: 1 }],
    [1, "L", 0, { above: 1, below: -1, y2: 1, x1: -1 }],
    [1, "L", 0, { above: 1, below: -1, x2: -1 }],
    [1, "L", 0, { y2: 1, x2: -1 }],
  ],
  squares: [{ x1: 1 }, { x2: 1 }, { above: 1 }, { below: Math.SQRT2 }, { y2: 1 }],
  random: [[1, [0]]],
});

describe("the piece of a node", () => {
  it.each([
    { x: [0, 2], value: -1 / 6, gradient: [-5 / 3, 0], hessian: [2 / 3, 0, 0, 0] },
    { x: [2, 2], value: -2.25, gradient: [-0.5, 0], hessian: [0.5, 0, 0, 0] },
    { x: [2, 1.2], value: -2.16, gradient: [-0.2, -0.6], hessian: [1, -1, -1, 2] },
    { x: [0, 0.2], value: -0.14, gradient: [-1.4, -0.4], hessian: [2, -2, -2, 3] },
    { x: [0, -1], value: 4.5, gradient: [0, -6], hessian: [0, 0, 0, 3] },
  ])("is that of example 3.14 at $x", async ({ x, value, gradient, hessian }) => {
    const piece = await pieceAt(example314, x);
    expectAllClose([piece.value, piece.floor, ...piece.gradient], [value, value, ...gradient]);
    expectAllClose(piece.hessian, hessian);
  });

  // The kink lies within the node's own program, or in the cost-to-go that a further stage gives it.
  it.each([1, 2])("has the curvature along the kink of example 3.15, which stage %i makes", async (stage) => {
    const model = smallTree({
      columns: { x: [0, 0], y1: [1, 0], y2: [1, -1], above: [stage, 1, 0], below: [stage, 2, 0] },
      rows: [
        [0, "L", 100, { x: 1 }],
        [1, "L", 0, { y1: 1, y2: 1, x: -1 }],
        [stage, "E", 0, { above: 1, below: -1, y1: -1 }],
      ],
      squares: [{ y2: 1 }, { above: 1 }, { below: Math.SQRT2 }],
      random: [[2, [0]]],
    });
    const pieces = [];
    for (const x of [-2, 0, 0.5, 2]) pieces.push(await pieceAt(model, [x]));
    expectAllClose(
      pieces.map(({ value }) => value + 1),
      [29 / 6, 1, 0.625, 0.5],
    );
    expectAllClose(pieces[1].hessian, [1]);
  });

  it.each([1, 3, 4, 5])("is flat in the singular example 3.16 at (%i, 2)", async (x1) => {
    const model = smallTree({
      columns: { x1: [0, 0], x2: [0, 0], y1: [1, 0], y2: [1, -1, 0], y3: [1, -1, 0] },
      rows: [
        [0, "L", 100, { x1: 1 }],
        [1, "L", 0, { y2: 1, y3: 1, x1: -1 }],
        [1, "L", 0, { y2: 1, x2: -1 }],
        [1, "L", 0, { y3: 1, x2: -1 }],
      ],
      squares: [{ y1: 1 }],
      random: [[1, [0]]],
    });
    const piece = await pieceAt(model, [x1, 2]);
    expectClose(piece.value, -Math.min(x1, 4));
    expect(piece.hessian).toBeUndefined();
  });
});

describe("quadratic-newton", () => {
  it("lands on the optimum in one step from within its piece", async () => {
    const result = await newton(example314, { warmStart: { x0: 2, x1: 1.2 } });
    expect([result.status, result.rounds, result.statistics.steps]).toEqual(["optimal", 2, 1]);
    expectAllClose([result.objective, result.firstStage.x0, result.firstStage.x1], [-0.7, 0.8, 0.6]);
  });

  it("finds the kink of Louveaux's example from cold, one scenario at a time", async () => {
    const solves = vi.spyOn(ProgramSolver.prototype, "solve");
    const result = await newton(louveaux(), { methodOptions: cold });
    const widest = Math.max(...solves.mock.calls.map(([program]) => program.cost.length));
    solves.mockRestore();
    expect(result.status).toBe("optimal");
    expect(Math.abs(result.objective + 103 / 12)).toBeLessThan(1e-6);
    expect(Math.hypot(result.firstStage.x0 - 2.5, result.firstStage.x1 - 1)).toBeLessThan(1e-3);
    expect(result.statistics.activePieces).toBeGreaterThanOrEqual(2);
    expect(widest).toBe(4);
  });

  it.each([
    { branches: [3, 3], seeds: 3 },
    { branches: [5, 3, 3], seeds: 2 },
  ])("takes few steps on strictly convex $branches trees, and more without Hessians", async ({ branches, seeds }) => {
    let steps = 0;
    for (const seed of range(seeds)) {
      const model = strictlyConvexTree(seed, branches, 15);
      const truth = await new ProgramSolver().solve(extensiveForm(model).program, { describe: () => "the tree" });
      const result = await newton(model, { gap: 1e-7, methodOptions: cold });
      expect(result.status, result.message).toBe("optimal");
      expectClose(result.objective, truth.objective, 1e-7);
      steps += result.statistics.steps;
      if (seed > 0 || branches.length > 2) continue;
      const options = { gap: 1e-7, maxRounds: result.rounds, methodOptions: { ...cold, pieces: "linear" } };
      expect((await newton(model, options)).status).toBe("limit");
    }
    expect(steps / seeds).toBeLessThanOrEqual(10);
  });

  it("cuts off decisions that a scenario cannot follow", async () => {
    const model = louveaux([1, 2, 3], "G");
    const result = await newton(model, { methodOptions: cold });
    expect(result.statistics.feasibilityCuts).toBeGreaterThan(0);
    expectClose(result.objective, (await solve(model, { method: "extensive" })).objective);
  });

  it("names the rows and the scenario of an infeasible tree", async () => {
    const result = await newton(louveaux([1, 3, 5], "G"));
    expect(result.status).toBe("infeasible");
    expect(result.conflict).toEqual({ scenarios: ["3"], rows: ["r1", "r3", "r5"] });
  });

  it("refuses an objective that is not convex", () => {
    const model = louveaux();
    const hessian = { ...model.core.hessian, values: model.core.hessian.values.map((value) => -value) };
    expect(quadraticNewton.refuses({ ...model, core: { ...model.core, hessian } })).toMatch(/not convex/);
  });

  it.each(range(SEEDS))("agrees with the extensive form of random tree %i, at every node", async (seed) => {
    const problem = randomTree(seed, {
      quadratic: seed % 5 > 0,
      stages: [2, 3, 3, 4][seed % 4],
      outcomes: 2 + (seed % 2) * Number(seed % 4 < 3),
    });
    const [truth, model] = [treeOracle(problem), modelOfTree(problem)];
    const job = { ...prepareJob(model, { method }, 0), decisions: "all" };
    const { standing } = await runOnThreads(job, quadraticNewton, { threads: 1 });
    expect(standing.status, standing.message).toBe(truth.status);
    if (truth.status !== "optimal") return;
    expectClose(model.sense * standing.objective, truth.objective, 1.1e-6);
    expect(standing.bound - model.sense * truth.objective).toBeLessThan(1e-7 * Math.max(1, Math.abs(truth.objective)));
    const { program, point } = asExtensivePoint(model, standing.treeDecisions);
    expect(isFeasible(program, point)).toBe(true);
    expectClose(objectiveAt(program, point), standing.objective, 1e-8);
  });
});
