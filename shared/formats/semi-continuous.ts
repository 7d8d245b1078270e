import { describePlace, InputError } from "../model/errors.ts";
import { quote, quoteList } from "./messages.ts";
import type { Column, Core, Row } from "./mps/core.ts";
import { unusedName } from "./names.ts";

/** The core's rows and columns with their stages, open to additions, and the matrix entries that those bring. */
export interface Expansion {
  readonly rows: Row[];
  readonly columns: Column[];
  readonly rowStages: number[];
  readonly columnStages: number[];
  readonly entries: { row: number; column: number; value: number }[];
  readonly warnings: string[];
}

/** Writes x ∈ {0} ∪ [l, u] exactly, as l·z ≤ x ≤ u·z with a binary z in the stage of x. */
export function expandSemiContinuous(core: Core, expansion: Expansion): void {
  const { rows, columns, rowStages, columnStages, entries } = expansion;
  const expanded: string[] = [];
  let firstLine: number | undefined;
  for (const [index, line] of core.semiContinuous) {
    const { name, lower = 0, upper = Infinity } = columns[index];
    // Some solvers take an SC value of 0 for "no upper bound", and others at its word.
    if (upper === 0 && lower >= 0) refuse(core, name, line);
    if (lower <= 0 && upper >= 0) continue;
    if (!Number.isFinite(lower) || !Number.isFinite(upper)) refuse(core, name, line);
    columns[index] = { ...columns[index], lower: Math.min(lower, 0), upper: Math.max(upper, 0) };
    const switchName = unusedName(`${name}.on`, core.columnIndex);
    const binary = columns.push({ name: switchName, line, integer: true, cost: 0, lower: 0, upper: 1 }) - 1;
    columnStages.push(columnStages[index]);
    const addRow = (suffix: string, type: Row["type"], bound: number): void => {
      const row = rows.push({ name: unusedName(`${name}.${suffix}`, core.rowIndex), type }) - 1;
      rowStages.push(columnStages[index]);
      entries.push({ row, column: index, value: 1 }, { row, column: binary, value: 0 - bound });
    };
    addRow("lower", "G", lower);
    addRow("upper", "L", upper);
    expanded.push(name);
    firstLine ??= line;
  }
  if (expanded.length === 0) return;
  const place = describePlace({ file: core.file, line: firstLine });
  expansion.warnings.push(
    `${place}: each semi-continuous column gets a binary column (NAME.on) and two rows: ${quoteList(expanded)}`,
  );
}

function refuse(core: Core, name: string, line: number): never {
  const reason = `the semi-continuous (SC) column ${quote(name)} is not supported without finite bounds`;
  throw new InputError(reason, { file: core.file, line });
}
