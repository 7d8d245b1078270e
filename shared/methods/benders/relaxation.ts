import { addScaled, maxNorm } from "../../linalg/dense.ts";
import type { Program } from "../../model/model.ts";
import { clampToBounds, roundingOf } from "../../model/program.ts";
import type { Stop } from "../../rounds/method.ts";
import { AT_LOWER, BASIC } from "../../subproblem/basis.ts";
import type { Infeasible } from "../../subproblem/certificates.ts";
import { ProgramSolver } from "../../subproblem/program-solver.ts";
import { type Culprit, culpritsOfProof } from "../conflicts.ts";
import { type Bundle, type Cut, newCut, violatedAt } from "./cuts.ts";
import { type Box, masterProgram } from "./master-program.ts";

export interface Minimum {
  readonly status: "optimal";
  readonly x: Float64Array;
  readonly value: number;
  /** How far the value may be off, for being the sum of the value at the center and a change from there. */
  readonly rounding: number;
  /** If x is not on the box, the value is the minimum without it too. */
  readonly onBox: boolean;
  /** The basis: the statuses of all but the cuts, and the dual value of each cut that is not basic. */
  readonly basis: Uint8Array;
  readonly tight: ReadonlyMap<Cut, number>;
}

export type Relaxed =
  | Minimum
  | { readonly status: "unbounded"; readonly direction: Float64Array }
  | { readonly status: "infeasible"; readonly culprits: readonly Culprit[] }
  | { readonly status: "stopped" };

/** A solve begins with the cuts that were tight or new within this many rounds. */
const RECENT_ROUNDS = 1;

/** Minimizes the first-stage cost plus the cuts. The program holds recent cuts only, and others once they are violated. */
export class Relaxation {
  readonly #firstStage: Program;
  readonly #solver = new ProgramSolver();

  constructor(firstStage: Program) {
    this.#firstStage = firstStage;
  }

  async minimize(bundle: Bundle, box: Box, stop: Stop): Promise<Relaxed> {
    const firstStage = this.#firstStage;
    const columns = firstStage.cost.length;
    // Well below what the scenarios put up with, so that a feasibility cut is never asked for twice.
    const tolerance = 1e-9 + roundingOf(box.center) / 4;
    let working = bundle.cuts.filter((cut) => cut.tight || cut.idle <= RECENT_ROUNDS);
    let basis = this.#startingBasis(bundle, working);
    for (;;) {
      const program = masterProgram(firstStage, bundle.groups, working, box);
      const solution = await this.#solver.solve(program, {
        describe: () => "the master problem",
        tolerance,
        basis,
        stop,
      });
      if (solution.status === "stopped") return solution;
      if (solution.status === "infeasible")
        return { status: "infeasible", culprits: this.#culprits(solution, working) };

      const inside = new Set(working);
      let entering = bundle.cuts.filter((cut) => !inside.has(cut));
      if (solution.status === "unbounded" && entering.length === 0) {
        const direction = solution.direction.slice(0, columns);
        const length = maxNorm(direction);
        return { status: "unbounded", direction: direction.map((value) => value / length) };
      }
      if (solution.status === "optimal") {
        const step = solution.primal.subarray(0, columns);
        const x = clampToBounds(
          box.bounds ?? firstStage,
          box.center.map((value, j) => value + step[j]),
        );
        basis = solution.basis ?? basis;
        entering = violatedAt(x, entering, { groups: bundle.groups, cuts: working });
        if (entering.length === 0) {
          const onBox = maxNorm(step) >= (1 - 1e-9) * box.radius;
          return {
            status: "optimal",
            x,
            value: solution.objective,
            rounding: 1e-14 * Math.abs(program.offset) + (solution.objective - solution.bound),
            onBox,
            ...splitBasis(basis, solution.duals, working),
          };
        }
      }
      working = [...working, ...entering];
      const extended = new Uint8Array(basis.length + entering.length).fill(BASIC);
      extended.set(basis);
      basis = extended;
    }
  }

  /** The last basis, in which the first cut of a group makes its θ basic. */
  #startingBasis({ groups, basis }: Bundle, working: readonly Cut[]): Uint8Array {
    const { rows, columns } = this.#firstStage.matrix;
    const own = columns + groups + rows;
    const statuses = new Uint8Array(own + working.length).fill(BASIC, columns + groups);
    if (basis) statuses.set(basis);
    working.forEach((cut, c) => {
      const first = cut.group >= 0 && statuses[columns + cut.group] !== BASIC && !cut.tight;
      if (first) statuses[columns + cut.group] = BASIC;
      if (first || cut.tight) statuses[own + c] = AT_LOWER;
    });
    return statuses;
  }

  #culprits(proof: Infeasible, working: readonly Cut[]): Culprit[] {
    const own = this.#firstStage.matrix.rows;
    return culpritsOfProof(
      proof,
      (row) => (row < own ? [{ scenario: -1, row }] : (working[row - own].culprits ?? [])),
      (column) => ({ scenario: -1, column }),
    );
  }
}

function splitBasis(statuses: Uint8Array, duals: Float64Array, cuts: readonly Cut[]): Pick<Minimum, "basis" | "tight"> {
  const own = statuses.length - cuts.length;
  const tight = new Map<Cut, number>();
  cuts.forEach((cut, c) => {
    if (statuses[own + c] !== BASIC) tight.set(cut, duals[duals.length - cuts.length + c]);
  });
  return { basis: statuses.slice(0, own), tight };
}

/** Makes a minimum's basis the one that the next solve starts from. */
export function adoptBasis(bundle: Bundle, { basis, tight }: Minimum): void {
  bundle.basis = basis;
  for (const cut of bundle.cuts) {
    cut.tight = tight.has(cut);
    if (cut.tight) cut.idle = 0;
  }
}

/**
 * The tight cuts, weighted by their duals and summed to a single cut, beside the tight feasibility cuts. Its minimum
 * over the whole first stage is a bound that takes next to no time.
 */
export function aggregate({ groups }: Bundle, { x, tight }: Minimum): Bundle {
  const sum = { intercept: 0, gradient: new Float64Array(x.length) };
  const cuts: Cut[] = [];
  // The weights of a group must total 1 for the sum to be valid, which the duals do only within a tolerance.
  const totals = new Float64Array(groups);
  const weightOf = (dual: number): number => Math.max(dual, Number.MIN_VALUE);
  for (const [cut, dual] of tight) if (cut.group >= 0) totals[cut.group] += weightOf(dual);
  for (const [cut, dual] of tight) {
    if (cut.group < 0) cuts.push(newCut(-1, cut));
    else {
      sum.intercept += (weightOf(dual) / totals[cut.group]) * cut.intercept;
      addScaled(sum.gradient, weightOf(dual) / totals[cut.group], cut.gradient);
    }
  }
  return { groups: 1, cuts: [newCut(0, sum), ...cuts] };
}
