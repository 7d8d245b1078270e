import { MAX_ITEMS } from "../limits.ts";
import type { Lines } from "../lines.ts";
import { quote } from "../messages.ts";
import { type CoreDraft, findRow, OBJECTIVE_ROW } from "./core.ts";

/** Returns the reader for the lines of one COLUMNS section. A column's lines need not be together. */
export function columnReader(core: CoreDraft, lines: Lines): () => void {
  let withinMarkers = false;
  return () => {
    const { fields } = lines;
    if (fields.length <= 4 && isMarker(core, fields[fields.length - 2])) {
      withinMarkers = opensIntegers(lines);
      return;
    }
    if (fields.length !== 3 && fields.length !== 5) lines.failShape("a column and one or two pairs of row and value");
    const index = core.columnIndex.get(fields[0]) ?? addColumn(core, lines);
    const column = core.columns[index];
    if (withinMarkers) column.integer = true;
    for (let k = 1; k < fields.length; k += 2) {
      const row = findRow(core, lines, fields[k]);
      const value = lines.finiteNumber(k + 1, row === OBJECTIVE_ROW ? "a cost" : "a matrix entry");
      if (row >= 0) {
        core.entries.add(row, index, value, lines);
      } else if (row === OBJECTIVE_ROW) {
        if (column.cost !== undefined) lines.fail(`the cost of column ${quote(column.name)} is given twice`);
        column.cost = value;
      }
    }
  };
}

function addColumn(core: CoreDraft, lines: Lines): number {
  const name = lines.fields[0];
  const index = core.columns.length;
  if (index === MAX_ITEMS) lines.fail(`there are more than ${MAX_ITEMS} columns`);
  core.columnIndex.set(name, index);
  core.columns.push({ name, line: lines.line, integer: false, cost: undefined, lower: undefined, upper: undefined });
  return index;
}

function isMarker(core: CoreDraft, field: string): boolean {
  return !core.rowIndex.has(field) && bareWord(field ?? "") === "MARKER";
}

function opensIntegers(lines: Lines): boolean {
  const kind = bareWord(lines.fields[lines.fields.length - 1]);
  if (kind !== "INTORG" && kind !== "INTEND") lines.fail(`the marker ${quote(kind)} is not supported`);
  return kind === "INTORG";
}

/** A keyword that is usually in quotes, such as 'MARKER' or 'ROOT', without them and in upper case. */
export function bareWord(field: string): string {
  return field.replace(/^['"‘’“]|['"’”]$/g, "").toUpperCase();
}
