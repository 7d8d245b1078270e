import { positionOf } from "../linalg/sparse.ts";
import type { Model, Program } from "./model.ts";
import { Scenarios } from "./scenarios.ts";

/** A private copy of the core, into which the values of one scenario after another are written. */
export class Realization {
  readonly program: Program & { offset: number };
  readonly #model: Model;
  readonly #positions: Int32Array;

  constructor(model: Model) {
    const { core } = model;
    this.#model = model;
    this.program = {
      ...core,
      cost: core.cost.slice(),
      columnLower: core.columnLower.slice(),
      columnUpper: core.columnUpper.slice(),
      rowLower: core.rowLower.slice(),
      rowUpper: core.rowUpper.slice(),
      matrix: { ...core.matrix, values: core.matrix.values.slice() },
    };
    this.#positions = Int32Array.from(model.places, (place) =>
      place.kind === "matrix" ? positionOf(core.matrix, place.row, place.column) : -1,
    );
  }

  set(values: Float64Array): Program {
    const { program } = this;
    this.#model.places.forEach((place, p) => {
      const value = values[p];
      switch (place.kind) {
        case "rhs":
          program.rowLower[place.row] = rowBound(value, place.lowerOffset);
          program.rowUpper[place.row] = rowBound(value, place.upperOffset);
          break;
        case "matrix":
          program.matrix.values[this.#positions[p]] = value;
          break;
        case "cost":
          program.cost[place.column] = value;
          break;
        case "lower":
          program.columnLower[place.column] = value;
          break;
        case "upper":
          program.columnUpper[place.column] = value;
          break;
        case "offset":
          program.offset = value;
      }
    });
    return program;
  }
}

/** A side that the row does not have stays open, even for an infinite right-hand side. */
export const rowBound = (rhs: number, offset: number): number => (Number.isFinite(offset) ? rhs + offset : offset);

/** A larger sample is averaged over this many of its draws. */
const DRAWS_IN_MEAN = 2000;

/** The expected value at each random place. */
export function meanValues(model: Model): Float64Array {
  const parts: Model[] = model.sample
    ? [{ ...model, sample: { ...model.sample, size: Math.min(model.sample.size, DRAWS_IN_MEAN) } }]
    : model.factors.map((factor) => ({ ...model, factors: [factor] }));
  const mean = new Float64Array(model.places.length);
  for (const part of parts) {
    const places = part.factors.flatMap((factor) => [...factor.places]);
    const scenarios = new Scenarios(part);
    let total = 0;
    for (let k = 0; k < scenarios.count; k++) {
      const probability = scenarios.load(k);
      total += probability;
      if (probability > 0) for (const p of places) mean[p] += probability * scenarios.values[p];
    }
    for (const p of places) mean[p] /= total;
  }
  return mean.map((value, p) => (Number.isNaN(value) ? model.coreValues[p] : value));
}
