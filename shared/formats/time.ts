import { MAX_STAGES } from "./limits.ts";
import { type Lines, parseLines } from "./lines.ts";
import { quote, quoteList } from "./messages.ts";
import { type Core, findColumn, findRow } from "./mps/core.ts";
import type { SourceFile } from "./text.ts";

/** The stage of each row and column of the core, in the core's order. */
export interface Periods {
  readonly names: readonly string[];
  readonly rowStages: Int32Array;
  readonly columnStages: Int32Array;
  readonly warnings: readonly string[];
}

const UNASSIGNED = -1;

export function parseTime(file: SourceFile, core: Core): Periods {
  return parseLines(file, core.layout, (lines) => new TimeParser(lines, core).parse());
}

export function singlePeriod(core: Core): Periods {
  const [rowStages, columnStages] = [new Int32Array(core.rows.length), new Int32Array(core.columns.length)];
  return { names: ["STAGE1"], rowStages, columnStages, warnings: [] };
}

class TimeParser {
  readonly #lines: Lines;
  readonly #core: Core;
  readonly #stages = new Map<string, number>();
  readonly #rowStages: Int32Array;
  readonly #columnStages: Int32Array;
  /** In an implicit file, the first row and column of each period. */
  readonly #starts: { row: number; column: number; rowName: string; columnName: string }[] = [];
  #explicit: boolean | undefined;

  constructor(lines: Lines, core: Core) {
    this.#lines = lines;
    this.#core = core;
    this.#rowStages = new Int32Array(core.rows.length).fill(UNASSIGNED);
    this.#columnStages = new Int32Array(core.columns.length).fill(UNASSIGNED);
  }

  parse(): Periods {
    const lines: Lines = this.#lines;
    let section = "";
    while (lines.next()) {
      const keyword = lines.keyword();
      const alone = lines.fields.length === 1;
      if (alone && keyword === "ENDATA") return this.#finish();
      if (section === "") {
        if (keyword === "PERIODS") {
          this.#readForm();
          section = keyword;
        } else if (keyword !== "TIME" && keyword !== "NAME") {
          lines.fail(`expected the TIME or PERIODS header of a time file, but found ${quote(lines.joined(0))}`);
        }
      } else if (alone && (keyword === "ROWS" || keyword === "COLUMNS")) {
        if (!this.#explicit) lines.fail(`a ${keyword} section needs PERIODS EXPLICIT`);
        section = keyword;
      } else if (section === "PERIODS") {
        this.#explicit ??= alone;
        if (this.#explicit) this.#addPeriod(lines.joined(0));
        else this.#readStart();
      } else {
        this.#readAssignment(section === "ROWS");
      }
    }
    return lines.failTruncated();
  }

  /** Writers also put the class of the problem or the number of periods here; then the lines show the form. */
  #readForm(): void {
    const word = this.#lines.joined(1).toUpperCase();
    if (word === "EXPLICIT" || word === "IMPLICIT") this.#explicit = word === "EXPLICIT";
    else if (!/^(LP|IP|MIP|MILP|QP|\d*)$/.test(word)) this.#lines.fail(`PERIODS ${quote(word)} is not supported`);
  }

  #addPeriod(name: string): void {
    if (this.#stages.has(name)) this.#lines.fail(`period ${quote(name)} is declared twice`);
    if (this.#stages.size === MAX_STAGES) this.#lines.fail(`there are more than ${MAX_STAGES} periods`);
    this.#stages.set(name, this.#stages.size);
  }

  #readStart(): void {
    const core = this.#core;
    const lines = this.#lines;
    if (lines.fields.length < 3) lines.failShape("a period's first column, first row and name");
    const [columnName, rowName] = lines.fields;
    const column = findColumn(core, lines, columnName);
    const index = findRow(core, lines, rowName);
    const row = core.freeRowPositions.get(rowName) ?? index;
    const name = lines.joined(2);
    this.#addPeriod(name);
    const previous = this.#starts.at(-1);
    if (!previous) {
      if (column > 0 || (row > 0 && index >= 0)) {
        lines.warn("start", "rows and columns before the start of the first period are put into that period");
      }
    } else if (column <= previous.column) {
      this.#failOrder(name, "column", columnName, previous.columnName);
    } else if (row < previous.row) {
      // Two periods may name one row, though: the earlier then has none.
      this.#failOrder(name, "row", rowName, previous.rowName);
    }
    this.#starts.push({ row, column, rowName, columnName });
  }

  #failOrder(period: string, kind: string, start: string, previousStart: string): never {
    return this.#lines.fail(
      `period ${quote(period)} starts at ${kind} ${quote(start)}, but the core does not list it after ` +
        `${quote(previousStart)}, where the period before starts; name each period's first ${kind} in the core's ` +
        "order, or use PERIODS EXPLICIT",
    );
  }

  #readAssignment(isRow: boolean): void {
    const lines = this.#lines;
    const kind = isRow ? "row" : "column";
    if (lines.fields.length < 2) lines.failShape(`a ${kind} and its period`);
    const name = lines.fields[0];
    const index = (isRow ? findRow : findColumn)(this.#core, lines, name);
    const stage = this.#stages.get(lines.joined(1)) ?? lines.fail(`unknown period ${quote(lines.joined(1))}`);
    if (index < 0) return;
    const stages = isRow ? this.#rowStages : this.#columnStages;
    if (stages[index] !== UNASSIGNED && stages[index] !== stage) lines.fail(`${kind} ${quote(name)} is in two periods`);
    stages[index] = stage;
  }

  #finish(): Periods {
    const lines = this.#lines;
    const rowStages = this.#rowStages;
    const columnStages = this.#columnStages;
    if (this.#stages.size === 0) lines.fail("the time file has no periods");
    this.#starts.forEach(({ row, column }, stage) => {
      const next = this.#starts[stage + 1];
      rowStages.fill(stage, stage === 0 ? 0 : row, next?.row);
      columnStages.fill(stage, stage === 0 ? 0 : column, next?.column);
    });
    this.#checkAssigned("rows", this.#core.rows, rowStages);
    this.#checkAssigned("columns", this.#core.columns, columnStages);
    lines.expectEnd();
    return { names: [...this.#stages.keys()], rowStages, columnStages, warnings: lines.warnings };
  }

  #checkAssigned(kind: string, items: readonly { name: string }[], stages: Int32Array): void {
    if (!stages.includes(UNASSIGNED)) return;
    const names = items.filter((_, i) => stages[i] === UNASSIGNED).map((item) => item.name);
    this.#lines.fail(`these ${kind} are in no period: ${quoteList(names)}`);
  }
}
