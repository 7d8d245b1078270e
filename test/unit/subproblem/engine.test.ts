import { describe, expect, it, vi } from "vitest";
import { isFeasible, objectiveAt } from "../../../shared/model/program.ts";
import { BASIC } from "../../../shared/subproblem/basis.ts";
import { dualObjective } from "../../../shared/subproblem/certificates.ts";
import { LinearSolver } from "../../../shared/subproblem/linear-solver.ts";
import { solveProgram } from "../../../shared/subproblem/solve-program.ts";
import { expectClose } from "../../support/oracle.ts";
import { randomProgram } from "../../support/programs.ts";
import { dice, range } from "../../support/random-models.ts";

const SEEDS = Number(process.env.HEDGEROW_RANDOM_PROGRAMS ?? 150);
const KINDS = {
  ordinary: { shape: {}, statuses: ["optimal"] },
  degenerate: { shape: { size: 30, tight: 0.9, ties: true }, statuses: ["optimal"] },
  infeasible: { shape: { broken: 0.15 }, statuses: ["optimal", "infeasible"] },
  "badly scaled": { shape: { size: 20, spread: 6, broken: 0.02 }, statuses: ["optimal", "infeasible"] },
  "free-variable": { shape: { size: 20, free: 0.6 }, statuses: ["optimal", "unbounded"] },
  "large and sparse": { shape: { size: 150, density: 0.04, tight: 0.4, free: 0.02 }, statuses: ["optimal"] },
  dense: { shape: { size: 60, density: 1 }, statuses: ["optimal"] },
};

const solver = new LinearSolver();
const describeProgram = () => "a test program";

/** Any choice of basic variables, so most of these bases are singular or far from feasible. */
function wildBasis(seed, { rows, columns }) {
  const { next, pick } = dice(seed);
  const order = range(columns + rows).map((variable) => [next(), variable]);
  const basis = Uint8Array.from(order, () => pick([0, 2]));
  for (const [, variable] of order.sort((a, b) => a[0] - b[0]).slice(0, rows)) basis[variable] = BASIC;
  return basis;
}

function expectProof(program, answer, truth) {
  expect(answer.status).toBe(truth.status);
  if (answer.status === "optimal") {
    expectClose(answer.objective, truth.objective, 1e-7);
    expect(isFeasible(program, answer.primal)).toBe(true);
    expectClose(objectiveAt(program, answer.primal), truth.objective, 1e-7);
    expectClose(program.offset + dualObjective(program, answer.duals, program.cost), truth.objective, 1e-7);
  } else if (answer.status === "infeasible") {
    expect(answer.violation).toBeGreaterThan(0);
    expectClose(dualObjective(program, answer.multipliers), answer.violation, 1e-7);
  }
}

describe.each(Object.entries(KINDS))("the engine on %s programs", (_, { shape, statuses }) => {
  it("agrees with HiGHS from the logical basis and from a wild one, and proves its answer", async () => {
    const seen = new Set();
    let doubts = 0;
    for (const seed of range(SEEDS)) {
      const program = randomProgram(seed, shape);
      const truth = await solveProgram(program, { describe: describeProgram, tolerance: 1e-9 });
      seen.add(truth.status);
      for (const basis of [undefined, wildBasis(seed, program.matrix)]) {
        const answer = await solver.attempt(program, { basis, tolerance: 1e-9 });
        if (answer) expectProof(program, answer, truth);
        else doubts++;
      }
    }
    expect([...seen]).toEqual(expect.arrayContaining(statuses));
    expect(doubts).toBeLessThanOrEqual(0.04 * SEEDS);
  });
});

describe("the engine", () => {
  const program = randomProgram(11, { size: 400, density: 0.1, free: 0 });

  it("and HiGHS can start from each other's optimal basis, and stay there", async () => {
    const ours = await solver.attempt(program, {});
    const theirs = await solveProgram(program, { describe: describeProgram, basis: ours.basis });
    const basics = ({ basis }) => basis.map((status) => Number(status === BASIC));
    expect(basics(theirs)).toEqual(basics(ours));
    expect(basics(await solver.attempt(program, { basis: theirs.basis }))).toEqual(basics(ours));
  });

  it("heeds a stop", async () => {
    const basis = wildBasis(1, program.matrix);
    expect((await solver.attempt(program, { basis, stop: () => true })).status).toBe("stopped");
  });

  it("takes the same pivots however often it is paused", async () => {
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
    const small = randomProgram(3, { density: 1 });
    expect((await solver.attempt(small, {})).status).toBe("optimal");
    expect(await solver.attempt({ ...small, cost: small.cost.map(() => Number.NaN) }, {})).toBeUndefined();
  });
});
