import { Doubles, Integers } from "../../linalg/assembly/arrays";
import { Hessian } from "../../linalg/assembly/hessian";
import { addScaled, dot, larger, maxNorm } from "../../linalg/assembly/kernels";
import { DualSimplex } from "./dual-simplex";
import { MOST_SUPERBASICS, ReducedGradient, release } from "./reduced-gradient";
import { Simplex } from "./simplex";
import { Subspace } from "./subspace";
import { Tableau } from "./tableau";
import { Budget, Verdict } from "./verdict";

const MOST_PASSES = 6;
/** An optimum is vouched for only if its duals prove this gap, relative to max(1, |objective|). */
const WIDEST_GAP: f64 = 1e-8;

const FASTEST_FOLLOWER: f64 = 1e3;

enum Phase {
  None = 0,
  Repair = 1,
  Descent = 2,
}

/**
 * Takes the simplex method's place where the objective has a convex quadratic part. A solve jumps to the minimum on the
 * active set that it starts with, lets the dual simplex method mend what that violates, and descends from there.
 */
export class ActiveSet extends Simplex {
  /** Unscaled, and added to the costs. */
  costShift: Doubles;
  /** The basis as the tableau has it, but with a superbasic variable in both sets. */
  packed: Integers;
  /** Σ p x, unscaled, and after it Σ p and Σ p · gap. */
  pointSum: Doubles;
  /** How far the objective may be above the optimum, going by the duals. */
  gap: f64 = 0;
  hessian: Hessian;

  private program: Tableau;
  private subspace: Subspace;
  private descent: ReducedGradient;
  private steps: Budget;
  private gradient: Doubles;
  private phase: Phase = Phase.None;
  private passes: i32 = 0;
  private isSubspaceCurrent: bool = false;
  /** The variables between their bounds when a repair began, and those bounds. */
  private loose: Integers;
  private looseCount: i32 = 0;
  private looseBounds: Doubles;

  constructor(tableau: Tableau, hessian: Hessian) {
    super(tableau);
    const steps = new Budget();
    const subspace = new Subspace(tableau, hessian);
    this.program = tableau;
    this.hessian = hessian;
    this.steps = steps;
    this.subspace = subspace;
    this.descent = new ReducedGradient(tableau, hessian, subspace, steps);
    this.costShift = Doubles.create(tableau.columns);
    this.packed = Integers.create(2 * tableau.words);
    this.pointSum = Doubles.create(tableau.columns + 2);
    this.gradient = Doubles.create(tableau.variables);
    this.loose = Integers.create(tableau.columns);
    this.looseBounds = Doubles.create(2 * tableau.columns);
    this.dual = new DualSimplex(tableau, steps);
  }

  prepare(): void {
    this.hessian.prepare(this.program.matrix.columnScale);
  }

  reset(): void {
    super.reset();
    this.subspace.truncate(0);
    this.phase = Phase.None;
    this.pack();
  }

  /** Takes a basis in the layout of `packed`, and uses it up. One with the wrong number of basic variables is ignored. */
  adopt(basis: Integers): void {
    const tableau = this.program;
    const words = tableau.words;
    let basics = 0;
    let same = tableau.isFactored;
    for (let word = 0; word < words; word++) {
      basics += popcnt(basis[word] & ~basis[words + word]);
      if (basis[word] !== this.packed[word] || basis[words + word] !== this.packed[words + word]) same = false;
    }
    if (basics !== tableau.rows || same) return;
    for (let word = 0; word < words; word++) {
      const superbasic = basis[word] & basis[words + word];
      this.packed[word] = basis[word];
      this.packed[words + word] = basis[words + word];
      basis[word] ^= superbasic;
      basis[words + word] ^= superbasic;
    }
    tableau.adopt(basis);
    for (let v = 0; v < tableau.variables; v++) {
      if (tableau.isBasic.has(v)) continue;
      if (this.packed.has(v)) this.moveWithinBounds(v, 0);
      else tableau.place(v);
    }
    this.subspace.truncate(0);
    this.isSubspaceCurrent = false;
  }

  solve(): Verdict {
    const tableau = this.program;
    const cost = tableau.cost;
    for (let j = 0; j < tableau.columns; j++) {
      this.descent.linear[j] = cost[j] + this.costShift[j] * tableau.matrix.columnScale[j];
    }
    tableau.cost = this.gradient;
    const verdict = this.solveAndPolish();
    tableau.cost = cost;
    if (verdict !== Verdict.Optimal && verdict !== Verdict.Stopped) this.isSubspaceCurrent = false;
    this.pack();
    return verdict;
  }

  /** As in the simplex method, what the tolerances let pass is pursued down to the rounding error if it could matter. */
  private solveAndPolish(): Verdict {
    const tableau = this.program;
    const steps = 1000 + 20 * tableau.variables;
    if (this.phase === Phase.None) {
      this.passes = 0;
      this.steps.reset(steps, true);
    }
    let verdict = this.makePasses(MOST_PASSES);
    if (verdict !== Verdict.Optimal) return verdict;
    const violation = this.dual.worstViolation();
    const excess = violation > tableau.primalRounding ? violation * maxNorm(this.gradient, tableau.columns) : 0;
    if (tableau.dualViolation > 10 * tableau.dualRounding || excess > 1e-9 * max(1, abs(this.objective))) {
      tableau.isStrict = true;
      this.steps.reset(50 + tableau.variables, false);
      verdict = this.makePasses(this.passes + 2);
      tableau.isStrict = false;
      if (verdict === Verdict.Unbounded && this.raySlopes()) return verdict;
      if (verdict !== Verdict.Optimal) {
        this.steps.reset(steps, false);
        tableau.forget();
        verdict = this.makePasses(this.passes + MOST_PASSES);
      }
    }
    const proven = this.gap <= WIDEST_GAP * max(1, abs(this.objective));
    return verdict === Verdict.Optimal && !proven ? Verdict.Doubtful : verdict;
  }

  private makePasses(most: i32): Verdict {
    while (this.passes < most) {
      const verdict = this.makePass();
      if (verdict === Verdict.Stopped) return verdict;
      this.phase = Phase.None;
      this.passes++;
      if (verdict !== Verdict.Restart) return verdict;
      this.program.forget();
      this.dual.forgetWeights();
    }
    return Verdict.Doubtful;
  }

  /** A pass that was stopped goes on at the very step where it was. */
  private makePass(): Verdict {
    const resumed = this.phase;
    if (resumed === Phase.None) this.begin();
    if (resumed !== Phase.Descent) {
      this.phase = Phase.Repair;
      const repaired = this.repair(resumed === Phase.Repair);
      if (repaired !== Verdict.Optimal) return repaired;
      this.renewSubspace();
      if (!this.program.dualsAreCurrent) this.descent.price();
    }
    this.phase = Phase.Descent;
    const verdict = resumed === Phase.Descent ? this.descent.iterate() : this.descent.run();
    if (verdict !== Verdict.Optimal) return verdict;
    return this.holdsOptimum() ? Verdict.Optimal : Verdict.Restart;
  }

  private begin(): void {
    const tableau = this.program;
    const subspace = this.subspace;
    if (!tableau.isFactored) this.isSubspaceCurrent = false;
    if ((!tableau.isFactored || tableau.factor.isWorn) && !tableau.refactor()) this.isSubspaceCurrent = false;
    // New bounds have put the members on them.
    for (let k = 0; k < subspace.count; k++) {
      const variable = subspace.members[k];
      if (!tableau.isBasic.has(variable)) this.moveWithinBounds(variable, tableau.value[variable]);
      if (tableau.rises[variable] === 0) this.isSubspaceCurrent = false;
    }
    tableau.computePrimal();
    if (this.passes > 0) this.recondition();
    this.descent.price();
    if (this.passes > 0) return;
    this.renewSubspace();
    if (subspace.count === 0) return;
    subspace.solveForMinimum();
    for (let k = 0; k < subspace.count; k++) {
      this.moveWithinBounds(subspace.members[k], tableau.value[subspace.members[k]] + subspace.step[k]);
    }
    tableau.computePrimal();
    this.descent.price();
  }

  /**
   * A superbasic variable that moves a basic one far faster than itself, as the slack of one of two nearly parallel rows
   * does, has a reduced cost that is mostly rounding. The two change places, which leaves the subspace as it is.
   */
  private recondition(): void {
    const tableau = this.program;
    const column = tableau.pivotColumn;
    this.listLoose();
    for (let k = 0; k < this.looseCount; k++) {
      const variable = this.loose[k];
      if (tableau.isBasic.has(variable)) continue;
      tableau.computePivotColumn(variable);
      const fastest = maxNorm(column, tableau.rows);
      if (!(fastest > FASTEST_FOLLOWER)) continue;
      let row = 0;
      while (abs(column[row]) !== fastest) row++;
      const leaving = tableau.factor.basic[row];
      tableau.makeBasic(variable);
      tableau.makeNonbasic(leaving, false);
      this.moveWithinBounds(leaving, tableau.basicValue[row]);
      tableau.refactor();
      tableau.computePrimal();
      this.subspace.truncate(0);
      this.isSubspaceCurrent = false;
    }
  }

  private moveWithinBounds(variable: i32, value: f64): void {
    const tableau = this.program;
    if (tableau.lower[variable] >= tableau.upper[variable]) tableau.place(variable);
    else release(tableau, variable, max(tableau.lower[variable], min(tableau.upper[variable], value)));
  }

  private renewSubspace(): void {
    if (!this.isSubspaceCurrent) this.subspace.rebuild(MOST_SUPERBASICS);
    this.isSubspaceCurrent = true;
  }

  /**
   * Reaches a feasible point. The dual simplex method knows no variable between its bounds, so it is shown those as free.
   * One that becomes basic may then be out of bounds, which the next turn mends.
   */
  private repair(resumed: bool): Verdict {
    const tableau = this.program;
    for (; resumed || this.dual.worstViolation() > tableau.primalTolerance; resumed = false) {
      if (!resumed) this.listLoose();
      this.swapLooseBounds();
      const verdict = resumed ? this.dual.iterate() : this.dual.run();
      this.swapLooseBounds();
      this.isSubspaceCurrent = false;
      if (verdict !== Verdict.Stopped) this.subspace.truncate(0);
      if (verdict !== Verdict.Optimal) return verdict;
      for (let i = 0; i < tableau.rows; i++) {
        if (tableau.basicLower[i] > -Infinity || tableau.basicUpper[i] < Infinity) continue;
        tableau.basicLower[i] = tableau.lower[tableau.factor.basic[i]];
        tableau.basicUpper[i] = tableau.upper[tableau.factor.basic[i]];
      }
    }
    return Verdict.Optimal;
  }

  private listLoose(): void {
    const tableau = this.program;
    this.looseCount = 0;
    for (let v = 0; v < tableau.variables; v++) {
      if (tableau.rises[v] * tableau.falls[v] === 0) continue;
      this.looseBounds[2 * this.looseCount] = -Infinity;
      this.looseBounds[2 * this.looseCount + 1] = Infinity;
      this.loose[this.looseCount++] = v;
    }
  }

  private swapLooseBounds(): void {
    const tableau = this.program;
    for (let k = 0; k < this.looseCount; k++) {
      const variable = this.loose[k];
      const other = this.looseBounds.pair(2 * k);
      this.looseBounds[2 * k] = tableau.lower[variable];
      this.looseBounds[2 * k + 1] = tableau.upper[variable];
      tableau.lower[variable] = f64x2.extract_lane(other, 0);
      tableau.upper[variable] = f64x2.extract_lane(other, 1);
    }
  }

  /** Tests the optimality conditions with the matrix and the Hessian themselves, and computes the objective and the gap. */
  private holdsOptimum(): bool {
    const tableau = this.program;
    const point = this.descent.point;
    if (!this.descent.price() || !(tableau.dualViolation <= 10 * this.descent.tolerance)) return false;
    const size = maxNorm(point, tableau.variables);
    const residuals = tableau.work;
    residuals.fill(0, tableau.rows);
    this.gap = 0;
    for (let v = 0; v < tableau.variables; v++) {
      if (point[v] !== 0) tableau.matrix.addColumn(residuals, point[v], v);
      if (tableau.isBasic.has(v)) continue;
      const d = tableau.reducedCost[v];
      const room = d > 0 ? point[v] - tableau.lower[v] : tableau.upper[v] - point[v];
      if (abs(d) > tableau.dualRounding) this.gap += abs(d) * max(0, min(room, larger(1, size)));
    }
    this.objective = dot(this.descent.linear, point, tableau.columns) + this.hessian.curvature(point) / 2;
    const residual = sqrt(dot(residuals, residuals, tableau.rows));
    const feasible = this.dual.worstViolation() <= tableau.primalTolerance && residual <= tableau.residualLimit(size);
    return feasible && isFinite(this.objective);
  }

  /** After Unbounded: whether the slope along the ray is more than what cancellation among its terms can leave. */
  private raySlopes(): bool {
    let slope: f64 = 0;
    let size: f64 = 0;
    for (let j = 0; j < this.program.columns; j++) {
      const term = this.descent.sign * this.subspace.direction[j] * this.descent.linear[j];
      slope += term;
      size += abs(term);
    }
    return slope < -1e-9 * larger(size, 1e-3 * this.program.priceUnit);
  }

  private pack(): void {
    const tableau = this.program;
    for (let word = 0; word < 2 * tableau.words; word++) this.packed[word] = tableau.isBasic[word];
    for (let v = 0; v < tableau.variables; v++) {
      if (tableau.rises[v] * tableau.falls[v] === 0) continue;
      this.packed.include(v, true);
      this.packed.from(tableau.words).include(v, true);
    }
  }

  writeColumns(x: Doubles, ray: bool): void {
    const source = ray ? this.subspace.direction : this.descent.point;
    const sign = ray ? this.descent.sign : 1;
    for (let j = 0; j < this.program.columns; j++) x[j] = sign * source[j] * this.program.matrix.columnScale[j];
  }

  /** After Optimal. `scratch` is as long as the columns. */
  addToSum(probability: f64, scratch: Doubles): void {
    this.writeColumns(scratch, false);
    addScaled(this.pointSum, probability, scratch, this.program.columns);
    this.pointSum[this.program.columns] += probability;
    this.pointSum[this.program.columns + 1] += probability * this.gap;
  }
}
