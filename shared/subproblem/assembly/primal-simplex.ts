import { Doubles } from "../../linalg/assembly/arrays";
import { addScaled, larger } from "../../linalg/assembly/kernels";
import { PIVOT_TOLERANCE } from "./dual-ratio-test";
import { Tableau } from "./tableau";
import { Budget, Verdict } from "./verdict";

/** The primal simplex method with Devex pricing and the two-pass ratio test, both of Harris (1973). */
export class PrimalSimplex {
  /** After Unbounded: this variable moves in this direction, and the basic ones against `tableau.pivotColumn`. */
  entering: i32 = -1;
  direction: f64 = 0;
  private weights: Doubles;
  private step: f64 = 0;

  constructor(
    private tableau: Tableau,
    private budget: Budget,
  ) {
    this.weights = Doubles.create(tableau.variables);
  }

  /** From a primal feasible basis with current reduced costs. */
  run(): Verdict {
    const tableau = this.tableau;
    this.weights.fill(1, tableau.variables);
    tableau.dualsAreCurrent = false;
    return this.iterate();
  }

  iterate(): Verdict {
    const tableau = this.tableau;
    while (this.chooseColumn()) {
      const spent = this.budget.spend();
      if (spent !== Verdict.Optimal) return spent;
      const entering = this.entering;
      tableau.computePivotColumn(entering);
      const row = this.chooseRow();
      const range = tableau.upper[entering] - tableau.lower[entering];
      if (row < 0 && range === Infinity) return Verdict.Unbounded;
      if (range <= this.step) {
        addScaled(tableau.basicValue, -this.direction * range, tableau.pivotColumn, tableau.rows);
        tableau.makeNonbasic(entering, this.direction > 0);
        continue;
      }
      tableau.computePivotRow(row);
      if (!tableau.pivotsAgree(row, entering)) return Verdict.Restart;
      this.updateWeights(row);
      const toUpper = this.direction * tableau.pivotColumn[row] < 0;
      // A variable a hair past its bound must not send the step backwards. The final check sees what this hides.
      if (this.step === 0) tableau.basicValue[row] = toUpper ? tableau.basicUpper[row] : tableau.basicLower[row];
      tableau.exchange(row, entering, toUpper);
      if (!tableau.factor.isWorn) continue;
      if (!tableau.refactor()) return Verdict.Restart;
      tableau.computePrimal();
    }
    return Verdict.Optimal;
  }

  /** After Unbounded: whether the slope along the ray is more than what cancellation among its terms can leave. */
  rayDescends(): bool {
    const tableau = this.tableau;
    let slope = tableau.cost[this.entering];
    let size = abs(slope);
    for (let i = 0; i < tableau.rows; i++) {
      if (abs(tableau.pivotColumn[i]) <= PIVOT_TOLERANCE) continue;
      const term = tableau.cost[tableau.factor.basic[i]] * tableau.pivotColumn[i];
      slope -= term;
      size += abs(term);
    }
    return this.direction * slope < -1e-9 * size;
  }

  /** The variable with the largest (reduced cost of the wrong sign)² / weight. */
  private chooseColumn(): bool {
    const tableau = this.tableau;
    const weights = this.weights;
    const tolerance = f64x2.splat(tableau.dualTolerance);
    let best = -1;
    let bestScore: f64 = 0;
    for (let v = 0, variables = tableau.variables; v < variables; v += 2) {
      const d = tableau.reducedCost.pair(v);
      const wrong = f64x2.pmax(f64x2.mul(f64x2.neg(d), tableau.rises.pair(v)), f64x2.mul(d, tableau.falls.pair(v)));
      for (let lanes = i64x2.bitmask(f64x2.gt(wrong, tolerance)); lanes !== 0; lanes &= lanes - 1) {
        const variable = v + ctz(lanes);
        const score = (tableau.reducedCost[variable] * tableau.reducedCost[variable]) / weights[variable];
        if (score <= bestScore) continue;
        best = variable;
        bestScore = score;
      }
    }
    if (best < 0) return false;
    this.entering = best;
    this.direction = tableau.reducedCost[best] < 0 ? 1 : -1;
    return true;
  }

  /** The longest step that the tolerance allows; then the largest pivot among the rows that block before it. */
  private chooseRow(): i32 {
    const tableau = this.tableau;
    const column = tableau.pivotColumn;
    const tolerance = tableau.primalTolerance;
    let longest: f64 = Infinity;
    for (let i = 0; i < tableau.rows; i++) {
      const size = abs(column[i]);
      if (size > PIVOT_TOLERANCE) longest = min(longest, (this.room(i) + tolerance) / size);
    }
    let best = -1;
    let bestSize = PIVOT_TOLERANCE;
    for (let i = 0; i < tableau.rows && longest < Infinity; i++) {
      const size = abs(column[i]);
      if (size <= bestSize || this.room(i) / size > longest) continue;
      best = i;
      bestSize = size;
    }
    this.step = best < 0 ? Infinity : this.room(best) / bestSize;
    return best;
  }

  /** How far the basic variable of a row can go the way that it is pushed. */
  @inline
  private room(row: i32): f64 {
    const tableau = this.tableau;
    const x = tableau.basicValue[row];
    return larger(
      0,
      this.direction * tableau.pivotColumn[row] > 0 ? x - tableau.basicLower[row] : tableau.basicUpper[row] - x,
    );
  }

  /** wⱼ ← max(wⱼ, (αⱼ / α_q)² w_q), starting afresh once they have grown too large to mean much. */
  private updateWeights(row: i32): void {
    const tableau = this.tableau;
    const weights = this.weights;
    const pivot = tableau.pivotRow[this.entering];
    const scale = weights[this.entering] / (pivot * pivot);
    if (scale > 1e8) {
      weights.fill(1, tableau.variables);
      return;
    }
    for (let v = 0, variables = tableau.variables; v < variables; v += 2) {
      const entry = tableau.pivotRow.pair(v);
      weights.setPair(v, f64x2.pmax(weights.pair(v), f64x2.mul(f64x2.splat(scale), f64x2.mul(entry, entry))));
    }
    weights[tableau.factor.basic[row]] = larger(1, scale);
  }
}
