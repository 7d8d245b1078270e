import { Doubles, Integers } from "./arrays";
import { Etas } from "./etas";
import { NEGLIGIBLE, Sparse } from "./kernels";
import { Matrix } from "./matrix";
import { Nucleus } from "./nucleus";
import { Triangles } from "./triangles";

/** The factors of a basis B of [A I], with updates in product form. Column i of B is that of variable `basic[i]`. */
export class BasisFactor {
  basic: Integers;
  private triangles: Triangles;
  private nucleus: Nucleus;
  private variables: Integers;
  private structurals: i32 = 0;
  private etas: Etas;
  /** Two vectors, element by element, and the part of them that lies in the nucleus. */
  private pairs: Doubles;
  private nucleusPairs: Doubles;

  constructor(private matrix: Matrix) {
    this.basic = Integers.create(matrix.rows);
    this.triangles = new Triangles(matrix);
    this.nucleus = new Nucleus(matrix);
    this.etas = new Etas(matrix.rows);
    this.variables = Integers.create(matrix.rows);
    this.pairs = Doubles.create(2 * matrix.rows + 2);
    this.nucleusPairs = Doubles.create(2 * matrix.rows);
  }

  /**
   * Factors the basis of the variables in a set, which has one for each row. If it is singular, false is returned,
   * and `basic` holds a basis in which logicals stand in for the dependent columns.
   */
  factor(members: Integers): bool {
    const columns = this.matrix.columns;
    const variables = this.variables;
    const triangles = this.triangles;
    const nucleus = this.nucleus;
    const basic = this.basic;
    let count = 0;
    let structurals = 0;
    for (let word = 0; count < this.matrix.rows; word++) {
      for (let bits = members[word]; bits !== 0; bits &= bits - 1) {
        const variable = (word << 5) + ctz(bits);
        variables[count++] = variable;
        structurals += <i32>(variable < columns);
      }
    }
    triangles.order(variables, structurals);
    nucleus.factor(triangles.remaining, triangles.remainingCount, triangles.rowCounts);

    for (let i = 0; i < count; i++) basic[i] = columns + i;
    for (let p = 0; p < triangles.front; p++) basic[triangles.rows[p]] = triangles.columns[p];
    for (let p = 0; p < nucleus.size; p++) basic[nucleus.rows[p]] = nucleus.columns[p];
    for (let p = triangles.back; p < triangles.capacity; p++) basic[triangles.rows[p]] = triangles.columns[p];
    this.structurals = structurals;
    this.etas.clear();
    return nucleus.size === triangles.remainingCount;
  }

  /** The updates have cost about as much as a new factorization would, or there is no room for another. */
  get isWorn(): bool {
    const cost =
      12.0 * (this.matrix.rows + this.triangles.entries) + (20.0 + this.nucleus.size / 4) * this.nucleus.entries;
    return this.etas.count === this.etas.capacity || this.etas.work > cost;
  }

  /** Puts a variable in the place of basic[row]. `column` is B⁻¹ times its column. */
  update(row: i32, variable: i32, column: Doubles): void {
    this.etas.push(row, column);
    this.basic[row] = variable;
  }

  /** Solves B x = b in place. */
  solve(x: Doubles): void {
    this.solveWithFactors(x, x);
    this.etas.solve(x);
  }

  /** The same for two vectors. With SIMD, the second costs little more than the first. */
  solveBoth(x: Doubles, y: Doubles): void {
    this.solveWithFactors(x, y);
    this.etas.solve(x);
    this.etas.solve(y);
  }

  private solveWithFactors(x: Doubles, y: Doubles): void {
    const pairs = this.pairs;
    const rows = this.matrix.rows;
    for (let i = 0; i < rows; i += 2) {
      pairs.setPair(2 * i, f64x2.shuffle(x.pair(i), y.pair(i), 0, 2));
      pairs.setPair(2 * i + 2, f64x2.shuffle(x.pair(i), y.pair(i), 1, 3));
    }
    this.substitute(0, this.triangles.front);
    if (this.nucleus.size > 0) this.solveNucleus();
    this.substitute(this.triangles.back, this.triangles.capacity);
    for (let i = 0; i < rows; i += 2) {
      x.setPair(i, f64x2.shuffle(pairs.pair(2 * i), pairs.pair(2 * i + 2), 0, 2));
      y.setPair(i, f64x2.shuffle(pairs.pair(2 * i), pairs.pair(2 * i + 2), 1, 3));
    }
  }

  private substitute(from: i32, to: i32): void {
    const pairs = this.pairs;
    const rows = this.triangles.rows;
    const columns = this.triangles.columns;
    const inversePivots = this.triangles.inversePivots;
    const starts = this.matrix.starts;
    const indices = this.matrix.indices;
    const values = this.matrix.values;
    for (let p = from; p < to; p++) {
      const at = rows[p] << 1;
      if (!Sparse.matters(pairs.pair(at))) continue;
      const pair = f64x2.mul(pairs.pair(at), f64x2.splat(inversePivots[p]));
      Sparse.scatterPairs(pairs, f64x2.neg(pair), indices, values, starts[columns[p]], starts[columns[p] + 1]);
      pairs.setPair(at, pair);
    }
  }

  /** Subtracting whole columns passes the solution on to the later rows, and spoils the nucleus's own. */
  private solveNucleus(): void {
    const pairs = this.pairs;
    const nucleus = this.nucleus;
    const rows = nucleus.rows;
    const columns = nucleus.columns;
    const solution = this.nucleusPairs;
    const starts = this.matrix.starts;
    const indices = this.matrix.indices;
    const values = this.matrix.values;
    const size = nucleus.size;
    nucleus.solve(pairs);
    for (let p = 0; p < size; p++) solution.setPair(2 * p, pairs.pair(rows[p] << 1));
    for (let p = 0; p < size; p++) {
      const pair = solution.pair(2 * p);
      if (!Sparse.matters(pair)) continue;
      Sparse.scatterPairs(pairs, f64x2.neg(pair), indices, values, starts[columns[p]], starts[columns[p] + 1]);
    }
    for (let p = 0; p < size; p++) pairs.setPair(rows[p] << 1, solution.pair(2 * p));
  }

  /** Solves Bᵀy = c, using up c, and writes [A I]ᵀy to `priced`. */
  solveAndPrice(c: Doubles, priced: Doubles): void {
    this.etas.solveTransposed(c);
    this.priceWithFactors(c, priced);
  }

  /** Writes a row of B⁻¹[A I] to `priced`. */
  priceRow(row: i32, scratch: Doubles, priced: Doubles): void {
    this.etas.solveTransposedUnit(scratch, row);
    this.priceWithFactors(scratch, priced);
  }

  /** Substitution by rows needs Σᵢ aᵢⱼ yᵢ for the basic columns. Summing it for all makes solve and pricing one pass. */
  private priceWithFactors(c: Doubles, priced: Doubles): void {
    const matrix = this.matrix;
    priced.fill(0, matrix.columns + matrix.rows);
    const variables = this.variables;
    for (let v = this.structurals, rows = matrix.rows, columns = matrix.columns; v < rows; v++) {
      const row = variables[v] - columns;
      if (abs(c[row]) > NEGLIGIBLE) this.price(priced, row, c[row]);
    }
    this.substituteTransposed(c, priced, this.triangles.back, this.triangles.capacity);
    if (this.nucleus.size > 0) this.solveNucleusTransposed(c, priced);
    this.substituteTransposed(c, priced, 0, this.triangles.front);
  }

  @inline
  private price(priced: Doubles, row: i32, multiplier: f64): void {
    const matrix = this.matrix;
    priced[matrix.columns + row] = multiplier;
    Sparse.scatter(
      priced,
      multiplier,
      matrix.rowIndices,
      matrix.rowValues,
      matrix.rowStarts[row],
      matrix.rowStarts[row + 1],
    );
  }

  private substituteTransposed(c: Doubles, priced: Doubles, from: i32, to: i32): void {
    const rows = this.triangles.rows;
    const columns = this.triangles.columns;
    const inversePivots = this.triangles.inversePivots;
    for (let p = to - 1; p >= from; p--) {
      const rest = c[rows[p]] - priced[columns[p]];
      if (abs(rest) > NEGLIGIBLE) this.price(priced, rows[p], rest * inversePivots[p]);
    }
  }

  private solveNucleusTransposed(c: Doubles, priced: Doubles): void {
    const nucleus = this.nucleus;
    const rows = nucleus.rows;
    const size = nucleus.size;
    let first = size;
    for (let p = size - 1; p >= 0; p--) {
      const rest = c[rows[p]] - priced[nucleus.columns[p]];
      c[rows[p]] = rest;
      first = select(p, first, abs(rest) > NEGLIGIBLE);
    }
    if (first === size) return;
    nucleus.solveTransposed(c, first);
    for (let p = 0; p < size; p++) if (abs(c[rows[p]]) > NEGLIGIBLE) this.price(priced, rows[p], c[rows[p]]);
  }
}
