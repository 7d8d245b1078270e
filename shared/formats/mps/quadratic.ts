import { positionOf, type SparseMatrix } from "../../linalg/sparse.ts";
import type { Lines } from "../lines.ts";
import { quote } from "../messages.ts";
import { type CoreDraft, findColumn } from "./core.ts";
import { Entries } from "./entries.ts";

/** The Q of ½ xᵀQx. QUADOBJ lists each pair of columns once, in either order; QMATRIX lists both orders. */
export class QuadraticSection {
  readonly #lower = new Entries();
  /** The entries of QMATRIX above the diagonal, transposed. */
  readonly #mirrored = new Entries();

  constructor(
    readonly core: CoreDraft,
    readonly lines: Lines,
    readonly name: "QUADOBJ" | "QMATRIX",
  ) {}

  read(): void {
    const { core, lines } = this;
    const { fields } = lines;
    if (fields.length !== 3 && fields.length !== 5) lines.failShape("two columns and a value");
    const first = findColumn(core, lines, fields[0]);
    for (let k = 1; k < fields.length; k += 2) {
      const second = findColumn(core, lines, fields[k]);
      const value = lines.finiteNumber(k + 1, "a quadratic cost");
      const entries = this.name === "QMATRIX" && first < second ? this.#mirrored : this.#lower;
      if (value !== 0) entries.add(Math.max(first, second), Math.min(first, second), value, lines);
    }
  }

  /** The lower triangle, or nothing if it is all zero. */
  build(): SparseMatrix | undefined {
    const size = this.core.columns.length;
    const refuse = (row: number, column: number, line: number): never => {
      const hint = this.name === "QUADOBJ" ? "; QUADOBJ takes one triangle, and QMATRIX both" : "";
      return this.lines.failAt(line, `the quadratic term of ${this.#describe(row, column)} is given twice${hint}`);
    };
    const lower = this.#lower.build(size, size, refuse);
    if (this.name === "QMATRIX") {
      const mirrored = this.#mirrored.build(size, size, refuse);
      this.#checkSymmetry(this.#lower, lower, mirrored);
      this.#checkSymmetry(this.#mirrored, mirrored, lower);
    }
    return lower.values.length > 0 ? lower : undefined;
  }

  #checkSymmetry({ rows, columns, lines }: Entries, own: SparseMatrix, other: SparseMatrix): void {
    for (let k = 0; k < rows.length; k++) {
      if (rows[k] === columns[k]) continue;
      const value = own.values[positionOf(own, rows[k], columns[k])];
      const opposite = other.values[positionOf(other, rows[k], columns[k])] ?? 0;
      if (Math.abs(value - opposite) <= 1e-9 * Math.abs(value)) continue;
      const pair = this.#describe(rows[k], columns[k]);
      this.lines.failAt(lines[k], `QMATRIX is not symmetric in ${pair}; to list one triangle, use QUADOBJ`);
    }
  }

  #describe(row: number, column: number): string {
    return `${quote(this.core.columns[column].name)} and ${quote(this.core.columns[row].name)}`;
  }
}
