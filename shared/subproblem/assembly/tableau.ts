import { Doubles, Integers } from "../../linalg/assembly/arrays";
import { BasisFactor } from "../../linalg/assembly/factor";
import { addScaled, larger, maxNorm } from "../../linalg/assembly/kernels";
import { Matrix } from "../../linalg/assembly/matrix";

/** Tolerances start at the first value, follow the rounding error of large solutions, and stop at the second. */
const TIGHTEST: f64 = 1e-9;
const LOOSEST: f64 = 1e-7;
export const ROUNDING: f64 = 1e-14;

/**
 * A scaled linear program  min cᵀx,  A x + s = 0,  with bounds on x and on the logicals s, and a basic solution of it.
 * Variables are numbered x first, then s.
 */
export class Tableau {
  rows: i32;
  columns: i32;
  variables: i32;
  cost: Doubles;
  lower: Doubles;
  upper: Doubles;

  /** Two sets of `words` elements each, which are the whole basis: the basic variables, and those at an upper bound. */
  words: i32;
  isBasic: Integers;
  isAtUpper: Integers;
  factor: BasisFactor;
  isFactored: bool = false;

  /** By variable: the value of a nonbasic one, and 1 if it is free to rise or to fall. All 0 for a basic one. */
  value: Doubles;
  rises: Doubles;
  falls: Doubles;
  reducedCost: Doubles;
  /** The reduced costs are those of the basis and the true costs, and `dualViolation` is the worst wrong sign among them. */
  dualsAreCurrent: bool = false;
  dualViolation: f64 = 0;

  /** By row of the basis. */
  basicValue: Doubles;
  basicLower: Doubles;
  basicUpper: Doubles;

  /** 1, or the largest cost where all are smaller. Whatever is measured in prices shrinks with it. */
  priceUnit: f64 = 1;
  /** What rounding may leave in the basic values and the reduced costs. When strict, nothing more is tolerated. */
  primalRounding: f64 = 0;
  dualRounding: f64 = 0;
  isStrict: bool = false;
  /** Row and column of the tableau at a pivot, and scratch space as long as a column. */
  pivotRow: Doubles;
  pivotColumn: Doubles;
  work: Doubles;
  pivots: i32 = 0;

  constructor(public matrix: Matrix) {
    const rows = matrix.rows;
    const variables = matrix.columns + rows;
    const words = (variables + 31) >> 5;
    const basis = Integers.create(2 * words);
    this.rows = rows;
    this.columns = matrix.columns;
    this.variables = variables;
    this.cost = Doubles.create(variables);
    this.lower = Doubles.create(variables);
    this.upper = Doubles.create(variables);
    this.words = words;
    this.isBasic = basis;
    this.isAtUpper = basis.from(words);
    this.factor = new BasisFactor(matrix);
    this.value = Doubles.create(variables);
    this.rises = Doubles.create(variables);
    this.falls = Doubles.create(variables);
    this.reducedCost = Doubles.create(variables);
    this.basicValue = Doubles.create(rows);
    this.basicLower = Doubles.create(rows);
    this.basicUpper = Doubles.create(rows);
    this.pivotRow = Doubles.create(variables);
    this.pivotColumn = Doubles.create(rows);
    this.work = Doubles.create(rows);
  }

  get primalTolerance(): f64 {
    return min(LOOSEST, this.primalRounding + (this.isStrict ? 0 : TIGHTEST));
  }

  get dualTolerance(): f64 {
    return min(LOOSEST, this.dualRounding + (this.isStrict ? 0 : TIGHTEST * this.priceUnit));
  }

  /** The setters take unscaled values. */
  setCost(column: i32, cost: f64): void {
    const scaled = cost * this.matrix.columnScale[column];
    if (scaled !== this.cost[column]) this.dualsAreCurrent = false;
    this.cost[column] = scaled;
  }

  setColumnBounds(column: i32, lower: f64, upper: f64): void {
    const scale = this.matrix.columnScale[column];
    this.setBounds(column, lower / scale, upper / scale);
  }

  @inline
  setRowBounds(row: i32, lower: f64, upper: f64): void {
    const scale = this.matrix.rowScale[row];
    this.setBounds(this.columns + row, -upper * scale, -lower * scale);
  }

  @inline
  private setBounds(variable: i32, lower: f64, upper: f64): void {
    this.lower[variable] = lower;
    this.upper[variable] = upper;
    if (this.isBasic.has(variable)) return;
    const rises = this.rises[variable];
    const falls = this.falls[variable];
    this.place(variable);
    if (this.rises[variable] > rises || this.falls[variable] > falls) this.dualsAreCurrent = false;
  }

  /** Puts a nonbasic variable at the bound that its status names, or else at the other one, or else at 0. */
  @inline
  place(variable: i32): void {
    const lower = this.lower[variable];
    const upper = this.upper[variable];
    const atUpper = upper < Infinity && (lower === -Infinity || this.isAtUpper.has(variable));
    const value = atUpper ? upper : lower > -Infinity ? lower : 0;
    this.value[variable] = value;
    this.rises[variable] = <f64>(value < upper);
    this.falls[variable] = <f64>(value > lower);
  }

  makeNonbasic(variable: i32, atUpper: bool): void {
    this.isBasic.include(variable, false);
    this.isAtUpper.include(variable, atUpper);
    this.place(variable);
  }

  makeBasic(variable: i32): void {
    this.isBasic.include(variable, true);
    this.isAtUpper.include(variable, false);
    this.value[variable] = 0;
    this.rises[variable] = 0;
    this.falls[variable] = 0;
  }

  /** Takes a basis in the layout of `isBasic` and `isAtUpper`. If it is the present one, factors and duals are kept. */
  adopt(basis: Integers): void {
    const atUpper = basis.from(this.words);
    for (let word = 0; word < this.words; word++) {
      const exchanged = basis[word] ^ this.isBasic[word];
      const changed = exchanged | (atUpper[word] ^ this.isAtUpper[word]);
      if (exchanged !== 0) this.isFactored = false;
      if (changed !== 0) this.dualsAreCurrent = false;
      for (let bits = changed; bits !== 0; bits &= bits - 1) {
        const variable = (word << 5) + ctz(bits);
        if (basis.has(variable)) this.makeBasic(variable);
        else this.makeNonbasic(variable, atUpper.has(variable));
      }
    }
  }

  adoptLogicalBasis(): void {
    for (let j = 0; j < this.columns; j++) this.makeNonbasic(j, this.cost[j] < 0);
    for (let v = this.columns; v < this.variables; v++) this.makeBasic(v);
    this.forget();
  }

  /** What follows then depends on the program and the basis alone. */
  forget(): void {
    this.isFactored = false;
    this.dualsAreCurrent = false;
  }

  /** Changes the order of the basis, so basic values must be computed again. False if it had to be repaired. */
  refactor(): bool {
    let regular = true;
    while (!this.factor.factor(this.isBasic)) {
      for (let v = 0; v < this.variables; v++) if (this.isBasic.has(v)) this.makeNonbasic(v, false);
      for (let i = 0; i < this.rows; i++) this.makeBasic(this.factor.basic[i]);
      this.dualsAreCurrent = false;
      regular = false;
    }
    this.isFactored = true;
    return regular;
  }

  /** y += scale · N x_N */
  addNonbasicColumns(y: Doubles, scale: f64): void {
    const value = this.value;
    const zero = f64x2.splat(0);
    for (let j = 0, columns = this.columns; j < columns; j += 2) {
      if (!v128.any_true(f64x2.ne(value.pair(j), zero))) continue;
      this.matrix.addColumn(y, scale * value[j], j);
      if (j + 1 < columns) this.matrix.addColumn(y, scale * value[j + 1], j + 1);
    }
    addScaled(y, scale, value.from(this.columns), this.rows);
  }

  /** x_B = −B⁻¹ N x_N */
  computePrimal(): void {
    const basic = this.factor.basic;
    const lower = this.lower;
    const upper = this.upper;
    this.basicValue.fill(0, this.rows);
    this.addNonbasicColumns(this.basicValue, -1);
    this.factor.solve(this.basicValue);
    for (let i = 0, rows = this.rows; i < rows; i++) {
      this.basicLower[i] = lower[basic[i]];
      this.basicUpper[i] = upper[basic[i]];
    }
    this.primalRounding = ROUNDING * larger(1e-2, maxNorm(this.basicValue, this.rows));
  }

  /** d = c − [A I]ᵀy with Bᵀy = c_B. False if the residual, which is d on the basic variables, is not small. */
  computeDuals(): bool {
    const basic = this.factor.basic;
    const cost = this.cost;
    const reducedCost = this.reducedCost;
    const rises = this.rises;
    const falls = this.falls;
    for (let i = 0, rows = this.rows; i < rows; i++) this.work[i] = cost[basic[i]];
    this.factor.solveAndPrice(this.work, reducedCost);
    const size = maxNorm(reducedCost.from(this.columns), this.rows);
    let worst = f64x2.splat(0);
    for (let v = 0, variables = this.variables; v < variables; v += 2) {
      const d = f64x2.sub(cost.pair(v), reducedCost.pair(v));
      reducedCost.setPair(v, d);
      worst = f64x2.pmax(worst, f64x2.pmax(f64x2.mul(f64x2.neg(d), rises.pair(v)), f64x2.mul(d, falls.pair(v))));
    }
    let residual: f64 = 0;
    for (let i = 0, rows = this.rows; i < rows; i++) residual += abs(reducedCost[basic[i]]);
    this.dualRounding = 10 * ROUNDING * larger(this.priceUnit, size);
    this.dualViolation = larger(f64x2.extract_lane(worst, 0), f64x2.extract_lane(worst, 1));
    this.dualsAreCurrent = residual <= this.residualLimit(size);
    return this.dualsAreCurrent;
  }

  /** For the sum of the residuals of a solution whose largest value has this size. NaN never passes. */
  residualLimit(size: f64): f64 {
    return 10 * TIGHTEST + 10 * ROUNDING * size * sqrt(<f64>this.rows);
  }

  computePivotRow(row: i32): void {
    this.factor.priceRow(row, this.work, this.pivotRow);
  }

  /** Another vector, if there is one, is multiplied by B⁻¹ on the way. */
  computePivotColumn(variable: i32, other: Doubles | null = null): void {
    this.pivotColumn.fill(0, this.rows);
    this.matrix.addColumn(this.pivotColumn, 1, variable);
    if (other) this.factor.solveBoth(this.pivotColumn, other);
    else this.factor.solve(this.pivotColumn);
  }

  /** The pivot is computed twice, by row and by column. They differ once the factors have lost accuracy. */
  pivotsAgree(row: i32, entering: i32): bool {
    return abs(this.pivotColumn[row] - this.pivotRow[entering]) <= 1e-7 * abs(this.pivotColumn[row]);
  }

  /** One pivot: the entering variable moves until the basic one of `row` is at a bound, and takes its place. */
  exchange(row: i32, entering: i32, toUpper: bool): void {
    const leaving = this.factor.basic[row];
    const bound = toUpper ? this.basicUpper[row] : this.basicLower[row];
    const step = (this.basicValue[row] - bound) / this.pivotColumn[row];
    addScaled(this.basicValue, -step, this.pivotColumn, this.rows);
    this.basicValue[row] = this.value[entering] + step;
    this.basicLower[row] = this.lower[entering];
    this.basicUpper[row] = this.upper[entering];

    const dualStep = this.reducedCost[entering] / this.pivotRow[entering];
    addScaled(this.reducedCost, -dualStep, this.pivotRow, this.variables);
    this.reducedCost[entering] = 0;
    this.reducedCost[leaving] = -dualStep;

    this.makeBasic(entering);
    this.makeNonbasic(leaving, toUpper);
    this.factor.update(row, entering, this.pivotColumn);
    this.dualsAreCurrent = false;
    this.pivots++;
  }
}
