import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { writeLines } from "../../../scripts/bench/writers/lines.ts";
import { mpsLines } from "../../../scripts/bench/writers/mps.ts";
import { scenarioTableLines } from "../../../scripts/bench/writers/scenario-table.ts";
import { smpsLines } from "../../../scripts/bench/writers/smps.ts";
import { parseMps, parseSmps } from "../../../shared/formats/smps.ts";
import { extensiveForm } from "../../../shared/model/extensive-form.ts";
import { Realization } from "../../../shared/model/realization.ts";
import { Scenarios } from "../../../shared/model/scenarios.ts";
import { randomModel, range } from "../../support/random-models.ts";

const MODELS = range(60).map((seed) => ({ ...randomModel(seed), sample: seed % 2 ? { size: 7, seed } : undefined }));

const file = (name, lines) => ({ name, bytes: Buffer.from([...lines].join("\n")) });

/** A program's arrays by name, rounded because probabilities are normalized on reading, and without −0. */
function arraysOf({ matrix: { starts, indices, values }, offset, cost, columnLower, columnUpper, rowLower, rowUpper }) {
  const arrays = { offset: [offset], cost, columnLower, columnUpper, rowLower, rowUpper, starts, indices, values };
  const rounded = (array) => Array.from(array, (value) => Number(value.toFixed(10)) + 0);
  return Object.fromEntries(Object.entries(arrays).map(([name, array]) => [name, rounded(array)]));
}

test("an extensive form is read back from its MPS", () => {
  for (const model of MODELS) {
    const { program } = extensiveForm(model);
    const { core } = parseMps(file("m.mps", mpsLines(program)));
    expect(arraysOf(core)).toEqual(arraysOf(program));
    expect(Array.from(core.cost, (cost) => cost + 0)).toEqual(Array.from(program.cost, (cost) => cost + 0));
  }
});

test("a model or its sample is read back from its SMPS with the same scenarios", () => {
  for (const model of MODELS) {
    const { core, time, stoch } = smpsLines(model);
    const read = parseSmps({ core: file("m.cor", core), time: file("m.tim", time), stoch: file("m.sto", stoch) });
    expect(arraysOf(extensiveForm(read).program)).toEqual(arraysOf(extensiveForm(model).program));
  }
});

test("the slots of a scenario table turn its core into each scenario", () => {
  for (const model of MODELS) {
    const [{ core, slots }, ...rows] = [...scenarioTableLines(model)].map((line) => JSON.parse(line));
    const scenarios = new Scenarios(model);
    expect(rows).toHaveLength(scenarios.count);
    for (const [k, [probability, ...values]] of rows.entries()) {
      expect(probability).toBe(scenarios.load(k));
      for (const [p, value] of values.entries())
        for (const [array, at, shift] of slots[p]) core[array][at] = value + shift;
      expect(JSON.stringify(core)).toBe(JSON.stringify(arraysOf(new Realization(model).set(scenarios.values))));
    }
  }
});

test("integer columns are read back with their bounds", () => {
  for (const [seed, { core }] of MODELS.entries()) {
    const integer = Uint8Array.from(core.cost, (_, j) => Number((j + seed) % 3 > 0));
    const read = parseMps(file("m.mps", mpsLines({ ...core, integer })));
    expect([read.core.integer, arraysOf(read.core), read.warnings]).toEqual([integer, arraysOf(core), []]);
  }
});

test("a quadratic objective is refused, not dropped", () => {
  const { core } = MODELS[0];
  expect(() => [...mpsLines({ ...core, hessian: core.matrix })]).toThrow("only linear");
});

test("a file of several chunks holds every line once", () => {
  const folder = mkdtempSync(join(tmpdir(), "hedgerow-bench-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const lines = range(3000).map((k) => String(k).padEnd(1000, "."));
  writeLines(join(folder, "long"), lines);
  expect(readFileSync(join(folder, "long"), "utf8") === `${lines.join("\n")}\n`).toBe(true);
});
