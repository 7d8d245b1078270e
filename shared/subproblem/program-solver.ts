import type { Program } from "../model/model.ts";
import { LinearSolver } from "./linear-solver.ts";
import { type Request, type Solution, solveProgram } from "./solve-program.ts";

/** Solves one subproblem after another, each in the quickest way that gives a checked answer for its kind. */
export class ProgramSolver {
  readonly #linear = new LinearSolver();

  solve(program: Program, request: Request): Promise<Solution> {
    return program.hessian ? solveProgram(program, request) : this.#linear.solve(program, request);
  }
}
