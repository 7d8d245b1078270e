import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { parseMps, parseSmps } from "../../../shared/formats/smps.ts";
import { positionOf } from "../../../shared/linalg/sparse.ts";
import { InputError } from "../../../shared/model/errors.ts";
import { stageOfColumn, stageOfPlace, stageOfRow } from "../../../shared/model/model.ts";
import { Scenarios } from "../../../shared/model/scenarios.ts";

export const EXTENSIONS = { core: "cor", time: "tim", stoch: "sto" };

/** The texts of a triple in test/fixtures/smps. */
export function fixture(name) {
  const read = (extension) =>
    readFileSync(new URL(`../../fixtures/smps/${name}.${extension}`, import.meta.url), "utf8");
  return { core: read("cor"), time: read("tim"), stoch: read("sto") };
}

/** Each of the three is text or bytes. */
export function parse(contents, options?) {
  const files = Object.entries(EXTENSIONS).map(([role, extension]) => [
    role,
    { name: `m.${extension}`, bytes: Buffer.from(contents[role]) },
  ]);
  return checkInvariants(parseSmps(Object.fromEntries(files), options));
}

export const mps = (text) => checkInvariants(parseMps({ name: "m.mps", bytes: Buffer.from(text) }));

/** The message of the InputError that a call must throw. */
export function refusal(call) {
  try {
    call();
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
  throw new Error("the input was accepted");
}

/** Three stages, each with one row and one column. */
export const CHAIN = {
  core: `NAME CHAIN
ROWS
 N COST
 L A
 G D
 E F
 N SPARE
COLUMNS
 X COST 1 A 1
 X D 2
 Y COST 3 D 4
 Z COST 5 F 6
RHS
 SIDE A 10 D 20
 SIDE F 30 COST -7
RANGES
 WIDTH F 2
BOUNDS
 UP BND Y 8
ENDATA
`,
  time: "TIME CHAIN\nPERIODS\n X A T1\n Y D T2\n Z F T3\nENDATA\n",
  stoch: "STOCH CHAIN\nENDATA\n",
};

/** The chain with these sections in its stoch file; they start on line 2. */
export function chain(sections, options?, files = {}) {
  return parse({ ...CHAIN, stoch: `STOCH CHAIN\n${sections}\nENDATA\n`, ...files }, options);
}

export function dense({ rows, columns, starts, indices, values }) {
  const result = Array.from({ length: rows }, () => new Array(columns).fill(0));
  for (let j = 0; j < columns; j++) {
    for (let k = starts[j]; k < starts[j + 1]; k++) result[indices[k]][j] = values[k];
  }
  return result;
}

export function placeNames({ places, rowNames, columnNames }) {
  return places.map(({ kind, row, column }) => [kind, columnNames[column], rowNames[row]].filter(Boolean).join(" "));
}

/** For each scenario, its probability and then the value at each place. */
export function scenarioTable(model) {
  const scenarios = new Scenarios(model);
  return Array.from({ length: scenarios.count }, (_, k) => [
    Number(scenarios.load(k).toFixed(12)),
    ...scenarios.values,
  ]);
}

function checkMatrix({ rows, columns, starts, indices, values }, shape, allowed) {
  assert.deepEqual([rows, columns], shape);
  assert(starts.length === columns + 1 && starts[0] === 0 && starts[columns] === values.length);
  for (let j = 0; j < columns; j++) {
    for (let k = starts[j]; k < starts[j + 1]; k++) {
      assert(indices[k] > (k > starts[j] ? indices[k - 1] : -1) && indices[k] < rows);
      assert(Math.abs(values[k]) < 1e20 && allowed(indices[k], j));
    }
  }
}

function checkCore({ core, stages, rowNames, columnNames }) {
  const [rows, columns] = [rowNames.length, columnNames.length];
  assert(new Set(rowNames).size === rows && new Set(columnNames).size === columns);
  for (const [kind, size] of Object.entries({ rows, columns })) {
    assert.deepEqual([...stages.map((stage) => stage[kind].from), size], [0, ...stages.map((stage) => stage[kind].to)]);
    assert(stages.every((stage) => stage[kind].from <= stage[kind].to));
  }
  assert(Number.isFinite(core.offset) && core.cost.length === columns && core.cost.every(Number.isFinite));
  assert(core.rowLower.length === rows && core.columnLower.length === columns);
  assert([...core.rowLower, ...core.columnLower].every((bound) => bound < Infinity));
  assert([...core.rowUpper, ...core.columnUpper].every((bound) => bound > -Infinity));
  assert(core.integer?.includes(1) ?? true);
  checkMatrix(core.matrix, [rows, columns], (i, j) => stageOfRow(stages, i) >= stageOfColumn(stages, j));
  if (core.hessian) checkMatrix(core.hessian, [columns, columns], (i, j) => i >= j);
}

function checkPlace({ core, stages }, place, value) {
  assert(stageOfPlace(stages, place) > 0);
  if (place.kind === "rhs") {
    assert.equal(core.rowLower[place.row], value + place.lowerOffset);
    assert.equal(core.rowUpper[place.row], value + place.upperOffset);
  } else if (place.kind === "matrix") {
    assert.equal(core.matrix.values[positionOf(core.matrix, place.row, place.column)], value);
  } else {
    const array = { cost: core.cost, lower: core.columnLower, upper: core.columnUpper }[place.kind];
    assert.equal(array ? array[place.column] : core.offset, value);
  }
}

function checkFactor({ stages, places, warnings }, factor) {
  const checkStage = (stage, changed) => {
    assert(stage >= 1 && stage < stages.length);
    assert(changed.every((place) => stageOfPlace(stages, places[place]) >= stage));
  };
  if (factor.kind === "continuous") {
    checkStage(factor.stage, factor.places);
    assert([...factor.shifts, ...factor.scales].every(Number.isFinite));
    return;
  }
  const { probabilities, parents, branchStages, starts, changedPlaces, changedValues } = factor;
  const total = probabilities.reduce((sum, probability) => sum + probability, 0);
  assert(Math.abs(total - 1) < 1e-8 || warnings.some((warning) => warning.includes("as written")));
  assert.deepEqual(new Set(changedPlaces), new Set(factor.places));
  probabilities.forEach((probability, outcome) => {
    const changed = changedPlaces.subarray(starts[outcome], starts[outcome + 1]);
    assert(probability >= 0 && parents[outcome] < outcome && new Set(changed).size === changed.length);
    checkStage(branchStages[outcome], changed);
  });
  changedValues.forEach((value, k) => {
    assert(Number.isFinite(value) || value === { lower: -Infinity, upper: Infinity }[places[changedPlaces[k]].kind]);
  });
}

/** Asserts what the comments on `Model` promise, and returns the model. */
export function checkInvariants(model) {
  checkCore(model);
  for (const [index, place] of model.places.entries()) checkPlace(model, place, model.coreValues[index]);
  for (const factor of model.factors) checkFactor(model, factor);
  const owned = model.factors.flatMap((factor) => [...factor.places]).sort((a, b) => a - b);
  assert.deepEqual(owned, [...model.places.keys()]);
  assert.equal(new Set(placeNames(model)).size, owned.length);
  return model;
}
