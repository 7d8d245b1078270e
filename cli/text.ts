export { counted, formatCount } from "../shared/model/counts.ts";

/** Ten significant digits, without trailing zeros. */
export const formatValue = (value: number | null): string => (value === null ? "-" : String(+value.toPrecision(10)));

export const formatGap = (gap: number | null): string => (gap === null ? "-" : gap === 0 ? "0" : gap.toExponential(1));

export const formatSeconds = (seconds: number): string => `${seconds.toFixed(seconds < 10 ? 2 : 1)} s`;

/** Pads cells into columns: the first `textColumns` to the left, the others to the right. */
export function table(rows: readonly (readonly string[])[], textColumns = Infinity): string[] {
  const widths = (rows[0] ?? []).map((_, c) => rows.reduce((width, row) => Math.max(width, row[c].length), 0));
  const pad = (cell: string, c: number): string =>
    c < textColumns ? cell.padEnd(widths[c]) : cell.padStart(widths[c]);
  return rows.map((row) => row.map(pad).join("  ").trimEnd());
}

export const indent = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);
