import { expect, it } from "vitest";
import { evaluate, solve } from "../../../shared/index.ts";
import { expectClose, oracle } from "../../support/oracle.ts";
import { dice, modelOf, randomProblem, range, smpsOf } from "../../support/random-models.ts";

/** A random model with squares of some columns, and of a difference, added to its cost: semidefinite on purpose. */
function withSquares(seed) {
  const problem = randomProblem(seed, { size: 1 + (seed % 2) });
  const { chance, integer } = dice(seed + 1);
  const sign = problem.maximize ? -1 : 1;
  const squares = range(problem.columns.length).filter((j) => j > 1 && chance(0.5));
  const terms = [
    ` x0 x0 ${sign}`,
    ` x0 x1 ${-sign}`,
    ` x1 x1 ${sign}`,
    ...squares.map((j) => ` x${j} x${j} ${sign * integer(1, 4)}`),
  ];
  const { core, ...rest } = smpsOf(problem);
  return { sign, linear: oracle(problem), model: modelOf({ core: [...core, "QUADOBJ", ...terms], ...rest }) };
}

it.each(range(Number(process.env.HEDGEROW_RANDOM_MODELS ?? 600) / 20))(
  "quadratic model %i is no better than its linear part, and no nearby decision beats its optimum",
  async (seed) => {
    const { sign, linear, model } = withSquares(seed);
    const result = await solve(model, { threads: 1 });
    if (linear.status === "unbounded") expect(["optimal", "unbounded"], result.message).toContain(result.status);
    else expect(result.status, result.message).toBe(linear.status);
    if (result.status !== "optimal") return;
    const slack = 2e-6 * Math.max(1, Math.abs(result.objective));
    expect(sign * (result.objective - (linear.objective ?? -sign * Infinity))).toBeGreaterThan(-slack);
    expectClose((await evaluate(model, result.firstStage, { threads: 1 })).objective, result.objective, 2e-6);
    const nearby = await evaluate(
      model,
      { ...result.firstStage, x0: result.firstStage.x0 + (seed % 4 < 2 ? 0.1 : -0.1) },
      { threads: 1 },
    );
    if (nearby.feasible !== false) expect(sign * (nearby.objective - result.objective)).toBeGreaterThan(-slack);
  },
);
