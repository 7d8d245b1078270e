import { add, divide, floor, fromDecimal, multiply, type Rational, ZERO } from "../../../linalg/rational.ts";
import { type Span, transpose } from "../../../linalg/sparse.ts";
import type { Bounds, Model, Program } from "../../../model/model.ts";
import { Realization } from "../../../model/realization.ts";
import { Scenarios } from "../../../model/scenarios.ts";
import { implyBounds, TOLERANCE, wholeBounds } from "./bounds.ts";
import { exact, exactProbability, fractionOf, wholeMultiples } from "./fractions.ts";
import { boundRow, type Row } from "./rows.ts";
import { type Basis, type Box, cornerBasis } from "./simplex.ts";
import type { Survey } from "./survey.ts";

/** max gain·z over the rows, in whole numbers. */
export interface WholeProgram {
  readonly gain: readonly bigint[];
  /** The bounds too. */
  readonly rows: readonly Row[];
  readonly corner: Basis;
}

/** The master, in (x, θ). Its cost is −unit · gain·z. */
export function masterProgram({ core, stages }: Model, survey: Survey): WholeProgram & { unit: Rational } {
  const { rows, columns } = stages[0];
  const layout = { scenario: -1, width: columns.to + 1, positionOf: (column: number) => column };
  const { multiples, unit } = wholeMultiples([
    ...Array.from(core.cost.subarray(0, columns.to), exact),
    survey.thetaUnit,
  ]);
  const { lower, upper } = boxOf(core, survey.bounds, columns, layout);
  const box = {
    lower: [...lower, boundRow(layout.width, columns.to, -1n, survey.thetaLower)],
    upper: [...upper, boundRow(layout.width, columns.to, 1n, survey.thetaUpper)],
  };
  return { ...wholeProgram(multiples, box, rowsOf(core, rows, layout)), unit };
}

/** A scenario, in y with the parameters (x, θ). It adds −weight · gain·y to θ. */
export type ScenarioProgram = WholeProgram & { readonly weight: bigint };

/** Makes the scenarios' programs, and keeps them. */
export class ScenarioPrograms {
  readonly #model: Model;
  readonly #survey: Survey;
  readonly #scenarios: Scenarios;
  readonly #realization: Realization;
  readonly #probability: () => Rational;
  readonly #made = new Map<number, ScenarioProgram>();

  constructor(model: Model, survey: Survey) {
    this.#model = model;
    this.#survey = survey;
    this.#scenarios = new Scenarios(model);
    this.#realization = new Realization(model);
    this.#probability = exactProbability(model, this.#scenarios);
  }

  get(scenario: number): ScenarioProgram {
    const program = this.#made.get(scenario) ?? this.#make(scenario);
    this.#made.set(scenario, program);
    return program;
  }

  #make(scenario: number): ScenarioProgram {
    const { rows, columns } = this.#model.stages[1];
    this.#scenarios.load(scenario);
    const program = this.#realization.set(this.#scenarios.values);
    const positionOf = (column: number): number => (column + columns.to - columns.from) % columns.to;
    const layout = { scenario, width: columns.to + 1, positionOf };
    const box = boxOf(program, implyBounds(program, wholeBounds(program, this.#survey.bounds)), columns, layout);
    const { multiples, unit } = wholeMultiples(Array.from(program.cost.subarray(columns.from), exact));
    const weight = divide(multiply(this.#probability(), unit), this.#survey.thetaUnit).numerator;
    return { ...wholeProgram(multiples, box, rowsOf(program, rows, layout)), weight };
  }
}

interface Layout {
  /** −1 for the first stage. */
  readonly scenario: number;
  readonly width: number;
  /** Where in z a column of the model lies. */
  readonly positionOf: (column: number) => number;
}

function wholeProgram(cost: readonly bigint[], box: Box, rows: readonly Row[]): WholeProgram {
  const gain = cost.map((entry) => -entry);
  return { gain, rows: [...box.lower, ...box.upper, ...rows], corner: cornerBasis(gain, box) };
}

function boxOf(program: Program, bounds: Bounds, columns: Span, { scenario, width, positionOf }: Layout): Box {
  const stated = wholeBounds(program);
  const side = (which: keyof Bounds, sign: 1n | -1n): Row[] =>
    Array.from(bounds[which].subarray(columns.from, columns.to), (bound, j) => {
      const column = columns.from + j;
      const row = boundRow(width, positionOf(column), sign, BigInt(bound));
      return bound === stated[which][column] ? { ...row, culprits: [{ scenario, column }] } : row;
    });
  return { lower: side("columnLower", -1n), upper: side("columnUpper", 1n) };
}

/** Each side of a row with coprime coefficients, so that its slack is whole. */
function rowsOf(program: Program, rows: Span, { scenario, width, positionOf }: Layout): Row[] {
  const { starts, indices, values } = transpose(program.matrix);
  const result: Row[] = [];
  for (let row = rows.from; row < rows.to; row++) {
    const entries = new Array<Rational>(width).fill(ZERO);
    for (let k = starts[row]; k < starts[row + 1]; k++)
      if (values[k] !== 0) entries[positionOf(indices[k])] = exact(values[k]);
    const { multiples, unit } = wholeMultiples(entries);
    const addSide = (a: readonly bigint[], limit: number): void => {
      const origin = { home: 0, culprits: [{ scenario, row }] };
      if (limit === -Infinity) result.push({ a: a.map(() => 0n), b: -1n, ...origin });
      else if (limit < Infinity) result.push({ a, b: floor(divide(rightSide(limit), unit)), ...origin });
    };
    addSide(multiples, program.rowUpper[row]);
    addSide(
      multiples.map((entry) => -entry),
      -program.rowLower[row],
    );
  }
  return result;
}

const rightSide = (limit: number): Rational => fractionOf(limit) ?? add(fromDecimal(limit), fromDecimal(TOLERANCE));
