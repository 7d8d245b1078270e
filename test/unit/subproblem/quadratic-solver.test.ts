import { describe, expect, it, vi } from "vitest";
import { maxNorm } from "../../../shared/linalg/dense.ts";
import { NumericalError } from "../../../shared/model/errors.ts";
import { gradientAt, isFeasible, objectiveAt } from "../../../shared/model/program.ts";
import { BASIC } from "../../../shared/subproblem/basis.ts";
import { dualityGap, dualObjective, isDescentRay } from "../../../shared/subproblem/certificates.ts";
import { ProgramSolver } from "../../../shared/subproblem/program-solver.ts";
import { QuadraticSolver, SUPERBASIC } from "../../../shared/subproblem/quadratic-solver.ts";
import { solveProgram } from "../../../shared/subproblem/solve-program.ts";
import { expectClose } from "../../support/oracle.ts";
import { randomQuadratic } from "../../support/quadratic-programs.ts";
import { dice, range } from "../../support/random-models.ts";

const SEEDS = Number(process.env.HEDGEROW_RANDOM_PROGRAMS ?? 150) / 10;
const KINDS = {
  definite: { shape: { diagonal: 1, free: 0.4 }, statuses: ["optimal"] },
  semidefinite: { shape: { size: 20 }, statuses: ["optimal"] },
  degenerate: { shape: { size: 30, tight: 0.9, ties: true }, statuses: ["optimal"] },
  infeasible: { shape: { broken: 0.15 }, statuses: ["optimal", "infeasible"] },
  "free-variable": { shape: { size: 20, free: 0.7, diagonal: 0.1 }, statuses: ["optimal", "unbounded"] },
  "badly scaled": { shape: { size: 20, spread: 6, broken: 0.02 }, statuses: ["optimal"] },
  "nearly linear": { shape: { size: 20, weight: 1e-6, free: 0.02 }, statuses: ["optimal"] },
  "strongly curved": { shape: { size: 20, weight: 1e5 }, statuses: ["optimal"] },
  "dearly priced": { shape: { size: 20, price: 1e7 }, statuses: ["optimal"] },
  proximal: { shape: { size: 60, density: 0.08, tight: 0.4, free: 0.02, rank: 0 }, statuses: ["optimal"] },
  dense: { shape: { size: 40, density: 1, rank: 1 }, statuses: ["optimal"] },
};

const solver = new QuadraticSolver();
const request = { describe: () => "a test program", tolerance: 1e-9 };

/** Any choice of basic and superbasic variables, so most of these are singular or far from feasible. */
function wildBasis(seed, { rows, columns }) {
  const { next, pick } = dice(seed);
  const order = range(columns + rows).map((variable) => [next(), variable]);
  const basis = Uint8Array.from(order, () => pick([0, 2, SUPERBASIC]));
  for (const [, variable] of order.sort((a, b) => a[0] - b[0]).slice(0, rows)) basis[variable] = BASIC;
  return basis;
}

/** The optimal basis under other costs. */
async function nearbyBasis(seed, program) {
  const { next } = dice(seed);
  return (await solver.attempt({ ...program, cost: program.cost.map((cost) => 2 * next() * cost) }, request))?.basis;
}

/** Holds whatever HiGHS says. */
function expectProof(program, answer) {
  if (answer.status === "optimal") {
    expect(isFeasible(program, answer.primal, 1e-7)).toBe(true);
    expectClose(objectiveAt(program, answer.primal), answer.objective, 1e-8);
    expectClose(answer.objective - dualityGap(program, answer.primal, answer.duals), answer.objective, 1e-6);
    expectClose(answer.bound, answer.objective, 1e-8);
  } else if (answer.status === "infeasible") {
    expect(answer.violation).toBeGreaterThan(0);
    expectClose(dualObjective(program, answer.multipliers), answer.violation, 1e-7);
  } else {
    expect(isDescentRay(program, answer.direction)).toBe(true);
    const bend = gradientAt({ ...program, cost: program.cost.map(() => 0) }, answer.direction);
    expect(maxNorm(bend)).toBeLessThanOrEqual(1e-9 * maxNorm(program.hessian.values) * maxNorm(answer.direction));
  }
}

describe.each(Object.entries(KINDS))("the engine on %s quadratic programs", (_, { shape, statuses }) => {
  it("proves its answer from any start, and agrees with HiGHS", async () => {
    const seen = new Set();
    let doubts = 0;
    for (const seed of range(SEEDS)) {
      const program = randomQuadratic(seed, shape);
      let truth = await solveProgram(program, request).catch((error) => {
        if (!(error instanceof NumericalError)) throw error;
      });
      for (const basis of [undefined, wildBasis(seed, program.matrix), await nearbyBasis(seed, program)]) {
        const answer = await solver.attempt(program, { ...request, basis });
        if (!answer) doubts++;
        else {
          truth ??= answer;
          seen.add(answer.status);
          expect(answer.status, `seed ${seed}`).toBe(truth.status);
          expectProof(program, answer);
          if (answer.status === "optimal") expectClose(answer.objective, truth.objective, 1e-6);
        }
      }
    }
    expect([...seen]).toEqual(expect.arrayContaining(statuses));
    expect(doubts).toBeLessThanOrEqual(0.02 * SEEDS);
  });
});

describe("the engine on a quadratic program", () => {
  const program = randomQuadratic(11, { size: 300, density: 0.05, free: 0, diagonal: 0.8 });

  it("stays at an optimal basis, and needs no step to see that", async () => {
    const cold = await solver.attempt(program, {});
    expect(cold.basis).toContain(SUPERBASIC);
    const warm = await new ProgramSolver().solve(program, { ...request, basis: cold.basis, stop: () => true });
    expect(warm.basis).toEqual(cold.basis);
    expectClose(warm.objective, cold.objective, 1e-12);
  });

  it("heeds a stop", async () => {
    expect((await solver.attempt(program, { stop: () => true })).status).toBe("stopped");
  });

  it("takes the same steps however often it is paused", async () => {
    const basis = wildBasis(1, program.matrix);
    const unpaused = await solver.attempt(program, { basis });
    let now = 0;
    const clock = vi.spyOn(performance, "now").mockImplementation(() => 1000 * now++);
    const paused = await solver.attempt(program, { basis });
    clock.mockRestore();
    expect(now).toBeGreaterThan(4);
    expect(paused).toEqual(unpaused);
  });

  it("does not vouch for an answer to data that is not a number", async () => {
    const hessian = { ...program.hessian, values: program.hessian.values.map(() => Number.NaN) };
    expect(await solver.attempt({ ...program, hessian }, {})).toBeUndefined();
  });
});
