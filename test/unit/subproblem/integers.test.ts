import { describe, expect, it } from "vitest";
import { MatrixBuilder } from "../../../shared/linalg/sparse.ts";
import { isFeasible, objectiveAt } from "../../../shared/model/program.ts";
import { objectiveStep } from "../../../shared/subproblem/integrality.ts";
import { LinearSolver } from "../../../shared/subproblem/linear-solver.ts";
import { solveProgram } from "../../../shared/subproblem/solve-program.ts";
import { expectClose } from "../../support/oracle.ts";
import { randomProgram } from "../../support/programs.ts";
import { dice, range } from "../../support/random-models.ts";

const SEEDS = Number(process.env.HEDGEROW_RANDOM_PROGRAMS ?? 80);
const solver = new LinearSolver();

/** Knapsacks whose excess is paid for. `odd` gives one of the numbers a fraction. */
function knapsacks(seed, { items = 9, odd = "" } = {}) {
  const { integer, pick } = dice(seed);
  const rows = integer(1, 3);
  const half = (name) => (odd === name ? 0.5 : 0);
  const builder = new MatrixBuilder();
  for (const i of range(rows)) {
    for (const j of range(items)) builder.add(i, j, integer(1, 12) + half("weight"));
    builder.add(i, items + i, -1 - 2 * half("excess"));
  }
  const unit = pick([1, 3]);
  return {
    offset: 0.25,
    cost: Float64Array.from([
      ...range(items).map(() => -unit * integer(1, 20)),
      ...range(rows).map(() => unit * integer(1, 5)),
    ]),
    columnLower: new Float64Array(items + rows),
    columnUpper: new Float64Array(items + rows).fill(1).fill(Infinity, items),
    rowLower: new Float64Array(rows).fill(-Infinity),
    rowUpper: Float64Array.from(range(rows), () => integer(items, 4 * items) + half("capacity")),
    matrix: builder.build(rows, items + rows),
    integer: new Uint8Array(items + rows).fill(1, 0, items),
  };
}

function byEnumeration(program) {
  const { matrix, rowUpper } = program;
  const items = matrix.columns - matrix.rows;
  const costs = range(2 ** items).map((set) => {
    const taken = range(items).map((j) => (set >> j) & 1);
    const excess = range(matrix.rows).map((i) => {
      const load = taken.reduce((sum, x, j) => sum + x * matrix.values[matrix.starts[j] + i], 0);
      return Math.max(0, load - rowUpper[i]) / -matrix.values[matrix.starts[items + i]];
    });
    return objectiveAt(program, Float64Array.from([...taken, ...excess]));
  });
  return Math.min(...costs);
}

describe("the engine's branch and bound", () => {
  it.each(["", "weight", "excess", "capacity"])("agrees with enumeration, with a fraction in: %s", async (odd) => {
    for (const seed of range(SEEDS)) {
      const program = knapsacks(seed, { odd });
      const [solution, truth] = [await solver.attempt(program, {}), byEnumeration(program)];
      expectClose(solution.objective, truth, 1e-9);
      expectClose(solution.bound, truth, 1e-9);
      expect(objectiveStep(program) > 0).toBe(odd === "");
    }
  });

  it.each([{ free: 0 }, { free: 0, broken: 0.2, tight: 0.4 }, { free: 0.1, ties: true }])(
    "agrees with HiGHS on %o",
    async (shape) => {
      let settled = 0;
      for (const seed of range(SEEDS)) {
        const { chance } = dice(seed);
        const linear = randomProgram(seed, { size: 8, ...shape });
        const program = { ...linear, integer: Uint8Array.from(linear.cost, () => Number(chance(0.7))) };
        const solution = await solver.attempt(program, {});
        if (!solution) continue;
        settled++;
        const truth = await solveProgram(program, { describe: () => `seed ${seed}` });
        expect(solution.status, `seed ${seed}`).toBe(truth.status);
        if (truth.status !== "optimal") continue;
        expectClose(solution.objective, truth.objective, 1e-5);
        expect(isFeasible(program, solution.primal)).toBe(true);
      }
      expect(settled).toBeGreaterThan(0.6 * SEEDS);
    },
  );

  it.each([{ gap: 0.1 }, { absoluteGap: 6 }, { effort: 1500 }])(
    "gives a true bound when it ends early for %o",
    async (terms) => {
      let early = 0;
      for (const seed of range(30)) {
        const program = knapsacks(seed, { items: 11, odd: "weight" });
        const [{ objective, bound }, truth] = [await solver.attempt(program, terms), byEnumeration(program)];
        expect(bound).toBeLessThanOrEqual(truth + 1e-9);
        expect(objective).toBeGreaterThanOrEqual(truth - 1e-9);
        if (objective > truth + 1e-6) early++;
      }
      expect(early).toBeGreaterThan(0);
    },
  );

  it("keeps a start that it cannot beat, and beats one that it can", async () => {
    const program = knapsacks(3);
    const best = await solver.attempt(program, {});
    expect((await solver.attempt(program, { start: best.primal })).primal).toBe(best.primal);
    const poor = new Float64Array(program.cost.length);
    expect((await solver.attempt(program, { start: poor })).objective).toBe(best.objective);
  });
});
