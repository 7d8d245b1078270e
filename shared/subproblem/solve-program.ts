import { NumericalError } from "../model/errors.ts";
import type { Program } from "../model/model.ts";
import { isFeasible, objectiveAt } from "../model/program.ts";
import type { Stop } from "../rounds/method.ts";
import {
  crossedBounds,
  descends,
  farkasMultipliers,
  type Infeasible,
  leastViolationProgram,
  steepestRayProgram,
} from "./certificates.ts";
import { type HighsAnswer, HighsBinding, type HighsOptions } from "./highs.ts";

export type Solution =
  | {
      readonly status: "optimal";
      readonly objective: number;
      readonly bound: number;
      readonly primal: Float64Array;
      readonly duals: Float64Array;
      readonly basis?: Uint8Array;
    }
  | Infeasible
  | { readonly status: "unbounded"; readonly direction: Float64Array }
  | { readonly status: "stopped"; readonly objective: number; readonly bound: number; readonly primal?: Float64Array };

export interface Request {
  /** Names the program in an error. */
  readonly describe: () => string;
  readonly basis?: Uint8Array;
  /** For programs with integers, relative to max(1, |objective|). */
  readonly gap?: number;
  /** The objective is multiplied by this inside HiGHS, whose tolerances are absolute. */
  readonly costScale?: number;
  /** The primal tolerance of the first attempt; 1e-7 by default. */
  readonly tolerance?: number;
  readonly stop?: Stop;
}

/** Each retry starts from a clean solver and takes another path through it. */
const RETRIES: readonly HighsOptions[] = [
  { presolve: "off", qp_regularization_value: 1e-9 },
  { presolve: "off", simplex_strategy: 4, qp_regularization_value: 1e-5 },
  { presolve: "on", solver: "ipm" },
  { presolve: "off", simplex_scale_strategy: 0, primal_feasibility_tolerance: 1e-6 },
];

/**
 * Solves a linear, mixed-integer or convex quadratic program with HiGHS, and checks the answer: an optimum against
 * the rows, and a claim that there is none by a certificate.
 */
export async function solveProgram(program: Program, request: Request): Promise<Solution> {
  return crossedBounds(program) ?? solveWith(await HighsBinding.load(), program, request);
}

function solveWith(highs: HighsBinding, program: Program, request: Request): Solution {
  // The quadratic solver regularizes, and so may find an optimum where there is none.
  let diagnosed = program.hessian !== undefined;
  let diagnosis = diagnosed ? diagnose(highs, program, request) : undefined;

  const details: string[] = [];
  for (const options of attempts(program, request)) {
    if (diagnosis) return diagnosis;
    const answer = runScaled(
      highs,
      program,
      options,
      details.length === 0 ? request : { ...request, basis: undefined },
    );
    const solution = accept(program, answer, request.costScale ?? 1);
    if (solution) return solution;
    if (!diagnosed) diagnosis = diagnose(highs, program, request);
    diagnosed = true;
    // The relaxation has an optimum, so the integers are at fault. Presolve alone is not trusted with that verdict.
    if (!diagnosis && program.integer && answer.verdict === "no-optimum" && options.presolve === "off") {
      return { status: "infeasible", cause: "integers" };
    }
    details.push(answer.verdict === "optimal" ? "an optimum that violates the rows" : answer.detail);
  }
  throw new NumericalError(`HiGHS could not solve ${request.describe()}: ${details.join(", ")}`, highs.dump(program));
}

function attempts(program: Program, { gap = 0, costScale = 1, tolerance = 1e-7 }: Request): HighsOptions[] {
  const common = {
    mip_rel_gap: gap,
    mip_abs_gap: gap * costScale,
    // The active-set method can stall on a semidefinite Hessian.
    qp_iteration_limit: Math.min(2 ** 30, 10_000 + 100 * (program.matrix.rows + program.matrix.columns)),
  };
  // Naming a solver would make HiGHS drop the integers or the quadratic terms.
  const retries = RETRIES.filter(({ solver }) => !solver || !(program.integer || program.hessian));
  return [{ primal_feasibility_tolerance: tolerance }, ...retries].map((options) => ({ ...common, ...options }));
}

function runScaled(highs: HighsBinding, program: Program, options: HighsOptions, request: Request): HighsAnswer {
  const { costScale = 1 } = request;
  if (costScale === 1) return highs.run(program, options, request);
  const scale = (values: Float64Array): Float64Array => values.map((value) => value * costScale);
  const hessian = program.hessian && { ...program.hessian, values: scale(program.hessian.values) };
  const scaled = { ...program, offset: program.offset * costScale, cost: scale(program.cost), hessian };
  return highs.run(scaled, options, request);
}

function accept(program: Program, answer: HighsAnswer, costScale: number): Solution | undefined {
  const primal = answer.primal && isFeasible(program, answer.primal) ? answer.primal : undefined;
  const objective = primal ? objectiveAt(program, primal) : Infinity;
  const bound = answer.bound === undefined ? undefined : Math.min(objective, answer.bound / costScale);
  if (answer.verdict === "stopped") return { status: "stopped", objective, bound: bound ?? -Infinity, primal };
  if (answer.verdict !== "optimal" || !primal || !answer.duals) return undefined;
  const duals = answer.duals.map((dual) => dual / costScale);
  return { status: "optimal", objective, bound: bound ?? objective, primal, duals, basis: answer.basis };
}

const STOPPED: Solution = { status: "stopped", objective: Infinity, bound: -Infinity };

/** Proves the program infeasible or unbounded. Undefined if its continuous relaxation is neither. */
function diagnose(highs: HighsBinding, program: Program, request: Request): Solution | undefined {
  const { stop, tolerance = 1e-7 } = request;
  const precise = { presolve: "off", primal_feasibility_tolerance: 1e-9, dual_feasibility_tolerance: 1e-9 };
  const nearest = highs.run(leastViolationProgram(program), precise, { stop });
  if (nearest.verdict === "stopped") return STOPPED;
  const violation = nearest.primal?.at(-1);
  if (violation === undefined || !nearest.duals) return undefined;
  if (violation > tolerance) {
    return { status: "infeasible", cause: "rows", multipliers: farkasMultipliers(nearest.duals), violation };
  }

  const { verdict, primal: direction } = highs.run(steepestRayProgram(program), precise, { stop });
  if (verdict === "stopped") return STOPPED;
  if (!direction || !descends(program.cost, direction)) return undefined;
  if (program.integer) {
    // With rational data, a feasible integer program is unbounded if its relaxation is (Meyer, 1974).
    const any = solveWith(highs, { ...program, cost: new Float64Array(program.cost.length) }, request);
    if (any.status !== "optimal") return any.status === "stopped" ? STOPPED : any;
  }
  return { status: "unbounded", direction };
}
