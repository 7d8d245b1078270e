import { divide, floor, fromDecimal, multiply, type Rational } from "../../../linalg/rational.ts";
import { counted, formatCount } from "../../../model/counts.ts";
import type { Bounds, Model, Program } from "../../../model/model.ts";
import { Realization } from "../../../model/realization.ts";
import { countScenarios, Scenarios } from "../../../model/scenarios.ts";
import { beyondTwoLinearStages } from "../../fit.ts";
import { firstUnbounded, implyBounds, wholeBounds } from "./bounds.ts";
import {
  commonUnit,
  exact,
  exactProbability,
  fractionOf,
  LARGEST_DENOMINATOR,
  probabilityTables,
} from "./fractions.ts";

const MOST_COLUMNS = 100;
const MOST_ROWS = 500;
const MOST_SCENARIOS = 10_000;
/** Of scenarios × (rows + second-stage columns) × columns: rows and bounds are held dense. */
const MOST_ENTRIES = 5_000_000;

/** What a look at every scenario tells about the model as a whole. */
export interface Survey {
  /** Of x: whole numbers, stated or implied. */
  readonly bounds: Bounds;
  /** The expected cost of the second stage is θ times this, for a whole number θ. */
  readonly thetaUnit: Rational;
  readonly thetaLower: bigint;
  /** Feasibility cuts may contain θ, and could push it up for ever at an x that has no recourse. */
  readonly thetaUpper: bigint;
  /** The expected constant of the objective. */
  readonly offset: number;
}

/** The survey, or why the method cannot take the model. */
export function surveyOf(model: Model): Survey | string {
  return (
    beyondTwoLinearStages(model) ??
    notPureInteger(model) ??
    tooLarge(model) ??
    irrational(model) ??
    surveyScenarios(model)
  );
}

function notPureInteger({ core, columnNames }: Model): string | undefined {
  const continuous = core.integer?.indexOf(0) ?? 0;
  return continuous < 0 ? undefined : `column ${columnNames[continuous]} is continuous, and all must be integer`;
}

function tooLarge(model: Model): string | undefined {
  const { rows, columns } = model.stages[1];
  const scenarios = countScenarios(model);
  const entries = scenarios * (rows.to + columns.to - columns.from) * columns.to;
  const beyond = (size: number, most: number, noun: string): string | undefined =>
    size > most ? `it has ${counted(size, noun)}, and the method takes at most ${formatCount(most)}` : undefined;
  return (
    beyond(columns.to, MOST_COLUMNS, "column") ??
    beyond(rows.to, MOST_ROWS, "row") ??
    beyond(scenarios, MOST_SCENARIOS, "scenario") ??
    beyond(entries, MOST_ENTRIES, "dense coefficient")
  );
}

function* realizations(model: Model, scenarios = new Scenarios(model)): Generator<[Program, number]> {
  const realization = new Realization(model);
  for (let scenario = 0; scenario < scenarios.count; scenario++) {
    const probability = scenarios.load(scenario);
    yield [realization.set(scenarios.values), probability];
  }
}

/** Right sides, bounds and the offset may be any number. */
function irrational(model: Model): string | undefined {
  const checked = new Set<number>();
  const fails = (value: number): boolean =>
    !Number.isInteger(value) && !checked.has(value) && checked.add(value) && !fractionOf(value);
  const refusal = (what: string): string =>
    `${what} is not a fraction with a denominator of at most ${formatCount(LARGEST_DENOMINATOR)}`;
  for (const table of probabilityTables(model)) {
    const probability = table.find(fails);
    if (probability !== undefined) return refusal(`the probability ${probability}`);
  }
  for (const [{ cost, matrix }] of realizations(model)) {
    const column = cost.findIndex(fails);
    if (column >= 0) return refusal(`the cost ${model.sense * cost[column]} of column ${model.columnNames[column]}`);
    const k = matrix.values.findIndex(fails);
    if (k >= 0) return refusal(`the coefficient ${matrix.values[k]} in row ${model.rowNames[matrix.indices[k]]}`);
  }
  return undefined;
}

/** Every scenario must be met, so a bound on x may follow from the rows of any. */
function firstStageBounds(model: Model): Bounds {
  const { columns } = model.stages[0];
  let bounds: Bounds | undefined;
  for (const [program] of realizations(model)) {
    const { columnLower, columnUpper } = implyBounds(program, wholeBounds(program, bounds));
    bounds = { columnLower: columnLower.slice(0, columns.to), columnUpper: columnUpper.slice(0, columns.to) };
    if (firstUnbounded(bounds, columns) < 0) break;
  }
  return bounds as Bounds;
}

function surveyScenarios(model: Model): Survey | string {
  const { columns } = model.stages[1];
  const bounds = firstStageBounds(model);
  const scenarios = new Scenarios(model);
  const probabilityOfScenario = exactProbability(model, scenarios);
  const [probabilities, costs] = [[] as Rational[], new Set<number>()];
  let [least, most, size, offset] = [0, 0, 0, model.core.offset];
  for (const [program, probability] of realizations(model, scenarios)) {
    const box = implyBounds(program, wholeBounds(program, bounds));
    const open = Math.max(firstUnbounded(bounds, model.stages[0].columns), firstUnbounded(box, columns));
    if (open >= 0) return `column ${model.columnNames[open]} lacks a bound, and no single row implies one`;
    for (let j = columns.from; j < columns.to; j++) {
      const ends = [box.columnLower[j], box.columnUpper[j]].map((bound) => probability * program.cost[j] * bound);
      least += Math.min(...ends);
      most += Math.max(...ends);
      size += Math.abs(ends[0]) + Math.abs(ends[1]);
      costs.add(program.cost[j]);
    }
    probabilities.push(probabilityOfScenario());
    offset += probability * (program.offset - model.core.offset);
  }
  const thetaUnit = multiply(commonUnit(probabilities), commonUnit(Array.from(costs, exact)));
  // The margin covers the difference between the doubles and the fractions that they stand for.
  const [lower, upper] = [least - 1e-6 * size, most + 1e-6 * size].map((cost) => divide(fromDecimal(cost), thetaUnit));
  return { bounds, thetaUnit, thetaLower: floor(lower), thetaUpper: floor(upper), offset };
}
