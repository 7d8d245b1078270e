import { type Lines, parseLines } from "../lines.ts";
import { quote } from "../messages.ts";
import { isNumber } from "../numbers.ts";
import type { SourceFile } from "../text.ts";
import { readBound, settleBounds } from "./bounds.ts";
import { columnReader } from "./columns.ts";
import { type Core, CoreDraft, OBJECTIVE_ROW } from "./core.ts";
import { QuadraticSection } from "./quadratic.ts";
import { readRow, readRowValues } from "./rows.ts";

const SECTIONS = new Set("NAME OBJSENSE OBJNAME ROWS COLUMNS RHS RANGES BOUNDS QUADOBJ QMATRIX ENDATA".split(" "));

/** Quadratic and conic constraints, special sets, logic, piecewise costs, cut pools and network cores. */
const UNSUPPORTED_SECTIONS = new Set(
  `QCMATRIX QSECTION CSECTION SOS SETS REFROW INDICATORS GENCONS PWLOBJ PWLNAM PWLCON
   LAZYCONS USERCUTS DELAYEDROWS MODELCUTS NODES ARCS SUPPLY DEMAND`.split(/\s+/),
);

export function parseCore(file: SourceFile): Core {
  return parseLines(file, "free", (lines) => new CoreParser(lines).parse());
}

class CoreParser {
  readonly #core = new CoreDraft();
  readonly #lines: Lines;
  #section = "";
  #quadratic: QuadraticSection | undefined;
  /** Whether the value of OBJSENSE or OBJNAME is still to come. */
  #awaitsValue = false;

  constructor(lines: Lines) {
    this.#lines = lines;
  }

  parse(): Core {
    const lines = this.#lines;
    let readData = (): void => this.#failOutsideSection();
    while (lines.next()) {
      if (!this.#isHeader()) readData();
      else if (lines.keyword() === "ENDATA") return this.#finish();
      else readData = this.#openSection();
    }
    return lines.failTruncated();
  }

  /** Goes by the shape of the line, since headers may be indented and data may not be, and RHS can be either. */
  #isHeader(): boolean {
    const lines = this.#lines;
    const { fields } = lines;
    if (fields.length > 2 && this.#section !== "" && !lines.atMargin) return false;
    const keyword = lines.keyword();
    if (!SECTIONS.has(keyword) && !UNSUPPORTED_SECTIONS.has(keyword)) return false;
    if (this.#section === "" || fields.length === 1) return !(this.#awaitsValue && this.#section === "OBJNAME");
    const { rowIndex, columnIndex } = this.#core;
    if (keyword === "NAME") return rowIndex.size === 0;
    if (rowIndex.has(fields[0]) && isNumber(fields[1])) return false;
    if (UNSUPPORTED_SECTIONS.has(keyword)) {
      return fields.length === 2 || !(rowIndex.has(fields[1]) || columnIndex.has(fields[0]));
    }
    // A header may carry one word, as in `RHS RIGHT`; a faulty data line must not pass for that.
    return fields.length === 2 && keyword !== this.#section && (keyword === "OBJNAME" || !rowIndex.has(fields[1]));
  }

  /** Returns the reader for the section's data lines. */
  #openSection(): () => void {
    const core = this.#core;
    const lines: Lines = this.#lines;
    const section = lines.keyword();
    if (this.#awaitsValue) lines.fail(`${this.#section} has no value`);
    this.#section = section;
    switch (section) {
      case "NAME":
        core.name = lines.joined(1, lines.fields.length > 2 && lines.fields.at(-1) === "FREE" ? -1 : undefined);
        return () => this.#failOutsideSection();
      case "OBJSENSE":
      case "OBJNAME":
        this.#awaitsValue = true;
        if (lines.fields.length > 1) this.#readSetting(1);
        return () => this.#readSetting(0);
      case "ROWS":
        return () => readRow(core, lines);
      case "COLUMNS":
        return columnReader(core, lines);
      case "RHS":
      case "RANGES":
        return () => readRowValues(core, lines, section);
      case "BOUNDS":
        return () => readBound(core, lines);
      case "QUADOBJ":
      case "QMATRIX": {
        if (this.#quadratic) lines.fail(`there is already a ${this.#quadratic.name} section`);
        const quadratic = new QuadraticSection(core, lines, section);
        this.#quadratic = quadratic;
        return () => quadratic.read();
      }
      default:
        return lines.refuseSection();
    }
  }

  #readSetting(from: number): void {
    const core = this.#core;
    const lines = this.#lines;
    if (!this.#awaitsValue) this.#failOutsideSection();
    this.#awaitsValue = false;
    const value = lines.joined(from);
    if (this.#section === "OBJNAME") {
      if ((core.objectiveName ?? value) !== value) lines.fail("OBJNAME must come once, and before ROWS");
      core.objectiveName = value;
    } else {
      if (!/^(MIN|MAX)(IMI[SZ]E)?$/i.test(value)) lines.fail(`OBJSENSE must be MIN or MAX, not ${quote(value)}`);
      if (core.sense) lines.fail("OBJSENSE is given twice");
      core.sense = /^MAX/i.test(value) ? -1 : 1;
    }
  }

  #failOutsideSection(): never {
    return this.#lines.fail(`expected an MPS section such as ROWS, but found ${quote(this.#lines.joined(0))}`);
  }

  #finish(): Core {
    const core = this.#core;
    const lines: Lines = this.#lines;
    if (this.#awaitsValue) lines.fail(`${this.#section} has no value`);
    if (core.columns.length === 0) lines.fail("the model has no columns");
    if (core.objectiveName === undefined) {
      lines.warn("objective", "there is no row of type N, so the objective is zero");
    } else if (core.rowIndex.get(core.objectiveName) !== OBJECTIVE_ROW) {
      lines.fail(`OBJNAME names ${quote(core.objectiveName)}, which is not a row of type N`);
    }
    // PuLP records the sense in this comment alone.
    if (!core.sense && lines.text.startsWith("*SENSE:Max")) {
      lines.warn("sense", "a comment says to maximize, but without an OBJSENSE section the model is minimized", 1);
    }
    lines.expectEnd();
    settleBounds(core, lines);
    const matrix = core.entries.build(core.rows.length, core.columns.length, (row, column, line) => {
      const entry = `column ${quote(core.columns[column].name)} in row ${quote(core.rows[row].name)}`;
      return lines.failAt(line, `the entry of ${entry} is given twice`);
    });
    const { file, layout, warnings } = lines;
    return { ...core, file, layout, matrix, hessian: this.#quadratic?.build(), warnings };
  }
}
