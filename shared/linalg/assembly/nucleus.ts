import { ColumnFile, Doubles, Integers } from "./arrays";
import { larger, NEGLIGIBLE, Sparse } from "./kernels";
import { Matrix } from "./matrix";

/** A pivot is at least this share of the largest entry left in its column. */
const PIVOT_THRESHOLD: f64 = 0.1;
export const SMALLEST_PIVOT: f64 = 1e-10;

/**
 * Sparse LU of the part of a basis that no permutation makes triangular. It is left-looking (Gilbert and Peierls,
 * 1988), takes the sparsest columns first, and among the stable pivots prefers the sparsest row.
 * Entries of L and U keep the row numbers of the whole matrix.
 */
export class Nucleus {
  /** How many pivots there are, and the row and column of each. */
  size: i32 = 0;
  rows: Integers;
  columns: Integers;
  private inversePivots: Doubles;
  private lower: ColumnFile;
  private upper: ColumnFile;
  /** For each row of the nucleus, its pivot number, or −1 while it has none. */
  private pivotOfRow: Integers;
  private work: Doubles;
  /** The rows without a pivot that the column in `work` has reached, and the column that last reached each row. */
  private reached: Integers;
  private reachedBy: Integers;
  /** The set of pivots that the column in `work` has yet to be eliminated with. */
  private pending: Integers;

  constructor(private matrix: Matrix) {
    const most = min(matrix.rows, matrix.columns);
    this.rows = Integers.create(most);
    this.columns = Integers.create(most);
    this.inversePivots = Doubles.create(most);
    this.lower = new ColumnFile(most);
    this.upper = new ColumnFile(most);
    this.pivotOfRow = Integers.create(matrix.rows);
    this.work = Doubles.create(matrix.rows);
    this.reached = Integers.create(matrix.rows + 1);
    this.reachedBy = Integers.create(matrix.rows);
    this.pending = Integers.create((most >> 5) + 1);
  }

  get entries(): i32 {
    return this.lower.starts[this.size] + this.upper.starts[this.size];
  }

  /**
   * Factors the given columns on the rows whose count is not negative; the counts are used up.
   * A column that depends on earlier ones is left out, so `size` may fall short of `count`.
   */
  factor(columns: Integers, count: i32, rowCounts: Integers): void {
    this.size = 0;
    if (count === 0) return;
    this.pivotOfRow.fill(-1, this.matrix.rows);
    this.reachedBy.fill(-1, this.matrix.rows);
    for (let c = 0; c < count; c++) {
      this.lower.reserve(this.size, count);
      this.upper.reserve(this.size, count);
      const reachedCount = this.eliminate(columns[c], rowCounts);
      this.pivot(columns[c], reachedCount, rowCounts);
    }
  }

  /** Solves with L so far: writes the next column of U, and leaves the rest in `work`. */
  private eliminate(column: i32, rowCounts: Integers): i32 {
    const matrix = this.matrix;
    const work = this.work;
    const pending = this.pending;
    const lower = this.lower;
    let reachedCount = 0;
    for (let k = matrix.starts[column], end = matrix.starts[column + 1]; k < end; k++) {
      const row = matrix.indices[k];
      if (rowCounts[row] < 0) continue;
      rowCounts[row] -= 1;
      work[row] = matrix.values[k];
      reachedCount = this.reach(row, column, reachedCount);
    }
    let written = this.upper.starts[this.size];
    // A column of L reaches later pivots only, so ascending order is a topological one.
    for (let word = 0; word << 5 < this.size; word++) {
      while (pending[word] !== 0) {
        const pivot = (word << 5) + ctz(pending[word]);
        pending[word] &= pending[word] - 1;
        const value = work[this.rows[pivot]];
        work[this.rows[pivot]] = 0;
        if (abs(value) <= NEGLIGIBLE) continue;
        this.upper.indices[written] = this.rows[pivot];
        this.upper.values[written++] = value;
        for (let k = lower.starts[pivot], end = lower.starts[pivot + 1]; k < end; k++) {
          const row = lower.indices[k];
          work[row] -= value * lower.values[k];
          reachedCount = this.reach(row, column, reachedCount);
        }
      }
    }
    this.upper.starts[this.size + 1] = written;
    return reachedCount;
  }

  @inline
  private reach(row: i32, column: i32, reachedCount: i32): i32 {
    if (this.reachedBy[row] === column) return reachedCount;
    this.reachedBy[row] = column;
    const pivot = this.pivotOfRow[row];
    if (pivot >= 0) {
      this.pending[pivot >> 5] |= 1 << pivot;
      return reachedCount;
    }
    this.reached[reachedCount] = row;
    return reachedCount + 1;
  }

  /** Chooses the pivot in `work`, and writes the next column of L. */
  private pivot(column: i32, reachedCount: i32, rowCounts: Integers): void {
    const work = this.work;
    const reached = this.reached;
    let largest: f64 = 0;
    for (let k = 0; k < reachedCount; k++) largest = larger(largest, abs(work[reached[k]]));
    let best = -1;
    for (let k = 0; k < reachedCount && largest >= SMALLEST_PIVOT; k++) {
      const row = reached[k];
      if (abs(work[row]) < PIVOT_THRESHOLD * largest) continue;
      const tied = best >= 0 && rowCounts[row] === rowCounts[best];
      if (best < 0 || rowCounts[row] < rowCounts[best] || (tied && abs(work[row]) > abs(work[best]))) best = row;
    }
    const inverse = best < 0 ? 0 : 1 / work[best];
    let written = this.lower.starts[this.size];
    for (let k = 0; k < reachedCount; k++) {
      const row = reached[k];
      const multiplier = work[row] * inverse;
      work[row] = 0;
      if (row === best || abs(multiplier) <= NEGLIGIBLE) continue;
      this.lower.indices[written] = row;
      this.lower.values[written++] = multiplier;
    }
    if (best < 0) return;
    this.rows[this.size] = best;
    this.columns[this.size] = column;
    this.inversePivots[this.size] = inverse;
    this.pivotOfRow[best] = this.size++;
    this.lower.starts[this.size] = written;
  }

  /** Solves L U x = b in place, on the rows of the nucleus, for two vectors held in pairs. */
  solve(x: Doubles): void {
    const rows = this.rows;
    let starts = this.lower.starts;
    let indices = this.lower.indices;
    let values = this.lower.values;
    for (let p = 0, size = this.size; p < size; p++) {
      const pair = x.pair(rows[p] << 1);
      if (Sparse.matters(pair)) Sparse.scatterPairs(x, f64x2.neg(pair), indices, values, starts[p], starts[p + 1]);
    }
    starts = this.upper.starts;
    indices = this.upper.indices;
    values = this.upper.values;
    for (let p = this.size - 1; p >= 0; p--) {
      const at = rows[p] << 1;
      if (!Sparse.matters(x.pair(at))) continue;
      const pair = f64x2.mul(x.pair(at), f64x2.splat(this.inversePivots[p]));
      x.setPair(at, pair);
      Sparse.scatterPairs(x, f64x2.neg(pair), indices, values, starts[p], starts[p + 1]);
    }
  }

  /** Solves (L U)ᵀ y = c in place. c is zero before pivot `first`. */
  solveTransposed(y: Doubles, first: i32): void {
    const rows = this.rows;
    let starts = this.upper.starts;
    let indices = this.upper.indices;
    let values = this.upper.values;
    for (let p = first, size = this.size; p < size; p++) {
      y[rows[p]] = (y[rows[p]] - Sparse.gather(y, indices, values, starts[p], starts[p + 1])) * this.inversePivots[p];
    }
    starts = this.lower.starts;
    indices = this.lower.indices;
    values = this.lower.values;
    for (let p = this.size - 1; p >= 0; p--) y[rows[p]] -= Sparse.gather(y, indices, values, starts[p], starts[p + 1]);
  }
}
