import { integralScale } from "../cells/integral-form.ts";
import type { Tenders } from "../cells/tenders.ts";

/**
 * A change of y, as what it does to: an artificial column t, the cost in whole units, and the slack of every side.
 * Lexicographic order on these is the term order, and a move is kept with its first nonzero entry positive.
 */
export type Move = number[];

export const ARTIFICIAL = 0;
export const COST = 1;
const SLACKS = 2;

/** The factor that makes the costs whole numbers, so that ties in the term order are exact. */
export const costScale = (costs: Iterable<number>): number | undefined => integralScale(costs, 1e8, 1e10);

/**
 * The programs  min qᵀy  subject to  D y ≥ demands,  as points of a lattice. Each column starts at one of its bounds.
 * A side that may be unmet there and met elsewhere gets the artificial column, which outranks every cost.
 */
export class Lattice {
  /**
   * They connect any two solutions without a negative slack on the way: raise t, move columns towards their starts,
   * then away from them, and lower t. So they generate the lattice ideal, whatever the signs in D.
   */
  readonly generators: Move[];
  readonly #columns: readonly { move: Move; direction: number; startSide: number | undefined }[];
  readonly #helped: readonly boolean[];
  readonly #costScale: number;

  constructor(tenders: Tenders) {
    const { sides, stage } = tenders;
    const rows = sides.map((_, side) => tenders.entriesOf(side));
    const scale = costScale(stage.recourse.cost) ?? 1;
    this.#costScale = scale;
    this.#columns = Array.from(stage.recourse.cost, (cost, j) => {
      const side = sides.findIndex(({ of, index }) => of === "column" && index === j);
      const direction = side < 0 ? 0 : sides[side].factor;
      const move = [0, Math.round(scale * cost), ...rows.map((row) => row[j])];
      return { move, direction, startSide: side < 0 ? undefined : side };
    });
    this.#helped = sides.map(
      ({ of }, side) =>
        of === "row" && this.#columns.some(({ direction }, j) => rows[side][j] !== 0 && direction * rows[side][j] >= 0),
    );
    const artificial = this.#helped.includes(true) ? [[1, 0, ...this.#helped.map(Number)]] : [];
    this.generators = [...this.#columns.map(({ move }) => [...move]), ...artificial];
  }

  /** The least cost, by reducing a start to its normal form. Infinity if there is no solution. */
  optimum(demands: Float64Array, basis: readonly Move[]): number {
    const point = [0, 0, ...demands.map((demand) => -demand)];
    for (const { move, direction, startSide } of this.#columns) {
      if (startSide !== undefined) addMultiple(point, direction * demands[startSide], move);
    }
    const shortfall = this.#helped.reduce(
      (most, helped, side) => Math.max(most, helped ? -point[SLACKS + side] : 0),
      0,
    );
    if (shortfall > 0) addMultiple(point, shortfall, this.generators[this.#columns.length]);
    if (point.some((slack, i) => i >= SLACKS && slack < 0)) return Infinity;
    for (let moved = true; moved; ) {
      moved = false;
      for (const move of basis) {
        const times = timesWithin(move, point, 1);
        if (times === 0) continue;
        addMultiple(point, -times, move);
        moved = true;
      }
    }
    return point[ARTIFICIAL] > 0 ? Infinity : point[COST] / this.#costScale;
  }
}

export function addMultiple(target: Move, times: number, move: Move): void {
  for (let i = 0; i < move.length; i++) target[i] += times * move[i];
}

/** How many times the leading term of a move divides the positive (sign 1) or negative (sign −1) part of a vector. */
export function timesWithin(move: Move, vector: Move, sign: number): number {
  let times = Infinity;
  for (let i = 0; i < move.length; i++) {
    if (move[i] <= 0 || i === COST) continue;
    if (sign * vector[i] < move[i]) return 0;
    times = Math.min(times, Math.floor((sign * vector[i]) / move[i]));
  }
  return times === Infinity ? 0 : times;
}
