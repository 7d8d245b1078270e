import { MAX_ITEMS } from "../limits.ts";
import type { Lines } from "../lines.ts";
import { quote } from "../messages.ts";
import { type CoreDraft, DROPPED_ROW, findRow, OBJECTIVE_ROW, type Row } from "./core.ts";

/** A line of ROWS. */
export function readRow(core: CoreDraft, lines: Lines): void {
  if (lines.fields.length !== 2) lines.failShape("a row's type and name");
  const type = lines.keyword();
  const name = lines.fields[1];
  if (core.rowIndex.has(name)) lines.fail(`row ${quote(name)} is declared twice`);
  if (core.rowIndex.size === MAX_ITEMS) lines.fail(`there are more than ${MAX_ITEMS} rows`);
  if (type === "L" || type === "G" || type === "E") {
    core.rowIndex.set(name, core.rows.length);
    core.rows.push({ name, type, rhs: undefined, range: undefined });
  } else if (type === "N") {
    core.objectiveName ??= name;
    core.rowIndex.set(name, name === core.objectiveName ? OBJECTIVE_ROW : DROPPED_ROW);
    core.freeRowPositions.set(name, core.rows.length);
    if (name !== core.objectiveName) {
      lines.warn("free rows", `the objective is ${quote(core.objectiveName)}; other rows of type N are dropped`);
    }
  } else {
    lines.failShape("a row type (N, L, G or E) and a name");
  }
}

/** A line of RHS or RANGES: the name of a set, which may be left out, and one or two pairs of row and value. */
export function readRowValues(core: CoreDraft, lines: Lines, section: "RHS" | "RANGES"): void {
  const { fields } = lines;
  if (fields.length < 2 || fields.length > 5) lines.failShape("a set name and one or two pairs of row and value");
  const named = fields.length % 2 === 1;
  if (named) {
    const sets = section === "RHS" ? core.rhsSets : core.rangeSets;
    if (!sets.has(lines.keyword())) addSet(sets, lines, section);
  } else if (!core.rowIndex.has(fields[0]) && core.rowIndex.has(fields[1])) {
    lines.fail("a number is missing at the end of the line");
  }
  for (let k = named ? 1 : 0; k < fields.length; k += 2) {
    const index = findRow(core, lines, fields[k]);
    const value = lines.extendedNumber(k + 1);
    if (index >= 0) {
      const row = core.rows[index];
      if (section === "RHS") row.rhs = agreed(lines, row.rhs, value, "right-hand sides", row.name);
      else row.range = agreed(lines, row.range, value, "ranges", row.name);
      checkInfiniteRhs(lines, row);
    } else if (index === OBJECTIVE_ROW) {
      if (section === "RANGES") lines.fail(`the objective ${quote(fields[k])} cannot have a range`);
      const rhs = lines.finiteNumber(k + 1, "the objective's constant");
      core.objectiveRhs = agreed(lines, core.objectiveRhs, rhs, "right-hand sides", fields[k]);
    }
  }
}

function addSet(sets: Set<string>, lines: Lines, section: string): void {
  if (sets.size === MAX_ITEMS) lines.fail(`there are more than ${MAX_ITEMS} ${section} sets`);
  if (sets.add(lines.keyword()).size !== 2) return;
  const name = quote(lines.fields[0]);
  lines.warn(section, `${name} is a second ${section} set; all sets are used, where some solvers keep only the first`);
}

function agreed(lines: Lines, earlier: number | undefined, value: number, what: string, row: string): number {
  if (earlier === undefined || earlier === value) return value;
  return lines.fail(`row ${quote(row)} is given two ${what}, ${earlier} and ${value}; keep one`);
}

/** An infinite right-hand side can only mean that an inequality does not bind. */
function checkInfiniteRhs(lines: Lines, { name, type, rhs = 0, range }: Row): void {
  if (Number.isFinite(rhs) || (range === undefined && type === (rhs > 0 ? "L" : "G"))) return;
  lines.fail(`row ${quote(name)} cannot be met with a right-hand side of ${rhs} (magnitudes from 1e20 are infinite)`);
}
