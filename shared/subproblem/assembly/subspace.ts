import { Doubles, Integers } from "../../linalg/assembly/arrays";
import { Cholesky } from "../../linalg/assembly/cholesky";
import { Hessian } from "../../linalg/assembly/hessian";
import { larger, maxNorm } from "../../linalg/assembly/kernels";
import { Tableau } from "./tableau";

/** Curvature counts as none below this share of its terms, or below what noise of this size in a direction would give. */
const FLAT: f64 = 1e-13;
const NOISE: f64 = 1e-12;
/** When the factor is made anew, a column stays out if the others explain all but this share of its curvature. */
const DEPENDENT: f64 = 1e-10;

/**
 * The superbasic variables, which are nonbasic but move freely. Moving one, with the basic ones following, is a column
 * of Z; the factor is that of the reduced Hessian ZᵀQZ. It is regular, apart from a column that has just been added.
 */
export class Subspace {
  members: Integers;
  isMember: Integers;
  count: i32 = 0;
  /** A direction: by member, by row of the basis, and by variable. */
  step: Doubles;
  basicStep: Doubles;
  direction: Doubles;
  /** Along the direction; 0 if it is flat. */
  curvature: f64 = 0;
  private termSize: f64 = 0;
  private factor: Cholesky = new Cholesky();
  private product: Doubles;
  private column: Doubles;

  constructor(
    private tableau: Tableau,
    private hessian: Hessian,
  ) {
    this.members = Integers.create(tableau.columns);
    this.isMember = Integers.create(tableau.words);
    this.step = Doubles.create(tableau.columns);
    this.basicStep = Doubles.create(tableau.rows);
    this.direction = Doubles.create(tableau.variables);
    this.product = Doubles.create(tableau.variables);
    this.column = Doubles.create(tableau.columns);
  }

  /** Keeps the first members. */
  truncate(count: i32): void {
    while (this.count > count) this.isMember.include(this.members[--this.count], false);
    this.factor.size = count;
  }

  /** Makes the factor anew, for as many of the variables between their bounds as leave it regular. */
  rebuild(most: i32): void {
    const tableau = this.tableau;
    this.truncate(0);
    for (let v = 0; v < tableau.variables && this.count < most; v++) {
      if (tableau.rises[v] * tableau.falls[v] === 0) continue;
      this.project(v);
      let rest = this.curvature;
      for (let k = 0; k < this.count; k++) rest -= this.column[k] * this.column[k];
      if (this.curvature > 0 && rest > DEPENDENT * this.termSize) this.append(v, sqrt(rest));
    }
  }

  /** Adds a variable, and aims along the direction that moves it by 1 and leaves the others' reduced costs as they are. */
  admit(variable: i32): void {
    const count = this.count;
    this.project(variable);
    this.step.copy(this.column, count);
    this.step[count] = 1;
    this.members[count] = variable;
    if (maxNorm(this.column, count) > 0) {
      this.factor.solve(this.step);
      for (let k = 0; k < count; k++) this.step[k] = -this.step[k];
      this.follow(count + 1);
    }
    // This is the new diagonal without the cancellation of the usual formula.
    this.append(variable, sqrt(this.curvature));
  }

  /** RᵀR step = −(reduced costs) */
  solveForMinimum(): void {
    for (let k = 0; k < this.count; k++) this.step[k] = -this.tableau.reducedCost[this.members[k]];
    this.factor.solveTransposed(this.step);
    this.factor.solve(this.step);
  }

  /** The step is scaled to length 1, since the solves with the basis take tiny numbers for zeros. */
  aimAtMinimum(): void {
    this.solveForMinimum();
    const length = maxNorm(this.step, this.count);
    for (let k = 0; k < this.count; k++) this.step[k] /= length;
    this.follow(this.count);
  }

  /** For a member that has reached a bound. */
  drop(member: i32): void {
    this.remove(member, null);
  }

  /** For a member that becomes basic in `tableau.pivotRow`: the others' directions now hold that row's variable still. */
  dropIntoBasis(member: i32): void {
    const row = this.tableau.pivotRow;
    for (let k = 0; k < this.count; k++) this.column[k] = row[this.members[k]] / row[this.members[member]];
    this.remove(member, this.column);
  }

  private remove(member: i32, multiples: Doubles | null): void {
    this.factor.remove(member, multiples);
    this.isMember.include(this.members[member], false);
    this.count--;
    for (let k = member; k < this.count; k++) this.members[k] = this.members[k + 1];
    this.truncate(this.factor.regularSize());
  }

  private append(variable: i32, diagonal: f64): void {
    this.factor.append(this.column, diagonal);
    this.members[this.count++] = variable;
    this.isMember.include(variable, true);
  }

  /** Aims along the z of a variable, and computes column = R⁻ᵀZᵀQz. */
  private project(variable: i32): void {
    const tableau = this.tableau;
    const product = this.product;
    this.direction.fill(0, tableau.variables);
    this.basicStep.fill(0, tableau.rows);
    this.direction[variable] = 1;
    tableau.matrix.addColumn(this.basicStep, -1, variable);
    this.complete();
    this.column.fill(0, this.count);
    if (this.curvature === 0 || this.count === 0) return;
    product.fill(0, tableau.columns);
    this.hessian.addProduct(product, this.direction);
    for (let i = 0; i < tableau.rows; i++) tableau.work[i] = product[tableau.factor.basic[i]];
    tableau.factor.solveAndPrice(tableau.work, tableau.pivotRow);
    for (let k = 0; k < this.count; k++) this.column[k] = product[this.members[k]] - tableau.pivotRow[this.members[k]];
    this.factor.solveTransposed(this.column);
  }

  /** Makes the direction Z · step, of the first members. */
  private follow(count: i32): void {
    const tableau = this.tableau;
    this.direction.fill(0, tableau.variables);
    this.basicStep.fill(0, tableau.rows);
    for (let k = 0; k < count; k++) {
      this.direction[this.members[k]] = this.step[k];
      tableau.matrix.addColumn(this.basicStep, -this.step[k], this.members[k]);
    }
    this.complete();
  }

  /** Solves for the basic part of the direction, and measures its curvature with the Hessian itself. */
  private complete(): void {
    const tableau = this.tableau;
    const hessian = this.hessian;
    tableau.factor.solve(this.basicStep);
    for (let i = 0; i < tableau.rows; i++) this.direction[tableau.factor.basic[i]] = this.basicStep[i];
    const curvature = hessian.curvature(this.direction);
    const noise = NOISE * maxNorm(this.direction, tableau.columns);
    this.termSize = hessian.termSize;
    this.curvature = curvature > larger(FLAT * hessian.termSize, noise * noise * hessian.largest) ? curvature : 0;
  }
}
