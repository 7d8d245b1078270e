import { addScaled, dot, maxNorm } from "../../../linalg/dense.ts";
import { transpose } from "../../../linalg/sparse.ts";
import type { Program } from "../../../model/model.ts";
import { snapAt } from "../cells/breakpoints.ts";
import type { Range } from "../cells/first-stage.ts";
import type { Axis } from "../cells/tenders.ts";

/** entries · x ≤ upper */
export interface Limit {
  readonly entries: Float64Array;
  readonly upper: number;
}

/** Parallel planes  normal · x = at(k):  those of a tender's breakpoints, or the one of a first-stage limit. */
interface Family {
  readonly normal: Float64Array;
  readonly axis?: number;
  at(k: number): number;
  /** The first plane at or above a value. */
  cellOf(value: number): number;
}

/** As many independent families as there are columns. Their planes meet in  Σ at(kᵢ) · edges[i]. */
interface Frame {
  readonly families: readonly number[];
  readonly mask: number;
  readonly edges: readonly Float64Array[];
}

/** A frame, and a plane from each of its families. The walk goes through these in lexicographic order. */
export type Position = readonly number[];

/** Less than this, relative to the terms, is a zero that rounding has spoiled. */
const NEGLIGIBLE = 1e-11;

/** Every finite bound of a column or a row. */
export function limitsOf(firstStage: Program): Limit[] {
  const { cost, columnLower, columnUpper, rowLower, rowUpper } = firstStage;
  const { starts, indices, values } = transpose(firstStage.matrix);
  const sides = (entries: Float64Array, lower: number, upper: number): Limit[] => [
    { entries: entries.map((entry) => 0 - entry), upper: 0 - lower },
    { entries, upper },
  ];
  const ofColumns = Array.from(cost, (_, j) => {
    const unit = cost.map((_, k) => Number(k === j));
    return sides(unit, columnLower[j], columnUpper[j]);
  });
  const ofRows = Array.from(rowLower, (lower, i) => {
    const entries = new Float64Array(cost.length);
    for (let k = starts[i]; k < starts[i + 1]; k++) entries[indices[k]] = values[k];
    return sides(entries, lower, rowUpper[i]);
  });
  return [...ofColumns, ...ofRows].flat().filter(({ upper }) => upper < Infinity);
}

/** The vertices of the cells within the first stage's feasible set. One of them is optimal. */
export class Candidates {
  readonly #limits: readonly Limit[];
  readonly #families: readonly Family[];
  readonly #frames: Frame[] = [];
  /** For each line along which the first-stage cost falls, the families that rise along it. */
  readonly #descents: readonly number[];
  readonly #owners = new Map<number, Frame | undefined>();

  constructor(firstStage: Program, axes: readonly Axis[], eliminates: boolean) {
    this.#limits = limitsOf(firstStage);
    this.#families = [
      ...this.#limits.map(({ entries, upper }) => ({ normal: entries, at: () => upper, cellOf: () => 0 })),
      ...axes.map(({ slope, breakpoints }, axis) => ({
        normal: slope,
        axis,
        at: (k: number) => breakpoints.at(k),
        cellOf: (value: number) => breakpoints.cellOf(value),
      })),
    ];
    for (const families of subsets(this.#families.length, firstStage.cost.length)) {
      const edges = inverseColumns(families.map((f) => this.#families[f].normal));
      if (edges) this.#frames.push({ families, edges, mask: families.reduce((mask, f) => mask | (1 << f), 0) });
    }
    const lines = eliminates ? this.#frames.flatMap(({ edges }) => edges) : [];
    const descents = lines.flatMap((line) => {
      const sign = -Math.sign(rateAlong(firstStage.cost, line));
      return sign === 0 ? [] : [this.#maskOf(({ normal }) => sign * rateAlong(normal, line) > 0)];
    });
    this.#descents = [...new Set(descents)];
  }

  /** How many choices of planes these ranges of the tenders allow. */
  count(ranges: readonly Range[]): number {
    const planes = this.#planesIn(ranges).map(([first, last]) => last - first + 1);
    return this.#frames.reduce((sum, { families }) => sum + families.reduce((all, f) => all * planes[f], 1), 0);
  }

  /**
   * Walks along each line of n − 1 planes, within the first stage and the level set, to its crossings with the last
   * family of the frame. It begins after a position, and also reports those without a candidate, as places to pause.
   */
  *walk(
    ranges: readonly Range[],
    levelSet: readonly Limit[],
    after: Position = [],
  ): Generator<{ position: Position; x?: Float64Array }> {
    const planes = this.#planesIn(ranges);
    const limits = [...this.#limits, ...levelSet];
    for (let f = after[0] ?? 0; f < this.#frames.length; f++) {
      const frame = this.#frames[f];
      const { families, edges } = frame;
      const [last, direction] = [this.#families[families[families.length - 1]], edges[edges.length - 1]];
      const spans = families.slice(0, -1).map((family) => planes[family]);
      const resumed = f === after[0] ? after.slice(1) : undefined;
      for (const line of tuples(spans, resumed)) {
        const origin = new Float64Array(direction.length);
        for (const [i, k] of line.entries()) addScaled(origin, this.#families[families[i]].at(k), edges[i]);
        const [from, to] = clip(origin, direction, limits);
        const [least, most] = planes[families[families.length - 1]];
        const begun = resumed && line.every((k, i) => k === resumed[i]) ? resumed[line.length] + 1 : -Infinity;
        for (let k = Math.max(least, begun, last.cellOf(from)); k <= most && last.at(k) <= to; k++) {
          const x = origin.slice();
          addScaled(x, last.at(k), direction);
          yield { position: [f, ...line, k], x: last.at(k) >= from && this.#keeps(frame, x) ? x : undefined };
        }
        yield { position: [f, ...line, Infinity] };
      }
    }
  }

  /**
   * A point on more than n planes belongs to the first frame among them. It is eliminated (Lemma 6.1 of Schultz et al.)
   * if the cost falls along a line on which none of its planes rises: a short step there is feasible, and rounds no
   * demand up.
   */
  #keeps(frame: Frame, x: Float64Array): boolean {
    let [on, near] = [frame.mask, frame.mask];
    this.#families.forEach((family, f) => {
      const value = dot(family.normal, x);
      const distance = Math.abs(family.at(family.cellOf(value)) - value);
      if (distance <= 1e-3 * snapAt(value)) on |= 1 << f;
      if (distance <= 10 * snapAt(value)) near |= 1 << f;
    });
    if (!this.#owners.has(on)) {
      const first = this.#frames.find(({ mask }) => (mask & on) === mask);
      this.#owners.set(on, first);
    }
    return this.#owners.get(on) === frame && this.#descents.every((rising) => (rising & near) !== 0);
  }

  #planesIn(ranges: readonly Range[]): Range[] {
    return this.#families.map(({ axis, cellOf }) =>
      axis === undefined ? [0, 0] : [cellOf(ranges[axis][0]), cellOf(ranges[axis][1])],
    );
  }

  #maskOf(holds: (family: Family) => boolean): number {
    return this.#families.reduce((mask, family, f) => (holds(family) ? mask | (1 << f) : mask), 0);
  }
}

function rateAlong(normal: Float64Array, direction: Float64Array): number {
  const rate = dot(normal, direction);
  const terms = normal.reduce((sum, entry, j) => sum + Math.abs(entry * direction[j]), 0);
  return Math.abs(rate) <= NEGLIGIBLE * terms ? 0 : rate;
}

/** The steps t for which origin + t · direction is within the limits. */
function clip(origin: Float64Array, direction: Float64Array, limits: readonly Limit[]): Range {
  let [from, to] = [-Infinity, Infinity];
  for (const { entries, upper } of limits) {
    const value = dot(entries, origin);
    const room = upper - value + snapAt(Math.abs(upper) + Math.abs(value)) * Math.min(1, maxNorm(entries) || 1);
    const rate = rateAlong(entries, direction);
    if (rate > 0) to = Math.min(to, room / rate);
    else if (rate < 0) from = Math.max(from, room / rate);
    else if (room < 0) return [Infinity, -Infinity];
  }
  return [from, to];
}

function* subsets(count: number, size: number, from = 0): Generator<number[]> {
  if (size === 0) yield [];
  else for (let i = from; i < count; i++) for (const rest of subsets(count, size - 1, i + 1)) yield [i, ...rest];
}

/** One whole number from each span, in lexicographic order, from `start` on. */
function* tuples(spans: readonly Range[], start?: readonly number[]): Generator<number[]> {
  if (spans.length === 0) return yield [];
  for (let k = Math.max(spans[0][0], start?.[0] ?? -Infinity); k <= spans[0][1]; k++) {
    for (const rest of tuples(spans.slice(1), k === start?.[0] ? start.slice(1) : undefined)) yield [k, ...rest];
  }
}

/** The columns of the inverse of a matrix with these rows, by elimination on its columns. Undefined if it is singular. */
function inverseColumns(rows: readonly Float64Array[]): Float64Array[] | undefined {
  const columns: Float64Array[] = rows.map((row, j) => row.map((_, k) => Number(k === j)));
  for (const [i, row] of rows.entries()) {
    const rates = columns.map((column) => rateAlong(row, column));
    const pivot = rates.reduce((best, rate, j) => (j > i && Math.abs(rate) > Math.abs(rates[best]) ? j : best), i);
    if (rates[pivot] === 0) return undefined;
    const edge = columns[pivot].map((entry) => entry / rates[pivot]);
    columns.forEach((column, j) => {
      columns[j] = column.map((entry, k) => {
        const rest = entry - rates[j] * edge[k];
        return Math.abs(rest) <= NEGLIGIBLE * Math.abs(entry) ? 0 : rest;
      });
    });
    columns[pivot] = columns[i];
    columns[i] = edge;
  }
  return columns;
}
