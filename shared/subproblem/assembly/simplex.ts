import { Doubles } from "../../linalg/assembly/arrays";
import { dot, maxNorm } from "../../linalg/assembly/kernels";
import { DualSimplex } from "./dual-simplex";
import { PrimalSimplex } from "./primal-simplex";
import { Tableau } from "./tableau";
import { Budget, Verdict } from "./verdict";

const MOST_PASSES = 8;

enum Phase {
  None = 0,
  Dual = 1,
  Primal = 2,
}

/** Solves the tableau's program from its basis, and vouches for an optimum only after checking its residuals. */
export class Simplex {
  objective: f64 = 0;
  dual: DualSimplex;
  /** A solve that was stopped goes on at the very pivot where it was. */
  private pausedIn: Phase = Phase.None;
  private violation: f64 = 0;
  private primal: PrimalSimplex;
  private budget: Budget;

  constructor(private tableau: Tableau) {
    const budget = new Budget();
    this.budget = budget;
    this.dual = new DualSimplex(tableau, budget);
    this.primal = new PrimalSimplex(tableau, budget);
  }

  solve(): Verdict {
    const tableau = this.tableau;
    const pivots = 1000 + 10 * tableau.variables;
    const verdict = this.attempt(MOST_PASSES, pivots);
    if (verdict !== Verdict.Optimal || !this.needsPolish()) return verdict;
    tableau.isStrict = true;
    const polished = this.attempt(2, 50 + tableau.rows);
    tableau.isStrict = false;
    const sound = polished === Verdict.Optimal || (polished === Verdict.Unbounded && this.primal.rayDescends());
    return sound ? polished : this.attempt(MOST_PASSES, pivots);
  }

  /**
   * What the tolerances let pass can still move the objective: a tiny violation at a huge price, or a tiny reduced cost
   * on a variable that can go far.
   */
  private needsPolish(): bool {
    const tableau = this.tableau;
    if (tableau.dualViolation > tableau.dualRounding) return true;
    if (this.violation <= tableau.primalRounding) return false;
    return this.violation * maxNorm(tableau.cost, tableau.columns) > 1e-9 * max(1, abs(this.objective));
  }

  private attempt(passes: i32, pivots: i32): Verdict {
    if (this.pausedIn === Phase.None) this.budget.reset(pivots, !this.tableau.isStrict);
    for (let pass = 0; pass < passes; pass++) {
      const verdict = this.pass();
      if (verdict !== Verdict.Restart) return verdict;
      this.tableau.forget();
      this.dual.forgetWeights();
    }
    return Verdict.Doubtful;
  }

  private pass(): Verdict {
    const tableau = this.tableau;
    const resumed = this.pausedIn;
    this.pausedIn = Phase.None;
    if (resumed === Phase.None) {
      if (!tableau.isFactored || tableau.factor.isWorn) tableau.refactor();
      if (!tableau.dualsAreCurrent) tableau.computeDuals();
      tableau.computePrimal();
    }
    if (resumed !== Phase.Primal) {
      const verdict = resumed === Phase.Dual ? this.dual.iterate() : this.dual.run();
      if (verdict !== Verdict.Optimal) return this.leave(Phase.Dual, verdict);
      if (!tableau.dualsAreCurrent && !tableau.computeDuals()) return Verdict.Restart;
    }
    if (tableau.dualViolation > tableau.dualTolerance) {
      const verdict = resumed === Phase.Primal ? this.primal.iterate() : this.primal.run();
      if (verdict !== Verdict.Optimal) return this.leave(Phase.Primal, verdict);
      if (!tableau.computeDuals() || tableau.dualViolation > tableau.dualTolerance) return Verdict.Restart;
    }
    this.violation = this.dual.worstViolation();
    return this.violation <= tableau.primalTolerance && this.checkPrimal() ? Verdict.Optimal : Verdict.Restart;
  }

  private leave(phase: Phase, verdict: Verdict): Verdict {
    if (verdict === Verdict.Stopped) this.pausedIn = phase;
    return verdict;
  }

  /** Drops all that earlier solves have left. */
  reset(): void {
    this.tableau.adoptLogicalBasis();
    this.dual.forgetWeights();
    this.pausedIn = Phase.None;
  }

  /** Computes the objective, and tests A x + s = 0 with the matrix itself. */
  private checkPrimal(): bool {
    const tableau = this.tableau;
    const basic = tableau.factor.basic;
    const basicValue = tableau.basicValue;
    const residuals = tableau.work;
    const rows = tableau.rows;
    residuals.fill(0, rows);
    tableau.addNonbasicColumns(residuals, 1);
    let objective = dot(tableau.cost, tableau.value, tableau.columns);
    for (let i = 0; i < rows; i++) {
      objective += tableau.cost[basic[i]] * basicValue[i];
      tableau.matrix.addColumn(residuals, basicValue[i], basic[i]);
    }
    this.objective = objective;
    return sqrt(dot(residuals, residuals, rows)) <= tableau.residualLimit(maxNorm(basicValue, rows));
  }

  /** The unscaled columns of an optimum, or of the ray of an unbounded program. */
  writeColumns(x: Doubles, ray: bool): void {
    const tableau = this.tableau;
    const scale = tableau.matrix.columnScale;
    const direction = this.primal.direction;
    for (let j = 0; j < tableau.columns; j++) {
      x[j] = scale[j] * (ray ? <f64>(j === this.primal.entering) * direction : tableau.value[j]);
    }
    for (let i = 0; i < tableau.rows; i++) {
      const j = tableau.factor.basic[i];
      if (j < tableau.columns) x[j] = scale[j] * (ray ? -direction * tableau.pivotColumn[i] : tableau.basicValue[i]);
    }
  }

  /** The unscaled row duals of an optimum, or the Farkas multipliers of an infeasible program. */
  writeRows(y: Doubles, proof: bool): void {
    const tableau = this.tableau;
    const logicals = (proof ? tableau.pivotRow : tableau.reducedCost).from(tableau.columns);
    const factor = proof ? -this.dual.proofScale : -1;
    for (let i = 0; i < tableau.rows; i++) y[i] = factor * logicals[i] * tableau.matrix.rowScale[i];
  }
}
