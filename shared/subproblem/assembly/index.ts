// The module's exports. An instance holds one program at a time; the host reads and writes its arrays in place.
import { Doubles, Integers } from "../../linalg/assembly/arrays";
import { Hessian } from "../../linalg/assembly/hessian";
import { maxNorm } from "../../linalg/assembly/kernels";
import { Matrix } from "../../linalg/assembly/matrix";
import { ActiveSet } from "./active-set";
import { BranchAndBound } from "./branch-and-bound";
import { Bounds, Recourse } from "./recourse";
import { Simplex } from "./simplex";
import { Tableau } from "./tableau";
import { Verdict } from "./verdict";

let matrix!: Matrix;
let tableau!: Tableau;
let simplex!: Simplex;
let recourse!: Recourse;
let branchAndBound!: BranchAndBound;
let bounds!: Bounds;
let cost!: Doubles;
let basisInput!: Integers;
let columnOutput!: Doubles;
let rowOutput!: Doubles;
/** The same object as `simplex`, where the program is quadratic. */
let activeSet: ActiveSet | null = null;

/** Releases the last program, and makes room for a new one. A linear one has −1 entries in its Hessian. */
export function create(
  rows: i32,
  columns: i32,
  entries: i32,
  places: i32,
  firstColumns: i32,
  hessianEntries: i32,
): void {
  heap.reset();
  matrix = new Matrix(rows, columns, entries);
  tableau = new Tableau(matrix);
  activeSet = hessianEntries < 0 ? null : new ActiveSet(tableau, new Hessian(columns, hessianEntries));
  simplex = hessianEntries < 0 ? new Simplex(tableau) : changetype<Simplex>(activeSet);
  bounds = new Bounds(rows, columns);
  recourse = new Recourse(tableau, simplex, places, firstColumns, bounds);
  cost = Doubles.create(columns);
  basisInput = Integers.create(2 * tableau.words);
  columnOutput = Doubles.create(columns);
  rowOutput = Doubles.create(rows);
}

/** The numbers are those of `ARRAYS` in ../engine.ts. */
export function addressOf(array: i32): usize {
  return [
    changetype<usize>(matrix.starts),
    changetype<usize>(matrix.indices),
    changetype<usize>(matrix.values),
    changetype<usize>(cost),
    changetype<usize>(bounds.columnLower),
    changetype<usize>(bounds.columnUpper),
    changetype<usize>(bounds.rowLower),
    changetype<usize>(bounds.rowUpper),
    changetype<usize>(basisInput),
    changetype<usize>(tableau.isBasic),
    changetype<usize>(columnOutput),
    changetype<usize>(rowOutput),
    changetype<usize>(recourse.places),
    changetype<usize>(recourse.offsets),
    changetype<usize>(recourse.values),
    changetype<usize>(recourse.decision),
    changetype<usize>(recourse.fixedShift),
    changetype<usize>(recourse.gradient),
  ][array];
}

/** The numbers are those of `QUADRATIC_ARRAYS` in ../engine.ts. */
export function quadraticAddressOf(array: i32): usize {
  const method = activeSet as ActiveSet;
  return [
    changetype<usize>(method.hessian.starts),
    changetype<usize>(method.hessian.indices),
    changetype<usize>(method.hessian.values),
    changetype<usize>(method.costShift),
    changetype<usize>(method.pointSum),
    changetype<usize>(method.packed),
  ][array];
}

/** Call once the program is filled in. Starts from the basis of logicals. */
export function prepare(): void {
  matrix.prepare();
  recourse.prepare();
  if (activeSet) (activeSet as ActiveSet).prepare();
  for (let j = 0; j < matrix.columns; j++) tableau.setCost(j, cost[j]);
  const largestCost = maxNorm(tableau.cost, matrix.columns);
  if (largestCost > 0) tableau.priceUnit = min(1, largestCost);
  for (let j = 0; j < matrix.columns; j++) tableau.setColumnBounds(j, bounds.columnLower[j], bounds.columnUpper[j]);
  recourse.moveDecision();
  tableau.adoptLogicalBasis();
}

/** A violation that nothing can mend is put up with below this. */
export function allow(violation: f64): void {
  simplex.dual.allowance = violation;
}

/** Takes the basis in `basisInput`, unless it has the wrong number of basic variables. */
export function readBasis(): void {
  if (activeSet) {
    (activeSet as ActiveSet).adopt(basisInput);
    return;
  }
  let basics = 0;
  for (let word = 0; word < tableau.words; word++) basics += popcnt(basisInput[word]);
  if (basics === tableau.rows) tableau.adopt(basisInput);
}

/** Drops all that earlier solves have left, the basis included. */
export function reset(): void {
  for (let j = 0; j < matrix.columns; j++) tableau.setCost(j, cost[j]);
  simplex.reset();
}

export function solve(): Verdict {
  return simplex.solve();
}

/** Writes what a verdict comes with to the outputs, and returns the objective or the violation. */
export function writeSolution(verdict: Verdict): f64 {
  if (verdict !== Verdict.Infeasible) simplex.writeColumns(columnOutput, verdict === Verdict.Unbounded);
  if (verdict !== Verdict.Unbounded) simplex.writeRows(rowOutput, verdict === Verdict.Infeasible);
  return verdict === Verdict.Infeasible ? simplex.dual.violation : simplex.objective;
}

/** Of the optimum of a quadratic program. */
export function gap(): f64 {
  return (activeSet as ActiveSet).gap;
}

/** Makes room for a search, and returns the address of the flags of the integer columns. */
export function openSearch(): usize {
  branchAndBound = new BranchAndBound(tableau, simplex, columnOutput);
  return changetype<usize>(branchAndBound.domain.isInteger);
}

export function searchIntegers(
  incumbent: f64,
  gap: f64,
  absoluteGap: f64,
  offset: f64,
  step: f64,
  pivots: i32,
  pivotsIfTight: i32,
): Verdict {
  return branchAndBound.search(incumbent, gap, absoluteGap, offset, step, pivots, pivotsIfTight);
}

export function hasImproved(): bool {
  return branchAndBound.hasImproved;
}

export function closedBound(): f64 {
  return branchAndBound.closedBound;
}

export function violation(): f64 {
  return simplex.dual.violation;
}

/** Since the last call. */
export function takePivots(): i32 {
  const pivots = tableau.pivots;
  tableau.pivots = 0;
  return pivots;
}

export function moveDecision(): void {
  recourse.moveDecision();
}

export function clearSums(): void {
  recourse.clearSums();
}

export function solveScenario(probability: f64): Verdict {
  const verdict = recourse.solve(probability);
  if (activeSet && verdict === Verdict.Optimal) (activeSet as ActiveSet).addToSum(probability, columnOutput);
  return verdict;
}

/** Writes Σ p π to the row output, and returns Σ p Q. */
export function writeSums(): f64 {
  for (let i = 0; i < matrix.rows; i++) rowOutput[i] = -recourse.dualSum[i] * matrix.rowScale[i];
  return recourse.valueSum;
}
