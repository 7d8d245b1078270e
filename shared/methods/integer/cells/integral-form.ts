import { gcd, lcm, nearestFraction } from "../../../linalg/rational.ts";
import { positionOf } from "../../../linalg/sparse.ts";
import { counted, formatCount } from "../../../model/counts.ts";
import { countIntegers, type Model } from "../../../model/model.ts";
import { countScenarios } from "../../../model/scenarios.ts";
import { beyondTwoLinearStages } from "../../fit.ts";

/** Every worker goes through all scenarios once, to find the breakpoints. */
const MOST_SCENARIOS = 250_000;
/** Past these, a solver's tolerance would blur one whole number into the next. */
const LARGEST_DENOMINATOR = 10_000;
const LARGEST_ENTRY = 1_000_000;

/** The least factor that makes all values whole numbers, none past `largest`; undefined if there is none. */
export function integralScale(values: Iterable<number>, denominators: number, largest: number): number | undefined {
  let [divisor, multiple, size] = [0n, 1n, 0];
  for (const value of values) {
    const fraction = nearestFraction(value) ?? nearestFraction(value, denominators, 0);
    if (!fraction) return undefined;
    divisor = gcd(divisor, fraction.numerator);
    multiple = lcm(multiple, fraction.denominator);
    if (multiple > denominators) return undefined;
    size = Math.max(size, Math.abs(value));
  }
  const scale = divisor === 0n ? 1 : Number(multiple) / Number(divisor);
  return size * scale <= largest ? scale : undefined;
}

/** The values that each random place takes. A continuous law shows as NaN. */
export function possibleValues({ places, factors, coreValues }: Model): Set<number>[] {
  const values = places.map(() => new Set<number>());
  const changes = new Int32Array(places.length);
  for (const factor of factors) {
    if (factor.kind === "continuous") {
      for (const place of factor.places) values[place].add(Number.NaN);
      continue;
    }
    let roots = 0;
    factor.parents.forEach((parent, outcome) => {
      if (parent < 0) roots++;
      for (let k = factor.starts[outcome]; k < factor.starts[outcome + 1]; k++) {
        values[factor.changedPlaces[k]].add(factor.changedValues[k]);
        if (parent < 0) changes[factor.changedPlaces[k]]++;
      }
    });
    for (const place of factor.places) if (changes[place] < roots) values[place].add(coreValues[place]);
  }
  return values;
}

/** For each second-stage row, the factor that makes its entries in W coprime whole numbers over all scenarios. */
export function rowScales(model: Model): (number | undefined)[] {
  const { matrix } = model.core;
  const { rows, columns } = model.stages[1];
  const entries = Array.from({ length: rows.to - rows.from }, () => new Set<number>());
  const fixed = matrix.values.slice();
  const values = possibleValues(model);
  model.places.forEach((place, p) => {
    if (place.kind !== "matrix" || place.column < columns.from) return;
    fixed[positionOf(matrix, place.row, place.column)] = 0;
    for (const value of values[p]) entries[place.row - rows.from].add(value);
  });
  for (let k = matrix.starts[columns.from]; k < matrix.starts[columns.to]; k++) {
    entries[matrix.indices[k] - rows.from]?.add(fixed[k]);
  }
  return entries.map((row) => integralScale(row, LARGEST_DENOMINATOR, LARGEST_ENTRY));
}

/** The second-stage rows, counted from the first of them, that hold a first-stage column in some scenario. */
export function linkingRows({ core: { matrix }, stages, places }: Model): Set<number> {
  const { rows, columns } = stages[1];
  const linking = new Set<number>();
  for (let k = 0; k < matrix.starts[columns.from]; k++) {
    if (matrix.indices[k] >= rows.from && matrix.values[k] !== 0) linking.add(matrix.indices[k] - rows.from);
  }
  for (const place of places) {
    if (place.kind === "matrix" && place.column < columns.from) linking.add(place.row - rows.from);
  }
  return linking;
}

/** Why the expected recourse cost is not a step function whose breakpoints can be listed. */
export function withoutCells(model: Model, mostLinkingRows: number): string | undefined {
  const { core, stages } = model;
  const misfit = beyondTwoLinearStages(model);
  if (misfit) return misfit;
  const { rows, columns } = stages[1];
  const continuous = columns.to - columns.from - countIntegers(core, columns);
  if (continuous > 0) return `its second stage has ${counted(continuous, "continuous column")}`;
  if (countScenarios(model) > MOST_SCENARIOS) return `it has more than ${formatCount(MOST_SCENARIOS)} scenarios`;
  const linking = linkingRows(model).size;
  if (linking > mostLinkingRows)
    return `it has ${counted(linking, "linking row")}, and the limit is ${mostLinkingRows}`;
  const row = rowScales(model).indexOf(undefined);
  if (row < 0) return undefined;
  return (
    `the second-stage entries of row ${model.rowNames[rows.from + row]} do not scale to whole numbers of at most ` +
    `${formatCount(LARGEST_ENTRY)} by a common denominator of at most ${formatCount(LARGEST_DENOMINATOR)}`
  );
}

/** One side of a second-stage row, or one bound of a column, times `factor`:  d y ≥ h + χ  with d integral. */
export interface Side {
  readonly of: "row" | "column";
  /** Counted from the first of the second stage. */
  readonly index: number;
  /** Positive for the lower side, negative for the upper. */
  readonly factor: number;
  /** Whether it moves with the scenario or the first stage. */
  readonly varies: boolean;
}

/** The columns' lower bounds, then the rows, then the upper bounds: each side that is finite in some scenario. */
export function sidesOf(model: Model): Side[] {
  const { core, places } = model;
  const { rows, columns } = model.stages[1];
  const values = possibleValues(model);
  const linking = linkingRows(model);
  const random = new Map<string, number>();
  places.forEach((place, p) => {
    if (place.kind === "rhs") random.set(`rhs ${place.row}`, p);
    else if (place.kind === "lower" || place.kind === "upper") random.set(`${place.kind} ${place.column}`, p);
  });
  const canBeFinite = (p: number): boolean => [...values[p]].some((value) => Math.abs(value) !== Infinity);
  const bounds = (kind: "lower" | "upper", limits: Float64Array, factor: number): Side[] =>
    Array.from(limits.subarray(columns.from)).flatMap((limit, index) => {
      const p = random.get(`${kind} ${columns.from + index}`);
      const exists = p === undefined ? Number.isFinite(limit) : canBeFinite(p);
      return exists ? [{ of: "column", index, factor, varies: p !== undefined }] : [];
    });
  const ofRows = rowScales(model).flatMap((scale = 1, index) => {
    const row = rows.from + index;
    const place = places[random.get(`rhs ${row}`) ?? -1];
    const limits =
      place?.kind === "rhs" ? [place.lowerOffset, place.upperOffset] : [core.rowLower[row], core.rowUpper[row]];
    const varies = place !== undefined || linking.has(index);
    return [scale, -scale].flatMap((factor, end): Side[] =>
      Number.isFinite(limits[end]) ? [{ of: "row", index, factor, varies }] : [],
    );
  });
  return [...bounds("lower", core.columnLower, 1), ...ofRows, ...bounds("upper", core.columnUpper, -1)];
}
