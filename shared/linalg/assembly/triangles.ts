import { Doubles, Integers } from "./arrays";
import { Matrix } from "./matrix";
import { SMALLEST_PIVOT } from "./nucleus";

/**
 * Orders a basis as a front triangle, a nucleus, a back triangle and the logicals, by peeling off row singletons and
 * then column singletons. The triangles need no factors: substitution uses the matrix itself.
 */
export class Triangles {
  /** Pivots 0 … front − 1 are the front, and back … capacity − 1 the back, both in the order of substitution. */
  front: i32 = 0;
  back: i32 = 0;
  capacity: i32;
  rows: Integers;
  columns: Integers;
  inversePivots: Doubles;
  /** The columns left for the nucleus, sparsest first. */
  remaining: Integers;
  remainingCount: i32 = 0;
  /** Entries in the remaining columns; negative for a row outside the nucleus. */
  rowCounts: Integers;
  /** Entries in the structural columns of the basis. */
  entries: i32 = 0;
  /** The exclusive or of the columns in each row, and of their positions: a singleton's own, without a search. */
  private rowColumns: Integers;
  private rowPositions: Integers;
  /** Entries in the remaining rows; negative for a column that does not remain. */
  private columnCounts: Integers;
  private stack: Integers;

  constructor(private matrix: Matrix) {
    const capacity = min(matrix.rows, matrix.columns);
    this.capacity = capacity;
    this.rows = Integers.create(capacity);
    this.columns = Integers.create(capacity);
    this.inversePivots = Doubles.create(capacity);
    this.remaining = Integers.create(capacity + 1);
    this.rowCounts = Integers.create(matrix.rows);
    this.rowColumns = Integers.create(matrix.rows);
    this.rowPositions = Integers.create(matrix.rows);
    this.columnCounts = Integers.create(matrix.columns);
    this.stack = Integers.create(matrix.rows + 2);
    this.columnCounts.fill(-1, matrix.columns);
  }

  /** `variables` are those of the basis in ascending order, the first `structurals` of them columns of the matrix. */
  order(variables: Integers, structurals: i32): void {
    this.countRows(variables, structurals);
    this.peelRows();
    this.back = this.capacity;
    this.remainingCount = 0;
    if (this.front === structurals) return;
    this.countColumns(variables, structurals);
    this.peelColumns();
    this.sortRemaining();
  }

  private countRows(variables: Integers, structurals: i32): void {
    const rows = this.matrix.rows;
    const starts = this.matrix.starts;
    const indices = this.matrix.indices;
    const rowCounts = this.rowCounts;
    const rowColumns = this.rowColumns;
    const rowPositions = this.rowPositions;
    for (let i = 0; i < rows; i++) {
      rowCounts[i] = 0;
      rowColumns[i] = 0;
      rowPositions[i] = 0;
    }
    let entries = 0;
    for (let v = 0; v < structurals; v++) {
      const column = variables[v];
      this.columnCounts[column] = 0;
      entries += starts[column + 1] - starts[column];
      for (let k = starts[column], end = starts[column + 1]; k < end; k++) {
        const row = indices[k];
        rowCounts[row] += 1;
        rowColumns[row] ^= column;
        rowPositions[row] ^= k;
      }
    }
    this.entries = entries;
    for (let v = structurals; v < rows; v++) rowCounts[variables[v] - this.matrix.columns] = -1;
  }

  private peelRows(): void {
    const starts = this.matrix.starts;
    const indices = this.matrix.indices;
    const rowCounts = this.rowCounts;
    const rowColumns = this.rowColumns;
    const rowPositions = this.rowPositions;
    const queue = this.stack;
    let queued = 0;
    let front = 0;
    // Rows are queued without a branch, which no predictor could guess.
    for (let i = 0, rows = this.matrix.rows; i < rows; i++) {
      queue[queued] = i;
      queued += <i32>(rowCounts[i] === 1);
    }
    for (let next = 0; next < queued; next++) {
      const row = queue[next];
      if (rowCounts[row] !== 1) continue;
      const column = rowColumns[row];
      const pivot = this.matrix.values[rowPositions[row]];
      if (abs(pivot) < SMALLEST_PIVOT) continue;
      this.record(front++, row, column, pivot);
      for (let k = starts[column], end = starts[column + 1]; k < end; k++) {
        const other = indices[k];
        const count = rowCounts[other] - 1;
        rowCounts[other] = count;
        rowColumns[other] ^= column;
        rowPositions[other] ^= k;
        queue[queued] = other;
        queued += <i32>(count === 1);
      }
    }
    this.front = front;
  }

  private countColumns(variables: Integers, structurals: i32): void {
    const starts = this.matrix.starts;
    const indices = this.matrix.indices;
    const rowCounts = this.rowCounts;
    let remainingCount = 0;
    for (let v = 0; v < structurals; v++) {
      this.remaining[remainingCount] = variables[v];
      remainingCount += <i32>(this.columnCounts[variables[v]] === 0);
    }
    for (let c = 0; c < remainingCount; c++) {
      const column = this.remaining[c];
      let count = 0;
      for (let k = starts[column], end = starts[column + 1]; k < end; k++) count += <i32>(rowCounts[indices[k]] >= 0);
      this.columnCounts[column] = count;
    }
    this.remainingCount = remainingCount;
  }

  private peelColumns(): void {
    const matrix = this.matrix;
    const rowIndices = matrix.rowIndices;
    const columnCounts = this.columnCounts;
    const queue = this.stack;
    let queued = 0;
    for (let c = 0; c < this.remainingCount; c++) {
      queue[queued] = this.remaining[c];
      queued += <i32>(columnCounts[this.remaining[c]] === 1);
    }
    for (let next = 0; next < queued; next++) {
      const column = queue[next];
      if (columnCounts[column] !== 1) continue;
      let position = matrix.starts[column];
      while (this.rowCounts[matrix.indices[position]] < 0) position++;
      if (abs(matrix.values[position]) < SMALLEST_PIVOT) continue;
      const row = matrix.indices[position];
      this.record(--this.back, row, column, matrix.values[position]);
      for (let k = matrix.rowStarts[row], end = matrix.rowStarts[row + 1]; k < end; k++) {
        const other = rowIndices[k];
        const count = columnCounts[other];
        columnCounts[other] = count - <i32>(count > 0);
        queue[queued] = other;
        queued += <i32>(count === 2);
      }
    }
  }

  @inline
  private record(at: i32, row: i32, column: i32, pivot: f64): void {
    this.rows[at] = row;
    this.columns[at] = column;
    this.inversePivots[at] = 1 / pivot;
    this.rowCounts[row] = -1;
    this.columnCounts[column] = -1;
  }

  /** A counting sort, which also drops the columns that were peeled off. */
  private sortRemaining(): void {
    const columnCounts = this.columnCounts;
    const unsorted = this.rowColumns;
    const starts = this.stack;
    let count = 0;
    for (let c = 0; c < this.remainingCount; c++) {
      unsorted[count] = this.remaining[c];
      count += <i32>(columnCounts[this.remaining[c]] >= 0);
    }
    starts.fill(0, count + 2);
    for (let c = 0; c < count; c++) starts[columnCounts[unsorted[c]] + 1] += 1;
    for (let size = 0; size < count; size++) starts[size + 1] += starts[size];
    for (let c = 0; c < count; c++) {
      const column = unsorted[c];
      this.remaining[starts[columnCounts[column]]] = column;
      starts[columnCounts[column]] += 1;
      columnCounts[column] = -1;
    }
    this.remainingCount = count;
  }
}
