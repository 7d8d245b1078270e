import { Doubles } from "../../linalg/assembly/arrays";
import { Hessian } from "../../linalg/assembly/hessian";
import { addScaled, larger, maxNorm } from "../../linalg/assembly/kernels";
import { PIVOT_TOLERANCE } from "./dual-ratio-test";
import { Subspace } from "./subspace";
import { ROUNDING, Tableau } from "./tableau";
import { Budget, Verdict } from "./verdict";

/** The dense factor takes 32 MB at this size. */
export const MOST_SUPERBASICS = 2048;
/** Full steps in a row on one subspace. All but the first only mend rounding. */
const MOST_REFINEMENTS = 4;

/**
 * The reduced-gradient method of Murtagh and Saunders (1978) for a convex quadratic objective, from a feasible point.
 * While it runs, `tableau.cost` is the gradient.
 */
export class ReducedGradient {
  /** The linear part of the objective, and the value of every variable as of the last `price`. */
  linear: Doubles;
  point: Doubles;
  /** The subspace's direction is followed forwards (1) or backwards (−1). After Unbounded, that is the ray. */
  sign: f64 = 1;
  private weights: Doubles;
  private fullSteps: i32 = 0;
  private length: f64 = 0;

  constructor(
    private tableau: Tableau,
    private hessian: Hessian,
    private subspace: Subspace,
    private budget: Budget,
  ) {
    this.linear = Doubles.create(tableau.variables);
    this.point = Doubles.create(tableau.variables);
    this.weights = Doubles.create(tableau.variables);
  }

  /** Unlike the simplex method's it has no ceiling, since a gradient carries the rounding of its terms. */
  get tolerance(): f64 {
    return larger(this.tableau.dualTolerance, this.tableau.dualRounding);
  }

  /** Computes the gradient and the reduced costs. False if their residual is not small. */
  price(): bool {
    const tableau = this.tableau;
    this.point.copy(tableau.value, tableau.variables);
    for (let i = 0; i < tableau.rows; i++) this.point[tableau.factor.basic[i]] = tableau.basicValue[i];
    tableau.cost.copy(this.linear, tableau.columns);
    this.hessian.addProduct(tableau.cost, this.point);
    const sound = tableau.computeDuals();
    tableau.dualRounding = larger(tableau.dualRounding, ROUNDING * this.hessian.termSize);
    return sound;
  }

  /** The reduced costs must be current. */
  run(): Verdict {
    this.weights.fill(1, this.tableau.variables);
    this.fullSteps = 0;
    return this.iterate();
  }

  iterate(): Verdict {
    const subspace = this.subspace;
    while (true) {
      const settled = this.isSettled();
      const entering = settled ? this.chooseEntering() : -1;
      if (settled && entering < 0) return Verdict.Optimal;
      const spent = this.budget.spend();
      if (spent !== Verdict.Optimal) return spent;
      if (settled && subspace.count === MOST_SUPERBASICS) return Verdict.Doubtful;
      if (settled) subspace.admit(entering);
      else subspace.aimAtMinimum();
      this.sign = settled && this.tableau.reducedCost[entering] > 0 ? -1 : 1;

      const slope = this.slope();
      if (slope < 0) {
        if (settled) this.fullSteps = 0;
        const verdict = this.advance(-slope / subspace.curvature);
        if (verdict !== Verdict.Optimal) return verdict;
      } else if (settled) {
        // Its reduced cost is no more than what is left of the members'.
        subspace.truncate(subspace.count - 1);
        this.tableau.reducedCost[entering] = 0;
      } else return Verdict.Restart;
    }
  }

  /** Whether the point is the minimum over the subspace. */
  private isSettled(): bool {
    const subspace = this.subspace;
    let worst: f64 = 0;
    for (let k = 0; k < subspace.count; k++) worst = larger(worst, abs(this.tableau.reducedCost[subspace.members[k]]));
    return worst <= this.tableau.dualRounding || this.fullSteps >= (worst <= this.tolerance ? 2 : MOST_REFINEMENTS);
  }

  /** Devex pricing among the variables that are held still; −1 if none of them should move. */
  private chooseEntering(): i32 {
    const tableau = this.tableau;
    const tolerance = this.tolerance;
    let best = -1;
    let bestScore: f64 = 0;
    for (let v = 0, variables = tableau.variables; v < variables; v++) {
      const d = tableau.reducedCost[v];
      if (larger(-d * tableau.rises[v], d * tableau.falls[v]) <= tolerance) continue;
      if (d * d <= bestScore * this.weights[v] || this.subspace.isMember.has(v)) continue;
      best = v;
      bestScore = (d * d) / this.weights[v];
    }
    return best;
  }

  private slope(): f64 {
    const subspace = this.subspace;
    let slope: f64 = 0;
    for (let k = 0; k < subspace.count; k++) slope += subspace.step[k] * this.tableau.reducedCost[subspace.members[k]];
    return this.sign * slope;
  }

  /** Goes to the minimum along the direction, which is `full` away, or to the first bound before it. */
  private advance(full: f64): Verdict {
    const tableau = this.tableau;
    const subspace = this.subspace;
    const rows = tableau.rows;
    const blocking = this.chooseBlocking(full);
    if (this.length === Infinity) return Verdict.Unbounded;
    const length = this.sign * this.length;
    addScaled(tableau.basicValue, length, subspace.basicStep, rows);
    for (let k = 0; k < subspace.count; k++) {
      const variable = subspace.members[k];
      release(tableau, variable, tableau.value[variable] + length * subspace.step[k]);
    }
    this.fullSteps = blocking < 0 ? this.fullSteps + 1 : 0;
    let stale = length !== 0 && subspace.curvature > 0;
    if (blocking >= rows) {
      tableau.makeNonbasic(subspace.members[blocking - rows], this.rate(blocking) > 0);
      subspace.drop(blocking - rows);
    } else if (blocking >= 0) {
      if (!this.exchange(blocking)) return Verdict.Restart;
      if (tableau.factor.isWorn) {
        if (!tableau.refactor()) return Verdict.Restart;
        tableau.computePrimal();
        stale = true;
      }
    }
    if (stale) this.price();
    return Verdict.Optimal;
  }

  /**
   * Harris's ratio test over the rows of the basis and then the members, which sets `length`. Of those that block within
   * the tolerance it takes the fastest, and −1 if the full step is allowed.
   */
  private chooseBlocking(full: f64): i32 {
    const movers = this.tableau.rows + this.subspace.count;
    const tolerance = this.tableau.primalTolerance;
    const slowest = PIVOT_TOLERANCE * maxNorm(this.subspace.step, this.subspace.count);
    let longest = full;
    for (let m = 0; m < movers; m++) {
      const speed = abs(this.rate(m));
      if (speed > slowest) longest = min(longest, (this.room(m) + tolerance) / speed);
    }
    let best = -1;
    let bestSpeed = slowest;
    for (let m = 0; m < movers && longest < Infinity; m++) {
      const speed = abs(this.rate(m));
      if (speed <= bestSpeed || this.room(m) / speed > longest) continue;
      best = m;
      bestSpeed = speed;
    }
    this.length = best < 0 ? full : this.room(best) / bestSpeed;
    return best;
  }

  @inline
  private rate(mover: i32): f64 {
    const rows = this.tableau.rows;
    return this.sign * (mover < rows ? this.subspace.basicStep[mover] : this.subspace.step[mover - rows]);
  }

  private room(mover: i32): f64 {
    const tableau = this.tableau;
    const rising = this.rate(mover) > 0;
    if (mover < tableau.rows) {
      const x = tableau.basicValue[mover];
      return larger(0, rising ? tableau.basicUpper[mover] - x : x - tableau.basicLower[mover]);
    }
    const v = this.subspace.members[mover - tableau.rows];
    return larger(0, rising ? tableau.upper[v] - tableau.value[v] : tableau.value[v] - tableau.lower[v]);
  }

  /** The basic variable of a row has reached a bound. The member with the largest pivot takes its place. */
  private exchange(row: i32): bool {
    const tableau = this.tableau;
    const members = this.subspace.members;
    const pivotRow = tableau.pivotRow;
    const toUpper = this.rate(row) > 0;
    tableau.computePivotRow(row);
    let member = 0;
    for (let k = 1; k < this.subspace.count; k++) {
      if (abs(pivotRow[members[k]]) > abs(pivotRow[members[member]])) member = k;
    }
    const entering = members[member];
    tableau.computePivotColumn(entering);
    // A tiny pivot, as between nearly parallel rows, has few digits to agree in. The final check is its judge.
    const close = abs(tableau.pivotColumn[row] - pivotRow[entering]) <= min(1e-12, 1e-3 * abs(pivotRow[entering]));
    if (pivotRow[entering] === 0 || !(close || tableau.pivotsAgree(row, entering))) return false;

    const scale = this.weights[entering] / (pivotRow[entering] * pivotRow[entering]);
    for (let v = 0, variables = tableau.variables; v < variables; v++) {
      this.weights[v] = scale > 1e8 ? 1 : larger(this.weights[v], scale * pivotRow[v] * pivotRow[v]);
    }
    this.subspace.dropIntoBasis(member);
    // A variable a hair past its bound must not send the step backwards. The final check sees what this hides.
    tableau.basicValue[row] = toUpper ? tableau.basicUpper[row] : tableau.basicLower[row];
    tableau.exchange(row, entering, toUpper);
    return true;
  }
}

/** Gives a nonbasic variable a value of its own, from which it may move either way. */
export function release(tableau: Tableau, variable: i32, value: f64): void {
  tableau.value[variable] = value;
  tableau.rises[variable] = 1;
  tableau.falls[variable] = 1;
}
