import { Doubles, Integers } from "./arrays";
import { addScaled, dot, NEGLIGIBLE } from "./kernels";

const MOST_UPDATES = 100;
/** Fewer updates are kept where their columns would hold more numbers than this. */
const MOST_NUMBERS = 4000000;

/**
 * The updates of a basis in product form, as dense columns. That pays even where they are sparse: a forward solve skips
 * most of them and takes the rest with SIMD, and the solve for a row of B⁻¹ reads just a few entries of each.
 */
export class Etas {
  count: i32 = 0;
  capacity: i32;
  /** What solves have spent on the updates, in entries of a sparse column. */
  work: f64 = 0;
  private stride: i32;
  private columns: Doubles;
  private pivotRows: Integers = Integers.create(MOST_UPDATES);
  private inversePivots: Doubles = Doubles.create(MOST_UPDATES);
  private nonzeros: Integers = Integers.create(MOST_UPDATES + 2);

  constructor(private rows: i32) {
    const stride = (rows + 2) & ~1;
    const capacity = max(8, min(MOST_UPDATES, MOST_NUMBERS / stride));
    this.capacity = capacity;
    this.stride = stride;
    this.columns = changetype<Doubles>(heap.alloc((<usize>(capacity * stride)) << 3));
  }

  clear(): void {
    this.count = 0;
    this.work = 0;
  }

  /** `column` is B⁻¹ times the column that takes the place of `row`. */
  push(row: i32, column: Doubles): void {
    const eta = this.columns.from(this.count * this.stride);
    eta.copy(column, this.rows);
    eta[row] = 0;
    this.pivotRows[this.count] = row;
    this.inversePivots[this.count++] = 1 / column[row];
  }

  solve(x: Doubles): void {
    let used = 0;
    for (let e = 0, count = this.count; e < count; e++) {
      const row = this.pivotRows[e];
      if (abs(x[row]) <= NEGLIGIBLE) continue;
      x[row] *= this.inversePivots[e];
      addScaled(x, -x[row], this.columns.from(e * this.stride), this.rows);
      used++;
    }
    this.work += this.count + used * (4 + this.rows / 4);
  }

  solveTransposed(c: Doubles): void {
    for (let e = this.count - 1; e >= 0; e--) {
      const row = this.pivotRows[e];
      c[row] = (c[row] - dot(c, this.columns.from(e * this.stride), this.rows)) * this.inversePivots[e];
    }
    this.work += this.count * (4 + this.rows / 4);
  }

  /** The same for c = e_row, which it writes. Each update adds at most one nonzero. */
  solveTransposedUnit(c: Doubles, unitRow: i32): void {
    const nonzeros = this.nonzeros;
    let count = 1;
    c.fill(0, this.rows);
    c[unitRow] = 1;
    nonzeros[0] = unitRow;
    for (let e = this.count - 1; e >= 0; e--) {
      const eta = this.columns.from(e * this.stride);
      const row = this.pivotRows[e];
      let rest = c[row];
      for (let k = 0; k < count; k++) rest -= c[nonzeros[k]] * eta[nonzeros[k]];
      if (c[row] === 0 && abs(rest) <= NEGLIGIBLE) continue;
      if (c[row] === 0) nonzeros[count++] = row;
      // A row in the list stays nonzero, so that it is never listed twice.
      c[row] = rest === 0 ? 1e-100 : rest * this.inversePivots[e];
    }
    this.work += this.count * (2 + count / 2);
  }
}
