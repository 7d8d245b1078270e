import { addProduct, columnsOf, type SparseMatrix } from "../linalg/sparse.ts";
import type { Model, Program, RandomPlace } from "./model.ts";
import { partOf, recessionCone } from "./program.ts";
import { Realization } from "./realization.ts";

export function firstStageOf({ core, stages }: Model): Program {
  return { ...partOf(core, stages[0].rows, stages[0].columns), offset: core.offset };
}

/**
 * The linear second stage of a two-stage model, for one scenario at a time:
 * Q(x) = min qᵀy  subject to  rowLower ≤ T x + W y ≤ rowUpper  and the bounds on y.
 */
export class SecondStage {
  /** T. Like `recourse`, it shows the scenario last set. */
  readonly technology: SparseMatrix;
  /** The program in y, with matrix W, as it is for x = 0. */
  readonly recourse: Program;
  /** The random places, with rows counted from the first of the second stage. */
  readonly places: readonly RandomPlace[];
  readonly #realization: Realization;
  readonly #coreOffset: number;

  constructor(model: Model) {
    const { rows, columns } = model.stages[1];
    this.places = model.places.map((place) => ("row" in place ? { ...place, row: place.row - rows.from } : place));
    this.#coreOffset = model.core.offset;
    const core = { ...partOf(model.core, rows, { from: 0, to: columns.to }), offset: this.#coreOffset };
    this.#realization = new Realization({ ...model, core, places: this.places });

    const both = this.#realization.program;
    this.technology = columnsOf(both.matrix, 0, columns.from);
    this.recourse = {
      ...both,
      offset: 0,
      cost: both.cost.subarray(columns.from),
      columnLower: both.columnLower.subarray(columns.from),
      columnUpper: both.columnUpper.subarray(columns.from),
      matrix: columnsOf(both.matrix, columns.from, columns.to),
    };
  }

  set(values: Float64Array): void {
    this.#realization.set(values);
  }

  /** What a random objective offset adds to the core's. */
  get offset(): number {
    return this.#realization.program.offset - this.#coreOffset;
  }

  /** The program whose value is Q(x). */
  at(x: Float64Array): Program {
    return this.#shifted({ ...this.recourse, offset: this.offset }, x);
  }

  /** The program whose value is the slope of Q far along a direction. Its dual solutions are those of Q. */
  along(direction: Float64Array): Program {
    return this.#shifted(recessionCone(this.recourse), direction);
  }

  #shifted(program: Program, x: Float64Array): Program {
    const shift = new Float64Array(program.rowLower.length);
    addProduct(shift, 1, this.technology, x);
    const rowLower = program.rowLower.map((bound, i) => bound - shift[i]);
    return { ...program, rowLower, rowUpper: program.rowUpper.map((bound, i) => bound - shift[i]) };
  }
}
