import { positionOf } from "../linalg/sparse.ts";
import { InputError } from "../model/errors.ts";
import { quote } from "./messages.ts";
import type { Core } from "./mps/core.ts";
import type { Periods } from "./time.ts";

/** Refuses a row that uses a column of a later stage: no decision may depend on the future. Zeros do no harm. */
export function checkStaircase(core: Core, periods: Periods): void {
  const { rows, columns, lines } = core.entries;
  const { rowStages, columnStages } = periods;
  for (let k = 0; k < rows.length; k++) {
    if (rowStages[rows[k]] >= columnStages[columns[k]]) continue;
    if (core.matrix.values[positionOf(core.matrix, rows[k], columns[k])] === 0) continue;
    throw new InputError(describeLookAhead(core, periods, rows[k], columns[k]), { file: core.file, line: lines[k] });
  }
}

export function describeLookAhead(core: Core, periods: Periods, row: number, column: number): string {
  const { names, rowStages, columnStages } = periods;
  return (
    `row ${quote(core.rows[row].name)} of period ${quote(names[rowStages[row]])} uses column ` +
    `${quote(core.columns[column].name)} of the later period ${quote(names[columnStages[column]])}`
  );
}
