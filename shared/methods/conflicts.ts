import { shortList } from "../model/counts.ts";
import type { Model } from "../model/model.ts";
import { Scenarios } from "../model/scenarios.ts";
import type { Standing } from "../rounds/method.ts";
import { type Infeasible, supportOf } from "../subproblem/certificates.ts";
import type { FeasibilityCut, UnboundedRecourse } from "../subproblem/sweep.ts";

/** A core row in one scenario (−1 for the first stage), or a column whose bounds cross there. */
export interface Culprit {
  readonly scenario: number;
  readonly row?: number;
  readonly column?: number;
}

const NAMES_IN_MESSAGE = 8;

export function listNames(names: readonly string[]): string {
  return shortList(names, NAMES_IN_MESSAGE);
}

export function infeasibleStanding(model: Model, culprits: readonly Culprit[]): Standing {
  const source = new Scenarios(model);
  const distinct = (pick: (culprit: Culprit) => number | undefined): number[] =>
    [...new Set(culprits.map((culprit) => pick(culprit) ?? -1))].filter((index) => index >= 0).sort((a, b) => a - b);
  const scenarios = distinct((culprit) => culprit.scenario).map((scenario) => source.name(scenario));
  const rows = distinct((culprit) => culprit.row).map((row) => model.rowNames[row]);
  const columns = distinct((culprit) => culprit.column).map((column) => model.columnNames[column]);

  const where = scenarios.length === 0 ? "the first stage" : `scenario${plural(scenarios)} ${listNames(scenarios)}`;
  let message = `in ${where}, row${plural(rows)} ${listNames(rows)} cannot be met within the columns' bounds`;
  if (columns.length > 0) message = `in ${where}, the bounds of column ${listNames(columns)} leave it no value`;
  if (rows.length + columns.length === 0) {
    message = `${scenarios.length > 0 ? `in ${where}, ` : ""}the rows can be met, but not with whole numbers in the integer columns`;
  }
  return { status: "infeasible", objective: Infinity, bound: Infinity, message, conflict: { scenarios, rows } };
}

const plural = (items: readonly unknown[]): string => (items.length === 1 ? "" : "s");

export function unboundedStanding(cause: string): Standing {
  const message = `the objective improves without limit ${cause}`;
  return { status: "unbounded", objective: -Infinity, bound: -Infinity, message };
}

/** Names the columns that move along a direction. */
export function alongColumns(model: Model, columns: Iterable<number>): string {
  const names = [...new Set(columns)].map((column) => model.columnNames[column]);
  return `along column${plural(names)} ${listNames(names)}`;
}

export function unboundedRecourse(model: Model, { scenario, columns }: UnboundedRecourse): Standing {
  return unboundedStanding(`in scenario ${new Scenarios(model).name(scenario)}, ${alongColumns(model, columns)}`);
}

export function culpritsOfCut({ scenario, rows, column }: FeasibilityCut): Culprit[] {
  return column === undefined ? rows.map((row) => ({ scenario, row })) : [{ scenario, column }];
}

/** Traces a proof of infeasibility back to the model, given what each row and column of the program stands for. */
export function culpritsOfProof(
  proof: Infeasible,
  ofRow: (row: number) => readonly Culprit[],
  ofColumn: (column: number) => Culprit,
): Culprit[] {
  if (proof.cause === "integers") return [];
  if (proof.cause === "column-bounds") return [ofColumn(proof.index)];
  return (proof.cause === "rows" ? supportOf(proof.multipliers) : [proof.index]).flatMap(ofRow);
}
