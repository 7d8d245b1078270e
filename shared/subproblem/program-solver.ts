import type { Program } from "../model/model.ts";
import { LinearSolver } from "./linear-solver.ts";
import { QuadraticSolver } from "./quadratic-solver.ts";
import { type Request, type Solution, solveProgram } from "./solve-program.ts";

/** Solves one subproblem after another, each in the quickest way that gives a checked answer for its kind. */
export class ProgramSolver {
  readonly #linear = new LinearSolver();
  #quadratic: QuadraticSolver | undefined;

  solve(program: Program, request: Request): Promise<Solution> {
    if (!program.hessian) return this.#linear.solve(program, request);
    if (program.integer) return solveProgram(program, request);
    this.#quadratic ??= new QuadraticSolver();
    return this.#quadratic.solve(program, request);
  }
}
