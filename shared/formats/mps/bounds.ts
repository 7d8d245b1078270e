import type { Lines } from "../lines.ts";
import { quote, quoteList } from "../messages.ts";
import { isNumber } from "../numbers.ts";
import { type Column, type CoreDraft, findColumn } from "./core.ts";

interface BoundType {
  /** What each side is set to: a constant, or the value on the line. */
  readonly lower?: number | "value";
  readonly upper?: number | "value";
  readonly integer?: true;
  readonly semiContinuous?: true;
}

export const BOUND_TYPES: ReadonlyMap<string, BoundType> = new Map<string, BoundType>([
  ["LO", { lower: "value" }],
  ["UP", { upper: "value" }],
  ["FX", { lower: "value", upper: "value" }],
  ["FR", { lower: -Infinity, upper: Infinity }],
  ["MI", { lower: -Infinity }],
  ["PL", { upper: Infinity }],
  ["BV", { lower: 0, upper: 1, integer: true }],
  ["LI", { lower: "value", integer: true }],
  ["UI", { upper: "value", integer: true }],
  ["SC", { upper: "value", semiContinuous: true }],
  ["SI", { upper: "value", integer: true, semiContinuous: true }],
]);

/** A line of BOUNDS. The set name may be left out, and is ignored: some files give each bound its own. */
export function readBound(core: CoreDraft, lines: Lines): void {
  const { fields } = lines;
  const type = BOUND_TYPES.get(lines.keyword());
  if (!type) lines.failShape(`a bound type (${[...BOUND_TYPES.keys()].join(", ")})`);
  if (fields.length < 2 || fields.length > 4) lines.failShape("a bound type, a set name, a column and a value");
  const needsValue = type.lower === "value" || type.upper === "value";
  const at = lacksSetName(core, fields, needsValue) ? 1 : 2;
  const index = findColumn(core, lines, fields[at]);
  const column = core.columns[index];
  const value = needsValue || at + 1 < fields.length ? lines.extendedNumber(at + 1) : 0;
  if (type.lower !== undefined) setBound(lines, column, "lower", type.lower === "value" ? value : type.lower);
  if (type.upper !== undefined) setBound(lines, column, "upper", type.upper === "value" ? value : type.upper);
  if (type.integer) column.integer = true;
  if (type.semiContinuous) core.semiContinuous.set(index, lines.line);
}

function lacksSetName({ columnIndex }: CoreDraft, fields: readonly string[], needsValue: boolean): boolean {
  if (fields.length !== 3) return fields.length === 2;
  return isNumber(fields[2]) && (!columnIndex.has(fields[2]) || (needsValue && columnIndex.has(fields[1])));
}

function setBound(lines: Lines, column: Column, side: "lower" | "upper", value: number): void {
  if (value === (side === "lower" ? Infinity : -Infinity)) {
    lines.fail(`column ${quote(column.name)} cannot have ${value} as its ${side} bound`);
  }
  const earlier = column[side];
  if (Number.isFinite(earlier) && earlier !== value) {
    lines.warn("bounds", `the ${side} bound of ${quote(column.name)} was ${earlier}; the later ${value} replaces it`);
  }
  column[side] = value;
}

/** Applies the two conventions on which solvers differ, once every bound is known, and says so. */
export function settleBounds(core: CoreDraft, lines: Lines): void {
  const warn = (columns: Column[], message: string): void => {
    if (columns.length > 0)
      lines.warn(message, `${message}: ${quoteList(columns.map((c) => c.name))}`, columns[0].line);
  };
  const withoutLower = core.columns.filter((column) => column.lower === undefined);
  const negative = withoutLower.filter(({ upper = 0 }) => upper < 0);
  for (const column of negative) column.lower = -Infinity;
  warn(negative, "a negative upper bound without a lower one makes the lower bound -infinity, not 0");
  warn(
    withoutLower.filter((column) => column.integer && column.upper === undefined),
    "integer columns without bounds are read as [0, infinity), where some solvers make them binary",
  );
}
