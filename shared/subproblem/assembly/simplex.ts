import { Doubles } from "../../linalg/assembly/arrays";
import { dot, maxNorm } from "../../linalg/assembly/kernels";
import { DualSimplex } from "./dual-simplex";
import { PrimalSimplex } from "./primal-simplex";
import { Tableau } from "./tableau";
import { Budget, Verdict } from "./verdict";

const MOST_PASSES = 8;

/** Solves the tableau's program from its basis, and vouches for an optimum only after checking its residuals. */
export class Simplex {
  objective: f64 = 0;
  dual: DualSimplex;
  private primal: PrimalSimplex;
  private budget: Budget;

  constructor(private tableau: Tableau) {
    const budget = new Budget();
    this.budget = budget;
    this.dual = new DualSimplex(tableau, budget);
    this.primal = new PrimalSimplex(tableau, budget);
  }

  solve(): Verdict {
    this.budget.reset(this.tableau.variables);
    for (let pass = 0; pass < MOST_PASSES; pass++) {
      const verdict = this.pass();
      if (verdict !== Verdict.Restart) return verdict;
      this.tableau.forget();
      this.dual.forgetWeights();
    }
    return Verdict.Doubtful;
  }

  private pass(): Verdict {
    const tableau = this.tableau;
    if (!tableau.isFactored || tableau.factor.isWorn) tableau.refactor();
    if (!tableau.dualsAreCurrent) tableau.computeDuals();
    tableau.computePrimal();
    let verdict = this.dual.run();
    if (verdict !== Verdict.Optimal) return verdict;
    if (!tableau.dualsAreCurrent && !tableau.computeDuals()) return Verdict.Restart;
    if (!tableau.dualsAreFeasible) {
      verdict = this.primal.run();
      if (verdict !== Verdict.Optimal) return verdict;
      if (!tableau.computeDuals() || !tableau.dualsAreFeasible) return Verdict.Restart;
    }
    return this.dual.isFeasible() && this.checkPrimal() ? Verdict.Optimal : Verdict.Restart;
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
