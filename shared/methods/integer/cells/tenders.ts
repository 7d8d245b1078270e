import { dot } from "../../../linalg/dense.ts";
import { positionOf } from "../../../linalg/sparse.ts";
import type { Model } from "../../../model/model.ts";
import { Scenarios } from "../../../model/scenarios.ts";
import { SecondStage } from "../../../model/second-stage.ts";
import { Breakpoints, roundUp } from "./breakpoints.ts";
import { linkingRows, type Side, sidesOf } from "./integral-form.ts";

/** A tender χ = slope · x. A side of a linking row has one for each form that its row of T takes. */
export interface Axis {
  readonly side: number;
  readonly slope: Float64Array;
  readonly breakpoints: Breakpoints;
}

/** A cell's number on each axis. The expected recourse cost is constant on a cell, and never falls along an axis. */
export type Cell = readonly number[];

/** A side of a linking row, in the scenario last loaded. */
interface Link {
  readonly side: number;
  /** The random places in its row of T, and the axis for each set of values there. */
  readonly places: readonly number[];
  readonly axes: Map<string, number>;
  axis: number;
  /** The breakpoint at which h + χ = 0. */
  origin: number;
}

/** A pure integer second stage as  min qᵀy  subject to  D y ≥ ⌈h + χ⌉,  for one scenario at a time. */
export class Tenders {
  readonly sides: readonly Side[];
  readonly axes: readonly Axis[];
  readonly links: readonly Link[];
  readonly stage: SecondStage;
  readonly scenarios: Scenarios;
  /** h, in the scenario last loaded. */
  readonly constants: Float64Array;
  /** The total probability, the mean of h, and what a random offset adds to the objective. */
  readonly mass: number = 0;
  readonly meanConstants: Float64Array;
  readonly offset: number = 0;
  readonly #varying: readonly number[];
  readonly #demands: Float64Array;

  /** Gives up once there are more than `mostAxes`, and is then good for nothing but counting them. */
  constructor(model: Model, mostAxes = Infinity) {
    this.sides = sidesOf(model);
    this.stage = new SecondStage(model);
    this.scenarios = new Scenarios(model);
    this.links = this.#findLinks(linkingRows(model));
    this.#varying = [...this.sides.keys()].filter((side) => this.sides[side].varies);
    this.constants = Float64Array.from(this.sides, (side) => this.#constantOf(side));
    this.#demands = this.constants.map(roundUp);

    const found: { side: number; slope: Float64Array; constants: Set<number> }[] = [];
    const sums = new Float64Array(this.sides.length);
    for (let scenario = 0; scenario < this.scenarios.count && found.length <= mostAxes; scenario++) {
      const probability = this.#realize(scenario);
      this.mass += probability;
      this.offset += probability * this.stage.offset;
      for (const side of this.#varying) sums[side] += probability * this.constants[side];
      for (const link of this.links) {
        const { side, axes } = link;
        const key = this.#keyOf(link);
        const axis = axes.get(key) ?? found.push({ side, slope: this.#slopeOf(side), constants: new Set() }) - 1;
        axes.set(key, axis);
        found[axis].constants.add(this.constants[side]);
      }
    }
    this.meanConstants = this.constants.map((h, side) => (this.sides[side].varies ? sums[side] / this.mass : h));
    this.axes = found.map(({ side, slope, constants }) => ({ side, slope, breakpoints: new Breakpoints(constants) }));
  }

  /** Returns the scenario's probability. */
  load(scenario: number): number {
    const probability = this.#realize(scenario);
    for (const side of this.#varying) this.#demands[side] = roundUp(this.constants[side]);
    for (const link of this.links) {
      link.axis = link.axes.get(this.#keyOf(link)) ?? 0;
      link.origin = this.axes[link.axis].breakpoints.cellOf(-this.constants[link.side]);
    }
    return probability;
  }

  /** ⌈h + χ⌉ on a cell, for every side. The array is reused. */
  demandsOn(cell: Cell): Float64Array {
    for (const { side, axis, origin } of this.links) {
      this.#demands[side] = Math.ceil((cell[axis] - origin) / this.axes[axis].breakpoints.perUnit);
    }
    return this.#demands;
  }

  /** The last cell on a link's axis whose demand is met by d y = `activity`. */
  reachOf({ axis, origin }: Link, activity: number): number {
    return origin + activity * this.axes[axis].breakpoints.perUnit;
  }

  cellOf(x: Float64Array): number[] {
    return this.axes.map(({ slope, breakpoints }) => breakpoints.cellOf(dot(slope, x)));
  }

  /** A row of D. */
  entriesOf(side: number): Float64Array {
    const { of, index, factor } = this.sides[side];
    const { matrix, cost } = this.stage.recourse;
    if (of === "column") return cost.map((_, j) => (j === index ? factor : 0));
    return cost.map((_, j) => Math.round(factor * (matrix.values[positionOf(matrix, index, j)] ?? 0)));
  }

  #findLinks(linking: ReadonlySet<number>): Link[] {
    const { places, technology } = this.stage;
    return this.sides.flatMap(({ of, index }, side) => {
      if (of !== "row" || !linking.has(index)) return [];
      const inRow = places.flatMap((place, p) =>
        place.kind === "matrix" && place.row === index && place.column < technology.columns ? [p] : [],
      );
      return [{ side, places: inRow, axes: new Map(), axis: 0, origin: 0 }];
    });
  }

  #realize(scenario: number): number {
    const probability = this.scenarios.load(scenario);
    this.stage.set(this.scenarios.values);
    for (const side of this.#varying) this.constants[side] = this.#constantOf(this.sides[side]);
    return probability;
  }

  #constantOf({ of, index, factor }: Side): number {
    const { rowLower, rowUpper, columnLower, columnUpper } = this.stage.recourse;
    const [lower, upper] = of === "row" ? [rowLower, rowUpper] : [columnLower, columnUpper];
    return factor * (factor > 0 ? lower : upper)[index];
  }

  #slopeOf(side: number): Float64Array {
    const { index, factor } = this.sides[side];
    const { technology } = this.stage;
    return Float64Array.from(
      { length: technology.columns },
      (_, j) => 0 - factor * (technology.values[positionOf(technology, index, j)] ?? 0),
    );
  }

  #keyOf({ places }: Link): string {
    return places.length === 0 ? "" : places.map((p) => this.scenarios.values[p]).join();
  }
}
