import { Doubles, Integers } from "../../linalg/assembly/arrays";
import { Tableau } from "./tableau";

/** Rows tighten a bound only by what they miss by more than this, relative to their terms. The simplex method decides the rest. */
const MARGIN: f64 = 1e-6;
/** Two rows can push the bounds of general integers apart for ever. */
const MOST_VISITS_PER_ROW = 4;

/** The bounds of the integer columns along the path of a tree search: changes that can be taken back, and what the rows infer from them. */
export class Domain {
  /** 1 for an integer column. The host fills it in. */
  isInteger: Integers;
  /** How many changes are in force. */
  changes: i32 = 0;
  private capacity: i32;
  private changedColumns: Integers;
  private formerBounds: Doubles;
  private pendingRows: Integers;
  private pendingCount: i32 = 0;
  private isPending: Integers;

  constructor(private tableau: Tableau) {
    const capacity = 1000 + 8 * tableau.columns;
    this.capacity = capacity;
    this.isInteger = Integers.create(tableau.columns);
    this.changedColumns = Integers.create(capacity);
    this.formerBounds = Doubles.create(2 * capacity);
    this.pendingRows = Integers.create(tableau.rows);
    this.isPending = Integers.create(tableau.rows);
  }

  /** Changes are passed over from here on, so the search must give up. */
  get isFull(): bool {
    return this.changes === this.capacity;
  }

  @inline
  lower(column: i32): f64 {
    return this.tableau.lower[column] * this.tableau.matrix.columnScale[column];
  }

  @inline
  upper(column: i32): f64 {
    return this.tableau.upper[column] * this.tableau.matrix.columnScale[column];
  }

  /** Intersects a column's bounds with these. False if no value is left. */
  narrow(column: i32, lower: f64, upper: f64): bool {
    const formerLower = this.lower(column);
    const formerUpper = this.upper(column);
    if (max(lower, formerLower) > min(upper, formerUpper)) return false;
    if ((lower <= formerLower && upper >= formerUpper) || this.isFull) return true;
    this.changedColumns[this.changes] = column;
    this.formerBounds[2 * this.changes] = formerLower;
    this.formerBounds[2 * this.changes++ + 1] = formerUpper;
    this.tableau.setColumnBounds(column, max(lower, formerLower), min(upper, formerUpper));
    const matrix = this.tableau.matrix;
    for (let k = matrix.starts[column]; k < matrix.starts[column + 1]; k++) this.review(matrix.indices[k]);
    return true;
  }

  /** Takes changes back until this many are left. */
  restore(changes: i32): void {
    while (this.changes > changes) {
      const at = --this.changes;
      this.tableau.setColumnBounds(this.changedColumns[at], this.formerBounds[2 * at], this.formerBounds[2 * at + 1]);
    }
    while (this.pendingCount > 0) this.isPending[this.pendingRows[--this.pendingCount]] = 0;
  }

  @inline
  review(row: i32): void {
    if (this.isPending[row]) return;
    this.isPending[row] = 1;
    this.pendingRows[this.pendingCount++] = row;
  }

  /** Draws the conclusions from the changes so far. False if some row cannot be met. */
  propagate(): bool {
    for (let visits = MOST_VISITS_PER_ROW * this.tableau.rows; visits > 0 && this.pendingCount > 0; visits--) {
      const row = this.pendingRows[--this.pendingCount];
      const logical = this.tableau.columns + row;
      const sound =
        this.infer(row, 1, -this.tableau.lower[logical]) && this.infer(row, -1, this.tableau.upper[logical]);
      this.isPending[row] = 0;
      if (!sound) return false;
    }
    return true;
  }

  /** From sign · Σ aⱼ xⱼ ≤ limit: no term can exceed its least value by more than the room that all least values leave. */
  private infer(row: i32, sign: f64, limit: f64): bool {
    if (limit === Infinity) return true;
    const tableau = this.tableau;
    const matrix = tableau.matrix;
    const from = matrix.rowStarts[row];
    const to = matrix.rowStarts[row + 1];
    let room = limit;
    let size = matrix.rowScale[row];
    for (let k = from; k < to; k++) {
      const entry = sign * matrix.rowValues[k];
      if (entry === 0) continue;
      const least = entry * (entry > 0 ? tableau.lower : tableau.upper)[matrix.rowIndices[k]];
      room -= least;
      size += abs(least);
    }
    if (room === Infinity) return true;
    room += MARGIN * size;
    if (room < 0) return false;
    for (let k = from; k < to; k++) {
      const column = matrix.rowIndices[k];
      const entry = sign * matrix.rowValues[k];
      if (!(abs(entry) * (tableau.upper[column] - tableau.lower[column]) > room) || !this.isInteger[column]) continue;
      const steps = floor((room / abs(entry)) * matrix.columnScale[column]);
      if (entry > 0) this.narrow(column, -Infinity, this.lower(column) + steps);
      else this.narrow(column, this.upper(column) - steps, Infinity);
    }
    return true;
  }
}
