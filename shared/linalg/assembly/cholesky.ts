import { Doubles } from "./arrays";
import { addScaled, dot } from "./kernels";

/** A dense upper triangle R, held by rows, that is kept equal to the factor of a matrix RᵀR as columns come and go. */
export class Cholesky {
  size: i32 = 0;
  private stride: i32 = 0;
  private entries: Doubles = Doubles.create(0);

  @inline
  private row(i: i32): Doubles {
    return this.entries.from(i * this.stride);
  }

  /** Adds a last column: `column` above the diagonal. */
  append(column: Doubles, diagonal: f64): void {
    const last = this.size;
    if (last === this.stride) this.grow();
    for (let i = 0; i < last; i++) this.row(i).set(last, column[i]);
    this.row(last).fill(0, last);
    this.row(last).set(last, diagonal);
    this.size++;
  }

  /** Solves Rᵀx = b in place. */
  solveTransposed(x: Doubles): void {
    for (let i = 0, size = this.size; i < size; i++) {
      if (x[i] === 0) continue;
      const row = this.row(i);
      x[i] /= row[i];
      addScaled(x.from(i + 1), -x[i], row.from(i + 1), size - i - 1);
    }
  }

  /** Solves R x = b in place. */
  solve(x: Doubles): void {
    for (let size = this.size, i = size - 1; i >= 0; i--) {
      const row = this.row(i);
      x[i] = (x[i] - dot(row.from(i + 1), x.from(i + 1), size - i - 1)) / row[i];
    }
  }

  /** Takes a column out. With `multiples`, that column times multiples[j] is first subtracted from each column j. */
  remove(column: i32, multiples: Doubles | null): void {
    const size = this.size;
    if (multiples) {
      for (let i = column; i > 0; i--) this.rotate(i - 1, column);
      addScaled(this.entries, -this.entries[column], multiples, size);
    }
    for (let i = 0; i < size; i++) {
      const row = this.row(i);
      for (let j = max(column, i - 1); j < size - 1; j++) row[j] = row[j + 1];
    }
    this.size--;
    for (let i = multiples ? 0 : column; i < size - 1; i++) this.rotate(i, i);
  }

  /** How many columns come before the first zero on the diagonal. */
  regularSize(): i32 {
    let i = 0;
    while (i < this.size && abs(this.row(i).get(i)) > 1e-100) i++;
    return i;
  }

  /** The Givens rotation of rows i and i + 1 that clears a column's entry in the second. */
  private rotate(i: i32, column: i32): void {
    const upper = this.row(i);
    const lower = this.row(i + 1);
    if (lower[column] === 0) return;
    const length = sqrt(upper[column] * upper[column] + lower[column] * lower[column]);
    if (length > 0) {
      const cosine = upper[column] / length;
      const sine = lower[column] / length;
      for (let j = i, size = this.size; j < size; j++) {
        const above = upper[j];
        upper[j] = cosine * above + sine * lower[j];
        lower[j] = cosine * lower[j] - sine * above;
      }
    }
    lower[column] = 0;
  }

  private grow(): void {
    const stride = max(8, 2 * this.stride);
    const entries = Doubles.create(stride * stride);
    for (let i = 0; i < this.size; i++) entries.from(i * stride).copy(this.row(i), this.size);
    this.entries = entries;
    this.stride = stride;
  }
}
