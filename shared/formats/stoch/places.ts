import { positionOf } from "../../linalg/sparse.ts";
import { MAX_ITEMS } from "../limits.ts";
import type { Lines } from "../lines.ts";
import { quote } from "../messages.ts";
import { BOUND_TYPES } from "../mps/bounds.ts";
import { type Core, caseHint, DROPPED_ROW, findColumn, findRow, OBJECTIVE_ROW } from "../mps/core.ts";
import { isNumber } from "../numbers.ts";
import { describeLookAhead } from "../staircase.ts";
import type { Periods } from "../time.ts";
import type { FactorDraft, Place } from "./drafts.ts";

const NONE = -1;
const KIND_NUMBERS = { matrix: 0, rhs: 1, cost: 2, lower: 3, upper: 4, offset: 5 } as const;

/** The places that a line of the stoch file names, and the field that holds their value. */
export interface Target {
  /** None on a dropped row, and two for a fixed bound. */
  readonly places: readonly Place[];
  readonly valueField: number;
}

/** Finds the places in the core that the lines of a stoch file name. There is one object for each place. */
export class PlaceTable {
  readonly #places = new Map<number, Place>();
  readonly #lines: Lines;
  readonly #core: Core;
  readonly #periods: Periods;
  #lastRhsName = "";

  constructor(lines: Lines, core: Core, periods: Periods) {
    this.#lines = lines;
    this.#core = core;
    this.#periods = periods;
  }

  /** Whether the line names a column and a row, even though the column is called SC, BL or UP, say. */
  namesEntry(): boolean {
    const { fields } = this.#lines;
    return this.#core.columnIndex.has(fields[0]) && this.#core.rowIndex.has(fields[1]) && isNumber(fields[2]);
  }

  /** The target of a line such as `UP BND X 4`, or nothing if the line is of another kind. */
  bound(): Target | undefined {
    const lines = this.#lines;
    const { fields } = lines;
    const { columnIndex, rowIndex, rhsSets, columns } = this.#core;
    const type = fields[0].length === 2 ? BOUND_TYPES.get(lines.keyword()) : undefined;
    if (!type || this.namesEntry()) return undefined;
    if (rhsSets.has(lines.keyword()) && rowIndex.has(fields[1]) && isNumber(fields[2])) return undefined;
    if (columnIndex.has(fields[0]) && /^BD[LU]$/.test(lines.keyword(1))) return undefined;
    if (type.semiContinuous || (type.lower !== "value" && type.upper !== "value")) {
      lines.fail(`a random bound of type ${lines.keyword()} is not supported; use LO, UP or FX`);
    }
    const lacksSetName = isNumber(fields[2]) && !(columnIndex.has(fields[2]) && isNumber(fields[3]));
    const at = lacksSetName ? 1 : 2;
    const column = findColumn(this.#core, lines, fields[at]);
    if (type.integer && !columns[column].integer) {
      lines.fail(`a random ${lines.keyword()} bound needs ${quote(fields[at])} to be integer in the core`);
    }
    const sides = (["lower", "upper"] as const).filter((side) => type[side] === "value");
    return { places: sides.map((side) => this.#place(side, NONE, column)), valueField: at + 1 };
  }

  /** The place named by the first field and the row in another, or nothing if that row is dropped. */
  entry(rowField: number): Place | undefined {
    const core = this.#core;
    const lines = this.#lines;
    const name = lines.fields[0];
    const rowName = lines.fields[rowField];
    const column = core.columnIndex.get(name);
    if (column === undefined) {
      if (name !== this.#lastRhsName) this.#acceptRhsName(name);
      const row = findRow(core, lines, rowName);
      if (row === DROPPED_ROW) return undefined;
      return row === OBJECTIVE_ROW ? this.#place("offset", NONE, NONE) : this.#place("rhs", row, NONE);
    }
    if (!core.rowIndex.has(rowName) && /^BD[LU]$/i.test(rowName)) {
      return this.#place(rowName.toUpperCase() === "BDL" ? "lower" : "upper", NONE, column);
    }
    const row = findRow(core, lines, rowName);
    if (row === DROPPED_ROW) return undefined;
    return row === OBJECTIVE_ROW ? this.#place("cost", NONE, column) : this.#place("matrix", row, column);
  }

  /** Files rarely repeat the core's set name. Any name at all would let a misspelt column pass, though. */
  #acceptRhsName(name: string): void {
    const { rhsSets, rangeSets, columnIndex } = this.#core;
    const upper = name.toUpperCase();
    if (!rhsSets.has(upper)) {
      if (rangeSets.has(upper)) this.#lines.fail(`${quote(name)} is a RANGES set, and random ranges are not supported`);
      if (!/^(RHS|RIGHT|B$)/.test(upper) || (upper === "B" && (columnIndex.has("b") || columnIndex.has("B")))) {
        this.#lines.fail(`unknown column or right-hand side ${quote(name)}${caseHint(columnIndex, name)}`);
      }
    }
    this.#lastRhsName = name;
  }

  /** Gives a place to a factor. Factors are independent, so no two can set the same place. */
  claim(place: Place, factor: FactorDraft): void {
    place.owner ??= factor;
    if (place.owner === factor) return;
    const { label, line } = place.owner;
    this.#lines.fail(`${this.describe(place)} is already made random by ${label} on line ${line}`);
  }

  describe({ kind, row, column }: Pick<Place, "kind" | "row" | "column">): string {
    const { rows, columns } = this.#core;
    if (kind === "offset") return "the objective's constant";
    if (kind === "rhs") return `the right-hand side of ${quote(rows[row].name)}`;
    if (kind === "matrix") return `the entry of ${quote(columns[column].name)} in ${quote(rows[row].name)}`;
    return `the ${kind === "cost" ? kind : `${kind} bound`} of ${quote(columns[column].name)}`;
  }

  #place(kind: Place["kind"], row: number, column: number): Place {
    const key = ((row + 1) * (this.#core.columns.length + 1) + column + 1) * 6 + KIND_NUMBERS[kind];
    let place = this.#places.get(key);
    if (!place) {
      place = this.#create(kind, row, column);
      this.#places.set(key, place);
    }
    return place;
  }

  #create(kind: Place["kind"], row: number, column: number): Place {
    const core = this.#core;
    const lines = this.#lines;
    const { names, rowStages, columnStages } = this.#periods;
    if (this.#places.size === MAX_ITEMS) lines.fail(`there are more than ${MAX_ITEMS} random places`);
    if (kind === "matrix" && rowStages[row] < columnStages[column]) {
      lines.fail(describeLookAhead(core, this.#periods, row, column));
    }
    if ((kind === "lower" || kind === "upper") && core.semiContinuous.has(column)) {
      lines.fail(`random bounds on the semi-continuous column ${quote(core.columns[column].name)} are not supported`);
    }
    if (column !== NONE && core.rhsSets.has(core.columns[column].name.toUpperCase())) {
      const name = quote(core.columns[column].name);
      lines.warn("set name", `${name} is both a column and the core's RHS set; it is read as the column`);
    }
    const coreValue = this.#coreValue(kind, row, column);
    if (kind === "rhs" && !Number.isFinite(coreValue)) {
      lines.fail(`${this.describe({ kind, row, column })} is random, so it must be finite in the core`);
    }
    const stage = kind === "offset" ? names.length - 1 : row === NONE ? columnStages[column] : rowStages[row];
    return { kind, row, column, stage, coreValue, owner: undefined, lastChange: NONE, index: NONE };
  }

  #coreValue(kind: Place["kind"], row: number, column: number): number {
    const { objectiveRhs, rows, columns, matrix } = this.#core;
    if (kind === "offset") return objectiveRhs ?? 0;
    if (kind === "rhs") return rows[row].rhs ?? 0;
    if (kind === "matrix") return matrix.values[positionOf(matrix, row, column)] ?? 0;
    return columns[column][kind] ?? (kind === "upper" ? Infinity : 0);
  }
}
