import { Doubles } from "../../linalg/assembly/arrays";
import { addScaled, dot, larger } from "../../linalg/assembly/kernels";
import { DualRatioTest, PIVOT_TOLERANCE } from "./dual-ratio-test";
import { ROUNDING, Tableau } from "./tableau";
import { Budget, Verdict } from "./verdict";

/** Relative to the price unit + |cost|. It breaks the ties of a degenerate program, and is taken out again afterwards. */
const PERTURBATION: f64 = 2e-7;
/** The weights start as guesses, and their update may overshoot. */
const SMALLEST_WEIGHT: f64 = 0.1;

/**
 * The dual simplex method with steepest-edge pricing (Forrest and Goldfarb, 1992). It reaches a primal feasible basis
 * from any basis: reduced costs of the wrong sign are shifted away, and left for the primal method to mend.
 */
export class DualSimplex {
  /** A violation that nothing can mend is put up with below this, in the units of the variable. */
  allowance: f64 = 0;
  /** After Infeasible: `tableau.pivotRow` times this is the Farkas proof, and `violation` its value. */
  proofScale: f64 = 0;
  violation: f64 = 0;
  private ratioTest: DualRatioTest;
  /** ‖row i of B⁻¹‖², estimated. By variable they outlive a solve: even for another basis they are a good guess. */
  private weights: Doubles;
  private savedWeights: Doubles;
  /** τ = B⁻¹ρ, where ρ is the pivot row of B⁻¹. */
  private tau: Doubles;
  private jitter: Doubles;

  constructor(
    private tableau: Tableau,
    private budget: Budget,
  ) {
    this.ratioTest = new DualRatioTest(tableau);
    this.weights = Doubles.create(tableau.rows);
    this.savedWeights = Doubles.create(tableau.variables);
    this.tau = Doubles.create(tableau.rows);
    this.jitter = Doubles.create(tableau.variables);
    for (let v = 0; v < tableau.variables; v++) {
      const hash = <u32>(v + 1) * 0x9e3779b1;
      this.jitter[v] = PERTURBATION * (1 + <f64>((hash ^ (hash >> 15)) * 0x85ebca6b) / 4294967296.0);
    }
  }

  /** Optimal means primal feasible. */
  run(): Verdict {
    const tableau = this.tableau;
    if (this.worstViolation() <= tableau.primalTolerance) return Verdict.Optimal;
    this.perturb();
    this.restoreWeights(1);
    return this.iterate();
  }

  iterate(): Verdict {
    const tableau = this.tableau;
    for (let row = this.chooseRow(); row >= 0; row = this.chooseRow()) {
      const spent = this.budget.spend();
      if (spent !== Verdict.Optimal) return spent;
      const toUpper = tableau.basicValue[row] > tableau.basicUpper[row];
      const excess = tableau.basicValue[row] - (toUpper ? tableau.basicUpper[row] : tableau.basicLower[row]);
      tableau.computePivotRow(row);
      const entering = this.ratioTest.choose(excess);
      if (entering < 0) {
        const verdict = this.judgeRow(row, excess);
        if (verdict !== Verdict.Optimal) return verdict;
        continue;
      }
      this.tau.copy(tableau.pivotRow.from(tableau.columns), tableau.rows);
      tableau.computePivotColumn(entering, this.tau);
      if (!tableau.pivotsAgree(row, entering)) return Verdict.Restart;
      this.flipBounds();
      this.updateWeights(row);
      // Within its tolerance, the ratio test may pick a reduced cost of the wrong sign. The step must not go back.
      if (tableau.reducedCost[entering] * tableau.pivotRow[entering] * excess < 0) tableau.reducedCost[entering] = 0;
      tableau.exchange(row, entering, toUpper);
      if (tableau.factor.isWorn && !this.refactor()) return Verdict.Restart;
    }
    this.saveWeights();
    return Verdict.Optimal;
  }

  forgetWeights(): void {
    this.savedWeights.fill(0, this.tableau.variables);
  }

  /** The most by which a basic variable is outside its bounds. */
  worstViolation(): f64 {
    let worst = f64x2.splat(0);
    for (let i = 0, rows = this.tableau.rows; i < rows; i += 2) worst = f64x2.pmax(worst, this.violations(i));
    return larger(f64x2.extract_lane(worst, 0), f64x2.extract_lane(worst, 1));
  }

  @inline
  private violations(i: i32): v128 {
    const tableau = this.tableau;
    const x = tableau.basicValue.pair(i);
    return f64x2.pmax(f64x2.sub(tableau.basicLower.pair(i), x), f64x2.sub(x, tableau.basicUpper.pair(i)));
  }

  /** Gives every reduced cost the right sign, and moves it a little away from zero. */
  private perturb(): void {
    const tableau = this.tableau;
    const reducedCost = tableau.reducedCost;
    const zero = f64x2.splat(0);
    const unit = f64x2.splat(tableau.priceUnit);
    for (let v = 0, variables = tableau.variables; v < variables; v += 2) {
      const side = f64x2.sub(tableau.rises.pair(v), tableau.falls.pair(v));
      const margin = f64x2.mul(this.jitter.pair(v), f64x2.add(unit, f64x2.abs(tableau.cost.pair(v))));
      const slack = f64x2.pmax(zero, f64x2.mul(side, reducedCost.pair(v)));
      reducedCost.setPair(v, f64x2.mul(side, f64x2.add(slack, margin)));
    }
    tableau.dualsAreCurrent = false;
  }

  /** The row with the largest violation² / weight, or −1. */
  private chooseRow(): i32 {
    const weights = this.weights;
    const tolerance = f64x2.splat(this.tableau.primalTolerance);
    let best = -1;
    let bestScore: f64 = 0;
    for (let i = 0, rows = this.tableau.rows; i < rows; i += 2) {
      const violation = this.violations(i);
      const square = v128.and(f64x2.mul(violation, violation), f64x2.gt(violation, tolerance));
      if (!v128.any_true(f64x2.gt(square, f64x2.mul(f64x2.splat(bestScore), weights.pair(i))))) continue;
      const scores = f64x2.div(square, weights.pair(i));
      const second = f64x2.extract_lane(scores, 1) > f64x2.extract_lane(scores, 0);
      best = i + <i32>second;
      bestScore = second ? f64x2.extract_lane(scores, 1) : f64x2.extract_lane(scores, 0);
    }
    return best;
  }

  private flipBounds(): void {
    const tableau = this.tableau;
    if (this.ratioTest.flips === 0) return;
    tableau.work.fill(0, tableau.rows);
    for (let c = 0; c < this.ratioTest.flips; c++) {
      const variable = this.ratioTest.candidates[c];
      const before = tableau.value[variable];
      tableau.makeNonbasic(variable, tableau.rises[variable] > 0);
      tableau.matrix.addColumn(tableau.work, tableau.value[variable] - before, variable);
    }
    tableau.factor.solve(tableau.work);
    addScaled(tableau.basicValue, -1, tableau.work, tableau.rows);
  }

  /** wᵢ ← wᵢ − 2 κᵢ τᵢ + κᵢ² w_r, where κ is the pivot column over the pivot. */
  private updateWeights(row: i32): void {
    const tableau = this.tableau;
    const weights = this.weights;
    const rho = tableau.pivotRow.from(tableau.columns);
    const tau = this.tau;
    const weight = dot(rho, rho, tableau.rows);
    const inverse = 1 / tableau.pivotColumn[row];
    for (let i = 0, rows = tableau.rows; i < rows; i += 2) {
      const kappa = f64x2.mul(f64x2.splat(inverse), tableau.pivotColumn.pair(i));
      const change = f64x2.sub(f64x2.mul(kappa, f64x2.splat(weight)), f64x2.add(tau.pair(i), tau.pair(i)));
      weights.setPair(
        i,
        f64x2.pmax(f64x2.splat(SMALLEST_WEIGHT), f64x2.add(weights.pair(i), f64x2.mul(kappa, change))),
      );
    }
    weights[row] = weight * inverse * inverse;
  }

  private refactor(): bool {
    this.saveWeights();
    if (!this.tableau.refactor()) return false;
    this.restoreWeights(SMALLEST_WEIGHT);
    this.tableau.computePrimal();
    return true;
  }

  private saveWeights(): void {
    const basic = this.tableau.factor.basic;
    for (let i = 0, rows = this.tableau.rows; i < rows; i++) this.savedWeights[basic[i]] = this.weights[i];
  }

  private restoreWeights(least: f64): void {
    const basic = this.tableau.factor.basic;
    for (let i = 0, rows = this.tableau.rows; i < rows; i++)
      this.weights[i] = larger(least, this.savedWeights[basic[i]]);
  }

  /**
   * No variable can mend a row. The pivot row α gives Σ αⱼ xⱼ = 0, so the program is infeasible if the bounds keep
   * that sum away from 0. This is worked out from the bounds, and owes nothing to the factors' accuracy.
   */
  private judgeRow(row: i32, excess: f64): Verdict {
    const tableau = this.tableau;
    const variable = tableau.factor.basic[row];
    const sign: f64 = excess > 0 ? 1 : -1;
    let highest: f64 = 0;
    let size: f64 = 0;
    for (let v = 0; v < tableau.variables; v++) {
      const entry = sign * tableau.pivotRow[v];
      const bound = entry > 0 ? tableau.upper[v] : tableau.lower[v];
      if (abs(entry) <= PIVOT_TOLERANCE && !isFinite(bound)) continue;
      highest += entry * bound;
      size += abs(entry * bound);
    }
    const matrix = tableau.matrix;
    const unit =
      variable < tableau.columns ? matrix.columnScale[variable] : 1 / matrix.rowScale[variable - tableau.columns];
    if (-highest * unit > this.allowance + ROUNDING * size * unit) {
      this.proofScale = -sign * unit;
      this.violation = -highest * unit;
      return Verdict.Infeasible;
    }
    if (!(abs(excess) * unit <= 2 * (this.allowance + ROUNDING * size * unit))) return Verdict.Restart;
    if (excess > 0) tableau.basicUpper[row] = tableau.basicValue[row];
    else tableau.basicLower[row] = tableau.basicValue[row];
    return Verdict.Optimal;
  }
}
