import { addScaled, concatenate, dot } from "../../linalg/dense.ts";
import { addProduct, addTransposedProduct, positionOf, type SparseMatrix } from "../../linalg/sparse.ts";
import { NumericalError } from "../../model/errors.ts";
import type { Program } from "../../model/model.ts";
import { gradientAt } from "../../model/program.ts";
import { rowBound } from "../../model/realization.ts";
import type { Stop } from "../../rounds/method.ts";
import { allowanceAt } from "../../subproblem/batch-engine.ts";
import { crossedBounds, dualObjective, type Infeasible, supportOf } from "../../subproblem/certificates.ts";
import { ProgramSolver } from "../../subproblem/program-solver.ts";
import type { Solution } from "../../subproblem/solve-program.ts";
import { columnsOf, ownHessian, withCuts } from "./cut-program.ts";
import { type Cut, FEASIBILITY } from "./cuts.ts";
import { type Basis, basisOfStatuses, statusesOfBasis } from "./stage-basis.ts";
import { StageEngine } from "./stage-engine.ts";
import type { StageProgram } from "./stages.ts";

export type StageStatus = "optimal" | "infeasible" | "unbounded" | "stopped";

/** Why an outcome has no decision at a state. */
export interface Obstacle {
  /** On the entering state, where it is `violation`. */
  readonly cut: Cut;
  readonly violation: number;
  /** The core rows and the loaded cuts that conflict, or the core column whose bounds cross. */
  readonly rows: readonly number[];
  readonly cuts: readonly number[];
  readonly column?: number;
}

/** A box that holds no decision is widened by this factor, at most so many times. */
const WIDENING = 8;
const MOST_WIDENINGS = 24;
const MOST_LENIENCY = 8;

/**
 * Solves a stage with its cuts, for one outcome and one entering state after another:
 *
 *     solver.load(stage, cuts);
 *     solver.moveTo(state);
 *     const status = solver.solveQuickly(values) ?? (await solver.solveCarefully(values));
 *
 * Each solve starts from the basis of the last, and the quick one allocates nothing. What a solve finds is in the fields,
 * whose arrays the next one overwrites. `load` starts afresh: nothing solved before it has any effect on what follows.
 */
export class StageSolver {
  /** Polled during long solves. */
  stop: Stop = () => false;
  /** A lower bound on the stage's cost plus the cost-to-go; −Infinity while a group has no cut, or if unbounded. */
  value = 0;
  /** The stage's own cost at `decision`. */
  cost = 0;
  /** The stage's own columns, and the θ of each group. */
  decision: Float64Array = new Float64Array();
  estimates: Float64Array = new Float64Array();
  nextState: Float64Array = new Float64Array();
  /** Of the stage's rows, and then of the cuts. */
  duals: Float64Array = new Float64Array();
  solves = 0;

  readonly #engine = new StageEngine();
  #fallback: ProgramSolver | undefined;
  #stage!: StageProgram;
  /** The program with cuts, which shows the outcome last solved; its state's columns T; and the rest, for a state of 0. */
  #whole!: Program;
  #technology!: SparseMatrix;
  #recourse!: Program;
  #offset = 0;
  /** Of each random entry in the whole matrix. */
  #positions: number[] = [];
  /** The whole program's columns: the state, the decision and the estimates. */
  #point = new Float64Array();
  #state = new Float64Array();
  #hasAllEstimates = false;
  /** The engine holds the stage and its basis. Otherwise the basis is in `#statuses`. */
  #isQuick = false;
  #statuses: Uint8Array | undefined;
  /** The Hessian of the columns of `#recourse`. */
  #curvature: SparseMatrix | undefined;
  #proof: Infeasible | undefined;

  /** The last stage has no cost-to-go, and so no groups. */
  load(stage: StageProgram, cuts: readonly Cut[], groups: number): void {
    const states = stage.incoming.length;
    const { columns } = stage.program.matrix;
    const whole = withCuts(stage, cuts, groups);
    this.#stage = stage;
    this.#whole = whole;
    this.#offset = whole.offset;
    this.#technology = columnsOf(whole.matrix, 0, states);
    this.#recourse = {
      ...whole,
      cost: whole.cost.subarray(states),
      columnLower: whole.columnLower.subarray(states),
      columnUpper: whole.columnUpper.subarray(states),
      matrix: columnsOf(whole.matrix, states),
    };
    this.#positions = stage.places.map((p) => (p.kind === "matrix" ? positionOf(whole.matrix, p.row, p.column) : -1));
    this.#point = new Float64Array(columns + groups);
    this.#state = this.#point.subarray(0, states);
    this.decision = this.#point.subarray(states, columns);
    this.estimates = this.#point.subarray(columns);
    this.nextState = new Float64Array(stage.outgoing.length);
    this.duals = new Float64Array(whole.matrix.rows);
    this.#hasAllEstimates = whole.columnUpper.subarray(columns).every((upper) => upper > 0);
    this.#isQuick = !stage.program.hessian && !crossedBounds(this.#recourse);
    this.#statuses = undefined;
    this.#curvature = stage.program.hessian && ownHessian(stage.program.hessian, states, groups);
    if (this.#isQuick) this.#engine.load(this.#recourse, this.#technology, stage.places, () => this.stop());
  }

  /** Sets the entering state. It must follow each `load`. */
  moveTo(state: Float64Array): void {
    this.#state.set(state);
    if (this.#isQuick) this.#engine.moveTo(state);
  }

  /** With the engine alone. Undefined where that does not settle it, as in every quadratic or unbounded stage. */
  solveQuickly(values: Float64Array): "optimal" | "infeasible" | undefined {
    if (!this.#isQuick) return undefined;
    const verdict = this.#engine.solve(values, this.#point, this.duals);
    if (verdict !== "optimal" && verdict !== "infeasible") return undefined;
    this.#realize(values);
    const { result } = this.#engine;
    if (verdict === "optimal") this.#conclude(this.#offset + result);
    else this.#proof = { status: "infeasible", cause: "rows", multipliers: this.duals, violation: result };
    return verdict;
  }

  /**
   * Builds the program in full. If it is unbounded, which more cuts may cure, `decision` is the best one with no value
   * beyond ±radius, or beyond the least multiple of that which leaves one.
   */
  async solveCarefully(values: Float64Array, radius = 1): Promise<StageStatus> {
    this.#realize(values);
    const program = this.#programAtState();
    const solution = await this.#solve(program);
    if (solution.status === "infeasible") this.#proof = solution;
    if (solution.status === "optimal") this.#adopt(solution, solution.bound);
    if (solution.status !== "unbounded") return solution.status;
    for (let widenings = 0; widenings < MOST_WIDENINGS; widenings++) {
      // The program is feasible, but perhaps only just, and another path of pivots may miss that by a little more.
      const leniency = Math.min(2 ** widenings, MOST_LENIENCY);
      const boxed = await this.#solve(inBox(program, this.decision.length, radius * WIDENING ** widenings), leniency);
      if (boxed.status === "stopped") return "stopped";
      if (boxed.status !== "optimal") continue;
      this.#adopt(boxed, -Infinity);
      return "unbounded";
    }
    throw new NumericalError(`stage ${this.#stage.name} seems unbounded, but no decision was found for it`);
  }

  /** After `optimal`: sum += weight · (the gradient of `value` in the entering state), which is −Tᵀπ + (Q z) of the state. */
  addGradient(sum: Float64Array, weight: number): void {
    addTransposedProduct(sum, -weight, this.#technology, this.duals);
    const { program } = this.#stage;
    if (program.hessian?.starts[sum.length])
      addScaled(sum, weight, gradientAt(program, this.#point).subarray(0, sum.length));
  }

  /** After `infeasible`. */
  obstacle(): Obstacle {
    const { firstRow, firstColumn, program } = this.#stage;
    const proof = this.#proof;
    const gradient = new Float64Array(this.#state.length);
    const hopeless = { cut: { intercept: 1, gradient, group: FEASIBILITY }, violation: 1, rows: [], cuts: [] };
    if (!proof || proof.cause === "integers") return hopeless;
    if (proof.cause === "column-bounds") return { ...hopeless, column: firstColumn + proof.index };
    if (proof.cause !== "rows") return { ...hopeless, rows: [firstRow + proof.index] };
    addTransposedProduct(gradient, -1, this.#technology, proof.multipliers);
    const support = supportOf(proof.multipliers);
    const { rows } = program.matrix;
    return {
      cut: { intercept: dualObjective(this.#recourse, proof.multipliers), gradient, group: FEASIBILITY },
      violation: proof.violation,
      rows: support.filter((i) => i < rows).map((i) => firstRow + i),
      cuts: support.filter((i) => i >= rows).map((i) => i - rows),
    };
  }

  /** A copy of the present basis, or `into` overwritten if it fits. */
  saveBasis(into?: Basis): Basis {
    return this.#isQuick ? this.#engine.saveBasis(into) : basisOfStatuses(this.#statuses ?? new Uint8Array());
  }

  /** Takes a basis that was saved with the same groups and the first few of the same cuts. Any other is harmless. */
  loadBasis(basis: Basis): void {
    const { rows, columns } = this.#recourse.matrix;
    if (this.#isQuick) this.#engine.loadBasis(basis);
    else if (basis.length > 1) this.#statuses = statusesOfBasis(basis, columns + rows) ?? this.#statuses;
  }

  /** Since the last call. */
  takePivots(): number {
    return this.#engine.takePivots();
  }

  #realize(values: Float64Array): void {
    const { places, coreOffset } = this.#stage;
    const whole = this.#whole;
    this.solves++;
    for (let p = 0; p < places.length; p++) {
      const place = places[p];
      if (place.kind === "rhs") {
        whole.rowLower[place.row] = rowBound(values[p], place.lowerOffset);
        whole.rowUpper[place.row] = rowBound(values[p], place.upperOffset);
      } else if (place.kind === "matrix") whole.matrix.values[this.#positions[p]] = values[p];
      else if (place.kind === "offset") this.#offset = values[p] - coreOffset;
      else if (place.kind === "cost") whole.cost[place.column] = values[p];
      else (place.kind === "lower" ? whole.columnLower : whole.columnUpper)[place.column] = values[p];
    }
  }

  /** With the state s fixed, the rows shift by T s, the cross terms C s join the costs, and ½ sᵀMs the offset. */
  #programAtState(): Program {
    const recourse = this.#recourse;
    const state = this.#state;
    const [rowLower, rowUpper] = [recourse.rowLower.slice(), recourse.rowUpper.slice()];
    addProduct(rowLower, -1, this.#technology, state);
    addProduct(rowUpper, -1, this.#technology, state);
    const linear = { ...recourse, offset: this.#offset, rowLower, rowUpper };
    const { hessian } = this.#stage.program;
    if (!hessian || hessian.starts[state.length] === 0) return { ...linear, hessian: this.#curvature };
    const slopes = gradientAt({ ...this.#whole, hessian }, concatenate(state, new Float64Array(recourse.cost.length)));
    return {
      ...linear,
      offset: this.#offset + dot(state, slopes) / 2,
      cost: slopes.subarray(state.length),
      hessian: this.#curvature,
    };
  }

  #solve(program: Program, leniency = 1): Promise<Solution> {
    this.#fallback ??= new ProgramSolver();
    return this.#fallback.solve(program, {
      describe: () => `a node of stage ${this.#stage.name}`,
      tolerance: leniency * allowanceAt(this.#state),
      basis: this.#isQuick ? this.#engine.statuses() : this.#statuses,
      stop: this.stop,
    });
  }

  #adopt({ primal, duals, basis }: Extract<Solution, { status: "optimal" }>, value: number): void {
    this.#point.set(primal, this.#state.length);
    this.duals.set(duals);
    if (basis && this.#isQuick) this.#engine.loadStatuses(basis);
    else this.#statuses = basis;
    this.#conclude(value);
  }

  #conclude(value: number): void {
    const { outgoing, program } = this.#stage;
    const { cost, columnLower, columnUpper } = this.#whole;
    const point = this.#point;
    let total = this.#offset;
    for (let j = this.#state.length, end = program.cost.length; j < end; j++) {
      if (point[j] < columnLower[j]) point[j] = columnLower[j];
      else if (point[j] > columnUpper[j]) point[j] = columnUpper[j];
      total += cost[j] * point[j];
    }
    if (program.hessian) total += halfSquare(program.hessian, point);
    for (let s = 0; s < outgoing.length; s++) this.nextState[s] = point[outgoing[s]];
    this.cost = total;
    this.value = this.#hasAllEstimates ? value : -Infinity;
  }
}

/** ½ xᵀQx, from the lower triangle of Q. */
function halfSquare({ columns, starts, indices, values }: SparseMatrix, x: Float64Array): number {
  let sum = 0;
  for (let j = 0; j < columns; j++) {
    for (let k = starts[j]; k < starts[j + 1]; k++)
      sum += (indices[k] === j ? 0.5 : 1) * values[k] * x[indices[k]] * x[j];
  }
  return sum;
}

/** The first `columns` columns get a bound where they have none. */
function inBox(program: Program, columns: number, radius: number): Program {
  const { columnLower: lower, columnUpper: upper } = program;
  return {
    ...program,
    columnLower: lower.map((bound, j) => (j < columns && bound === -Infinity ? Math.min(0, upper[j]) - radius : bound)),
    columnUpper: upper.map((bound, j) => (j < columns && bound === Infinity ? Math.max(0, lower[j]) + radius : bound)),
  };
}
