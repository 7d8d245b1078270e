import { Doubles, Integers } from "./arrays";
import { addScaled, larger, Sparse } from "./kernels";

/** Scale factors are powers of two, which change no digit, and stay within this factor of 1. */
const MOST_SCALING: f64 = 1024;
/** Entries further than this below the largest of their row or column do not count in its geometric mean. */
const WIDEST_RANGE: f64 = 1e-4;
const SHORTEST_DENSE_RUN = 16;

/**
 * A sparse matrix A, held by columns and by rows. Methods that take a variable treat it as [A I]: variable
 * `columns + i` is the logical of row i.
 */
export class Matrix {
  starts: Integers;
  indices: Integers;
  values: Doubles;
  rowStarts: Integers;
  rowIndices: Integers;
  rowValues: Doubles;
  /** The entries held are rowScale[i] · aᵢⱼ · columnScale[j]. */
  rowScale: Doubles;
  columnScale: Doubles;
  private rowPositions: Integers;
  /** Where each column's last run of consecutive rows begins, if it is long enough for SIMD; or else the column's end. */
  private denseStarts: Integers;

  constructor(
    public rows: i32,
    public columns: i32,
    entries: i32,
  ) {
    this.starts = Integers.create(columns + 1);
    this.indices = Integers.create(entries);
    this.values = Doubles.create(entries);
    this.rowStarts = Integers.create(rows + 2);
    this.rowIndices = Integers.create(entries);
    this.rowValues = Doubles.create(entries);
    this.rowScale = Doubles.create(rows);
    this.columnScale = Doubles.create(columns);
    this.rowPositions = Integers.create(entries);
    this.denseStarts = Integers.create(columns);
  }

  /** Call once the columns are filled in: scales them, and makes the copy by rows. */
  prepare(): void {
    this.transpose();
    this.columnScale.fill(1, this.columns);
    for (let pass = 0; pass < 2; pass++) {
      balance(this.rowScale, this.rows, this.rowStarts, this.rowIndices, this.rowValues, this.columnScale);
      balance(this.columnScale, this.columns, this.starts, this.indices, this.values, this.rowScale);
    }
    for (let j = 0; j < this.columns; j++) {
      for (let k = this.starts[j]; k < this.starts[j + 1]; k++) this.setEntry(k, j, this.values[k]);
      this.denseStarts[j] = this.lastRun(this.starts[j], this.starts[j + 1]);
    }
  }

  /** Gives the entry at a position of a column a new, unscaled value. Says whether that changed it. */
  @inline
  setEntry(position: i32, column: i32, value: f64): bool {
    const scaled = this.rowScale[this.indices[position]] * value * this.columnScale[column];
    const changed = scaled !== this.values[position];
    this.values[position] = scaled;
    this.rowValues[this.rowPositions[position]] = scaled;
    return changed;
  }

  /** y += scale · (the column of a variable) */
  @inline
  addColumn(y: Doubles, scale: f64, variable: i32): void {
    if (variable >= this.columns) {
      y[variable - this.columns] += scale;
      return;
    }
    const dense = this.denseStarts[variable];
    const end = this.starts[variable + 1];
    Sparse.scatter(y, scale, this.indices, this.values, this.starts[variable], dense);
    if (dense < end) addScaled(y.from(this.indices[dense]), scale, this.values.from(dense), end - dense);
  }

  private lastRun(from: i32, to: i32): i32 {
    let start = to - 1;
    while (start > from && this.indices[start - 1] === this.indices[start] - 1) start--;
    return to - start >= SHORTEST_DENSE_RUN ? start : to;
  }

  private transpose(): void {
    const next = this.rowStarts.from(1);
    const entries = this.starts[this.columns];
    for (let k = 0; k < entries; k++) next[this.indices[k] + 1] += 1;
    for (let i = 0; i < this.rows; i++) next[i + 1] += next[i];
    for (let j = 0; j < this.columns; j++) {
      for (let k = this.starts[j]; k < this.starts[j + 1]; k++) {
        const position = next[this.indices[k]];
        next[this.indices[k]] = position + 1;
        this.rowPositions[k] = position;
        this.rowIndices[position] = j;
        this.rowValues[position] = this.values[k];
      }
    }
  }
}

/** Scales each row or column so that its largest and smallest entries have a geometric mean near 1. */
function balance(
  scale: Doubles,
  count: i32,
  starts: Integers,
  indices: Integers,
  values: Doubles,
  other: Doubles,
): void {
  for (let line = 0; line < count; line++) {
    let largest: f64 = 0;
    let smallest: f64 = Infinity;
    for (let k = starts[line]; k < starts[line + 1]; k++) {
      const size = abs(values[k]) * other[indices[k]];
      largest = larger(largest, size);
      if (size > 0 && size < smallest) smallest = size;
    }
    const mean = largest === 0 ? 1 : sqrt(largest * larger(smallest, WIDEST_RANGE * largest));
    scale[line] = nearestPowerOfTwo(min(MOST_SCALING, max(1 / MOST_SCALING, 1 / mean)));
  }
}

function nearestPowerOfTwo(value: f64): f64 {
  return reinterpret<f64>(reinterpret<u64>(value * Math.SQRT2) & ((<u64>0x7ff) << 52));
}
