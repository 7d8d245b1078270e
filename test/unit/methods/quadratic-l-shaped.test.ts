import { afterEach, describe, expect, it, vi } from "vitest";
import { evaluate, solve } from "../../../shared/index.ts";
import { BatchEngine } from "../../../shared/subproblem/batch-engine.ts";
import { QuadraticSolver } from "../../../shared/subproblem/quadratic-solver.ts";
import { expectClose } from "../../support/oracle.ts";
import { louveaux, smallTree } from "../../support/quadratic-trees.ts";
import { range } from "../../support/random-models.ts";
import { modelOfTree, randomTree, treeOracle } from "../../support/random-trees.ts";

const lShaped = (model, options = {}) => solve(model, { method: "l-shaped", threads: 1, ...options });

/** min −x + E ½ (weight · y − cross · x)²  with  y ≥ x + h, h ∈ {1, 2}: only the recourse can hold x back. */
const heldBack = (weight, cross = 0) =>
  smallTree({
    columns: { x: [0, -1], y: [1, 0] },
    rows: [
      [0, "G", 0, { x: 1 }],
      [1, "G", 0, { y: 1, x: -1 }],
    ],
    squares: [{ y: weight, x: -cross }],
    random: [[1, [1, 2]]],
  });

afterEach(() => vi.restoreAllMocks());

describe("l-shaped on a quadratic model", () => {
  it("solves Louveaux's example", async () => {
    expectClose((await lShaped(louveaux())).objective, -103 / 12);
  });

  it.each([0.5, 1e-2, 1e-4])("follows a direction until a curvature of %d² stops it", async (weight) => {
    const result = await lShaped(heldBack(weight), { warmStart: { x0: 0 } });
    expect(result.status, result.message).toBe("optimal");
    expectClose(result.objective, 1.5 - 0.5 / weight ** 2 + weight ** 2 / 8);
  });

  it("proves it unbounded along a direction in which a term across the stages stays as it is", async () => {
    expect((await lShaped(heldBack(1, 1))).status).toBe("unbounded");
  });

  it("weights terms across the stages by probabilities that were kept as written", async () => {
    const plain = heldBack(1, 0.5);
    const withTotal = (total) => ({
      ...plain,
      factors: plain.factors.map((factor) => ({
        ...factor,
        probabilities: factor.probabilities.map((p) => total * p),
      })),
    });
    const truth = await solve(withTotal(0.9), { method: "extensive" });
    expectClose((await lShaped(withTotal(0.9))).objective, truth.objective);
    await expect(lShaped(withTotal(1.1))).rejects.toThrow(/not convex/);
  });

  it("has the same answer where the engine is in doubt, and HiGHS takes over", async () => {
    const model = heldBack(1, 0.5);
    const truth = await lShaped(model);
    const { solve: real } = BatchEngine.prototype;
    let calls = 0;
    vi.spyOn(BatchEngine.prototype, "solve").mockImplementation(function (...args) {
      return calls++ % 2 ? "doubtful" : real.apply(this, args);
    });
    const attempts = vi.spyOn(QuadraticSolver.prototype, "attempt").mockResolvedValue(undefined);
    const result = await lShaped(model);
    expect(attempts).toHaveBeenCalled();
    expect(result.status, result.message).toBe("optimal");
    expectClose(result.objective, truth.objective, 2e-6);
  });

  it("refuses one that is not convex", async () => {
    const model = louveaux();
    const hessian = { ...model.core.hessian, values: model.core.hessian.values.map((value) => -value) };
    await expect(lShaped({ ...model, core: { ...model.core, hessian } })).rejects.toThrow(/not convex/);
  });

  it.each(range(Number(process.env.HEDGEROW_RANDOM_MODELS ?? 600) / 20))(
    "agrees with the extensive form of random model %i",
    async (seed) => {
      const problem = randomTree(seed, { quadratic: true, stages: 2, size: 1 + (seed % 2), outcomes: 4 });
      const [truth, model] = [treeOracle(problem), modelOfTree(problem)];
      const result = await lShaped(model);
      expect(result.status, result.message).toBe(truth.status);
      if (truth.status !== "optimal") return;
      expectClose(result.objective, truth.objective, 1.1e-6);
      expect(model.sense * (result.bound - truth.objective)).toBeLessThan(
        1e-7 * Math.max(1, Math.abs(truth.objective)),
      );
      expectClose((await evaluate(model, result.firstStage, { threads: 1 })).objective, result.objective, 1e-8);
    },
  );
});
