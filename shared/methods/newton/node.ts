import { maxNorm } from "../../linalg/dense.ts";
import { MatrixBuilder } from "../../linalg/sparse.ts";
import type { Model, Program } from "../../model/model.ts";
import { gradientAt, roundingOf } from "../../model/program.ts";
import { Realization } from "../../model/realization.ts";
import type { Stop } from "../../rounds/method.ts";
import { type Infeasible, steepestRayProgram } from "../../subproblem/certificates.ts";
import { ProgramSolver } from "../../subproblem/program-solver.ts";
import type { Solution } from "../../subproblem/solve-program.ts";
import { culpritsOfProof } from "../conflicts.ts";
import { withCuts } from "../multistage/cut-program.ts";
import { type Cut, cutThrough, FEASIBILITY } from "../multistage/cuts.ts";
import type { StageProgram } from "../multistage/stages.ts";
import type { Barrier } from "./pieces.ts";

/** Which problem is solved on the tree: the model itself, unless one of these is set. */
export interface View {
  /** The steepest direction of length 1 along which the tree stays feasible and its cost does not curve. */
  readonly rays?: boolean;
  /** Any decisions that are feasible. */
  readonly costless?: boolean;
}

/** Of the leaving state u: ½ (u − center)ᵀ hessian (u − center) joins the cost, and ‖u − center‖∞ ≤ radius the rows. */
export interface Neighbourhood {
  readonly center: Float64Array;
  readonly hessian?: Float64Array;
  readonly radius: number;
}

/** Rounding leaves a computed Hessian a hair short of semidefinite, which this share of its diagonal makes up for. */
const REGULARIZATION = 1e-11;

/** Makes the nodes of one stage. Each is spoilt by the next. */
export class NodeMaker {
  readonly stage: StageProgram;
  readonly #realization: Realization;
  readonly #hasOffset: boolean;
  readonly #allowance: number;
  readonly #solver = new ProgramSolver();

  constructor(model: Model, stage: StageProgram) {
    this.stage = stage;
    this.#realization = new Realization({ ...model, core: stage.program, places: stage.places });
    this.#hasOffset = stage.places.some(({ kind }) => kind === "offset");
    // A stage puts up with more than the one before, so that a feasibility cut is never asked for twice.
    this.#allowance = 1e-9 + (1e-7 * stage.index) / (model.stages.length - 1);
  }

  make(values: Float64Array, state: Float64Array, view: View, scenario: () => number, stop: Stop): Node {
    let program = this.#realization.set(values);
    if (this.#hasOffset) program = { ...program, offset: program.offset - this.stage.coreOffset };
    if (view.costless) program = { ...program, offset: 0, cost: program.cost.map(() => 0), hessian: undefined };
    if (view.rays) program = withUnitRows(steepestRayProgram(program), program.matrix.rows);
    program.columnLower.set(state);
    program.columnUpper.set(state);
    const request = {
      describe: () => `a node of stage ${this.stage.name}`,
      tolerance: this.#allowance + roundingOf(state),
      stop,
    };
    return new Node({ ...this.stage, program }, state, scenario, (whole, basis) =>
      this.#solver.solve(whole, { ...request, basis }),
    );
  }
}

/** A stage with the data of one outcome, and the columns of the entering state fixed. */
export class Node {
  constructor(
    readonly stage: StageProgram,
    readonly state: Float64Array,
    /** One that passes through the node; −1 for the root. */
    private readonly scenario: () => number,
    readonly solve: (program: Program, basis: Uint8Array | undefined) => Promise<Solution>,
  ) {}

  leavingState(point: Float64Array): Float64Array {
    return Float64Array.from(this.stage.outgoing, (column) => point[column]);
  }

  /** The node's program with a last column θ for the cost-to-go, and a row for each cut. */
  programWith(cuts: readonly Cut[], { center, hessian, radius }: Neighbourhood): Program {
    const { outgoing, program } = this.stage;
    const whole = withCuts(this.stage, cuts, 1);
    const { cost, columnLower, columnUpper } = whole;
    outgoing.forEach((j, s) => {
      if (j < this.state.length) return;
      const inside = Math.max(columnLower[j], Math.min(columnUpper[j], center[s]));
      columnLower[j] = Math.max(columnLower[j], inside - radius);
      columnUpper[j] = Math.min(columnUpper[j], inside + radius);
    });
    if (!hessian && !program.hessian) return { ...whole, hessian: undefined };

    const builder = new MatrixBuilder();
    for (let j = 0, own = program.hessian; own && j < own.columns; j++) {
      for (let k = own.starts[j]; k < own.starts[j + 1]; k++) builder.add(own.indices[k], j, own.values[k]);
    }
    let { offset } = whole;
    for (let r = 0, size = outgoing.length; hessian && r < size; r++) {
      for (let s = 0; s < size; s++) {
        const value = hessian[r * size + s] * (r === s ? 1 + REGULARIZATION : 1);
        if (value !== 0 && s <= r) builder.add(outgoing[r], outgoing[s], value);
        cost[outgoing[r]] -= value * center[s];
        offset += (center[r] * value * center[s]) / 2;
      }
    }
    return { ...whole, offset, hessian: builder.build(cost.length, cost.length) };
  }

  /** Of a program's optimal value in the entering state: the reduced costs of its columns. */
  gradientOf(program: Program, primal: Float64Array, duals: Float64Array): Float64Array {
    return this.#reduced(gradientAt(program, primal).slice(0, this.state.length), program, duals);
  }

  /** The barrier on the entering state that a program's infeasibility gives. Its first cuts must be `barriers`. */
  barrierOf(program: Program, proof: Infeasible, barriers: readonly Barrier[]): Barrier {
    const { firstRow, firstColumn } = this.stage;
    const { rows } = this.stage.program.matrix;
    const scenario = this.scenario();
    const found = culpritsOfProof(
      proof,
      (row) => (row < rows ? [{ scenario, row: firstRow + row }] : (barriers[row - rows]?.culprits ?? [])),
      (column) => ({ scenario, column: firstColumn + column - this.state.length }),
    );
    const culprits = [...new Map(found.map((one) => [`${one.scenario} ${one.row} ${one.column}`, one])).values()];
    const gradient = new Float64Array(this.state.length);
    if (proof.cause !== "rows") return { intercept: 1, gradient, group: FEASIBILITY, culprits };
    this.#reduced(gradient, program, proof.multipliers);
    return { ...cutThrough(this.state, proof.violation, gradient, FEASIBILITY), culprits };
  }

  /** Subtracts Aᵀπ. What is only the rounding of its terms becomes 0, lest a solver scale it up to a real slope. */
  #reduced(slopes: Float64Array, { matrix }: Program, duals: Float64Array): Float64Array {
    const noise = 1e-14 * maxNorm(duals);
    for (let j = 0; j < slopes.length; j++) {
      let size = Math.abs(slopes[j]);
      for (let k = matrix.starts[j]; k < matrix.starts[j + 1]; k++) {
        const dual = duals[matrix.indices[k]];
        const term = Math.abs(dual) > noise ? matrix.values[k] * dual : 0;
        slopes[j] -= term;
        size += Math.abs(term);
      }
      if (Math.abs(slopes[j]) <= 1e-13 * size) slopes[j] = 0;
    }
    return slopes;
  }
}

/** Scales the rows from `first` on, which hold the Hessian, so that no curvature is small enough to pass for a tolerance. */
function withUnitRows(program: Program, first: number): Program {
  const { rows, indices, values } = program.matrix;
  const largest = new Float64Array(rows);
  indices.forEach((i, k) => {
    largest[i] = Math.max(largest[i], Math.abs(values[k]));
  });
  const scaled = values.map((value, k) => (indices[k] < first || value === 0 ? value : value / largest[indices[k]]));
  return { ...program, matrix: { ...program.matrix, values: scaled } };
}
