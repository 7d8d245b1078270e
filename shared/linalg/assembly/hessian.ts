import { Doubles, Integers } from "./arrays";
import { larger } from "./kernels";

/** A symmetric matrix Q. The host fills in its lower triangle by columns. */
export class Hessian {
  starts: Integers;
  indices: Integers;
  values: Doubles;
  /** The largest entry. */
  largest: f64 = 0;
  /** After `addProduct` its largest term, and after `curvature` the sum of its terms' sizes. Rounding goes by them. */
  termSize: f64 = 0;
  private columnOf: Integers;

  constructor(
    private columns: i32,
    private entries: i32,
  ) {
    this.starts = Integers.create(columns + 1);
    this.indices = Integers.create(entries);
    this.values = Doubles.create(entries);
    this.columnOf = Integers.create(entries);
  }

  /** Scales rows and columns alike, and halves the diagonal, so that Q = L + Lᵀ for the triangle L that is held. */
  prepare(scale: Doubles): void {
    for (let j = 0; j < this.columns; j++) {
      for (let k = this.starts[j]; k < this.starts[j + 1]; k++) {
        const value = scale[this.indices[k]] * this.values[k] * scale[j];
        this.largest = larger(this.largest, abs(value));
        this.values[k] = this.indices[k] === j ? value / 2 : value;
        this.columnOf[k] = j;
      }
    }
  }

  /** y += Q x */
  addProduct(y: Doubles, x: Doubles): void {
    let size: f64 = 0;
    for (let k = 0, entries = this.entries; k < entries; k++) {
      const i = this.indices[k];
      const j = this.columnOf[k];
      const below = this.values[k] * x[j];
      const above = this.values[k] * x[i];
      y[i] = y[i] + below;
      y[j] = y[j] + above;
      size = larger(size, abs(below) + abs(above));
    }
    this.termSize = size;
  }

  /** xᵀQx */
  curvature(x: Doubles): f64 {
    let sum: f64 = 0;
    let size: f64 = 0;
    for (let k = 0, entries = this.entries; k < entries; k++) {
      const term = this.values[k] * x[this.indices[k]] * x[this.columnOf[k]];
      sum += term;
      size += abs(term);
    }
    this.termSize = 2 * size;
    return 2 * sum;
  }
}
