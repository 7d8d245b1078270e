import { dot, maxNorm } from "../../linalg/dense.ts";
import type { Model, Program } from "../../model/model.ts";
import { Realization } from "../../model/realization.ts";
import { withCuts } from "../multistage/cut-program.ts";
import type { Cut } from "../multistage/cuts.ts";
import type { StageProgram } from "../multistage/stages.ts";

const INTEGRALITY = 1e-9;

/** A stage with its cuts and its integer columns. The columns are the entering state, the decision and θ. */
export class IntegerStage {
  readonly #model: Model;
  readonly #stage: StageProgram;
  readonly #integer: Uint8Array;
  readonly #makeRealization: () => Realization;
  #realization: Realization | undefined;

  constructor(model: Model, stage: StageProgram, cuts: readonly Cut[], groups: number) {
    const { from, to } = model.stages[stage.index].columns;
    this.#model = model;
    this.#stage = stage;
    this.#integer = model.core.integer?.subarray(from, to) ?? new Uint8Array(to - from);
    this.#makeRealization = () =>
      new Realization({ ...model, core: withCuts(stage, cuts, groups), places: stage.places });
  }

  isWhole(decision: Float64Array): boolean {
    return this.#integer.every((flag, j) => !flag || Math.abs(decision[j] - Math.round(decision[j])) <= INTEGRALITY);
  }

  rounded(decision: Float64Array): Float64Array {
    return decision.map((value, j) => (this.#integer[j] ? Math.round(value) : value));
  }

  /** The program at a state. Where its relaxation is unbounded, `around` is a decision that the box must hold. */
  at(state: Float64Array, values: Float64Array, around?: Float64Array): Program {
    const program = this.#realized(values);
    const { columnLower, columnUpper } = program;
    const radius = around ? 2 * Math.ceil(1 + maxNorm(around)) : Infinity;
    for (let j = state.length; j < this.#stage.program.cost.length; j++) {
      columnLower[j] = Math.max(columnLower[j], -radius);
      columnUpper[j] = Math.min(columnUpper[j], radius);
    }
    columnLower.set(state);
    columnUpper.set(state);
    return program;
  }

  /**
   * The Lagrangian relaxation of fixing the state: it may be any z that earlier stages allow, at the price
   * −gradientᵀ(z − state). A cut with that gradient may pass through its value at the state (Zou, Ahmed and Sun, 2019).
   */
  withFreeState(state: Float64Array, values: Float64Array, gradient: Float64Array): Program {
    const { core, places } = this.#model;
    const program = this.#realized(values);
    const loosely = new Set(places.map((place) => (place.kind === "lower" || place.kind === "upper") && place.column));
    this.#stage.incoming.forEach((column, s) => {
      program.cost[s] = -gradient[s];
      program.integer[s] = core.integer?.[column] ?? 0;
      if (loosely.has(column)) return;
      program.columnLower[s] = core.columnLower[column];
      program.columnUpper[s] = core.columnUpper[column];
    });
    return { ...program, offset: program.offset + dot(gradient, state) };
  }

  #realized(values: Float64Array): Program & { integer: Uint8Array } {
    const { places, coreOffset, incoming } = this.#stage;
    this.#realization ??= this.#makeRealization();
    const program = this.#realization.set(values);
    const integer = new Uint8Array(program.cost.length);
    integer.set(this.#integer, incoming.length);
    return {
      ...program,
      offset: program.offset - (places.some(({ kind }) => kind === "offset") ? coreOffset : 0),
      cost: program.cost.slice(),
      columnLower: program.columnLower.slice(),
      columnUpper: program.columnUpper.slice(),
      integer,
    };
  }
}
