import { describe, expect, it } from "vitest";
import { evaluate, readModel, solve } from "../../shared/index.ts";
import { MatrixBuilder } from "../../shared/linalg/sparse.ts";
import { extensiveForm } from "../../shared/model/extensive-form.ts";
import { isFeasible, objectiveAt } from "../../shared/model/program.ts";
import { Realization } from "../../shared/model/realization.ts";
import { Scenarios } from "../../shared/model/scenarios.ts";
import { dualityGap } from "../../shared/subproblem/certificates.ts";
import { QuadraticSolver } from "../../shared/subproblem/quadratic-solver.ts";
import { instancePath } from "../support/instances.ts";
import { expectClose } from "../support/oracle.ts";

const read = (path) => readModel(instancePath(path));
const request = { describe: () => "a test program" };

describe.each(["l-shaped", "quadratic-newton"])("%s", (method) => {
  it("solves soda30 as HiGHS does its extensive form", async () => {
    const model = await read("qp/soda30");
    const result = await solve(model, { method, gap: 1e-8 });
    expect(result.status, result.message).toBe("optimal");
    expectClose(result.objective, (await solve(model, { method: "extensive" })).objective, 1e-7);
    expectClose((await evaluate(model, result.firstStage)).objective, result.objective, 1e-9);
  });

  it("solves a sample of pgp2_qp as its extensive form is solved", async () => {
    const model = await read("qp/pgp2_qp");
    const { program } = extensiveForm({ ...model, sample: { size: 40, seed: 1 } });
    const { objective, primal, duals } = await new QuadraticSolver().solve(program, request);
    expect(dualityGap(program, primal, duals)).toBeLessThan(1e-6);
    expectClose((await solve(model, { method, sample: 40, seed: 1 })).objective, objective, 1e-6);
  });
});

// The extensive form is too large to solve, so the cost is proven from the scenarios one by one.
it("l-shaped solves pgp2_qp, at a cost that the duals of each of its 24,960 scenarios confirm", async () => {
  const model = await read("qp/pgp2_qp");
  const result = await solve(model, { method: "l-shaped", gap: 1e-7 });
  expect(result.status, result.message).toBe("optimal");
  const x = Float64Array.from(Object.values(result.firstStage));
  const [scenarios, realization, solver] = [new Scenarios(model), new Realization(model), new QuadraticSolver()];
  let [cost, worstGap, basis] = [0, 0, undefined];
  for (let k = 0; k < scenarios.count; k++) {
    const probability = scenarios.load(k);
    const program = realization.set(scenarios.values);
    program.columnLower.set(x);
    program.columnUpper.set(x);
    const solution = await solver.solve(program, { ...request, basis });
    basis = solution.basis;
    cost += probability * objectiveAt(program, solution.primal);
    worstGap = Math.max(
      worstGap,
      isFeasible(program, solution.primal) ? dualityGap(program, solution.primal, solution.duals) : Infinity,
    );
  }
  expect(worstGap).toBeLessThan(1e-6);
  expectClose(result.objective, cost, 1e-9);
  // No optimum is published. Both methods reach this one at a gap of 1e-9.
  expectClose(result.objective, 671.467442, 1e-7);
});

describe("quadratic-newton", () => {
  // Lau (1999) puts a small diagonal Hessian on the columns that have a cost, after a scaling that is not given in full.
  it.each([
    { path: "pltexp/pltexpA2_16", curvature: 1e-3, linear: -9.66331 },
    { path: "sgpf/sgpf5y3", curvature: 1e-9, linear: -3027.604 },
  ])("solves $path, as it is and with a diagonal Hessian", async ({ path, curvature, linear }) => {
    const model = await readModel(instancePath(path), { probabilities: "as-written" });
    expectClose((await solve(model, { method: "quadratic-newton" })).objective, linear, 1e-6);
    const { cost } = model.core;
    const diagonal = new MatrixBuilder();
    for (const [j, value] of cost.entries()) if (value !== 0) diagonal.add(j, j, curvature);
    const curved = { ...model, core: { ...model.core, hessian: diagonal.build(cost.length, cost.length) } };
    const truth = await new QuadraticSolver().solve(extensiveForm(curved).program, request);
    const result = await solve(curved, { method: "quadratic-newton" });
    expect(result.status, result.message).toBe("optimal");
    expectClose(result.objective, truth.objective, 1e-6);
  });
});
