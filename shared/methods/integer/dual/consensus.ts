import type { Program } from "../../../model/model.ts";
import { clampToBounds } from "../../../model/program.ts";
import { roundIntegers } from "../../../subproblem/integrality.ts";
import type { Column } from "../../bundle/proximal-bundle.ts";
import { fractionality } from "../first-stage.ts";

/** Where to part a node: one side has the column at most `below`, and the other at least `above`. */
export interface Split {
  readonly column: number;
  readonly below: number;
  readonly above: number;
  readonly upFirst: boolean;
}

/** Disagreement on an integer column counts this many times: a branching there ends it for good. */
const INTEGER_PREFERENCE = 10;
/** Solutions with less than this share are what an interior-point method leaves of 0. */
const LEAST_SHARE = 1e-6;
/** Copies of a continuous column this close together, relative to its size, agree. */
const AGREEMENT = 1e-9;

/** What the blocks' mixtures of first-stage decisions have in common, and where they differ. */
export class Consensus {
  /** The solutions in the mixtures, each with its weight in the mean. */
  readonly #points: { readonly x: Float64Array; readonly weight: number }[];

  constructor(
    private readonly firstStage: Program,
    private readonly metric: Float64Array,
    private readonly mean: Float64Array,
    columns: readonly (readonly Column[])[],
    weights: Float64Array,
  ) {
    this.#points = columns.flatMap((own, b) =>
      own.flatMap(({ usage, share, isRay }) =>
        isRay || share < LEAST_SHARE ? [] : [{ x: usage, weight: weights[b] * share }],
      ),
    );
  }

  /** Decisions worth evaluating, the likeliest first: one that covers the blocks' own, the rounded mean, and then the blocks' own, from the nearest on. */
  *candidates(safeSides: Int8Array): Generator<Float64Array> {
    const { firstStage, metric, mean } = this;
    const rounded = roundIntegers(firstStage, clampToBounds(firstStage, mean));
    yield this.#envelope(rounded, safeSides);
    yield rounded.map((value, j) => (firstStage.integer?.[j] ? value : this.#snapped(j)));
    const distance = (x: Float64Array): number =>
      x.reduce((sum, value, j) => sum + metric[j] * (value - mean[j]) ** 2, 0);
    const ranked = this.#points.map(({ x }) => ({ x, distance: distance(x) })).sort((a, b) => a.distance - b.distance);
    for (const { x } of ranked) yield clampToBounds(firstStage, x);
  }

  /** The column on which the blocks disagree most, in money, parted at the mean. Undefined if they agree on all. */
  split(): Split | undefined {
    let best: Split | undefined;
    let bestScore = 0;
    this.mean.forEach((mean, column) => {
      const isInteger = this.firstStage.integer?.[column] === 1;
      let [least, most, variance] = [mean, mean, 0];
      for (const { x, weight } of this.#points) {
        least = Math.min(least, x[column]);
        most = Math.max(most, x[column]);
        variance += weight * (x[column] - mean) ** 2;
      }
      const score = this.metric[column] * variance * (isInteger ? INTEGER_PREFERENCE : 1);
      const differs = most - least > (isInteger ? 1e-3 : AGREEMENT * Math.max(1, Math.abs(mean)));
      if (!differs || score <= bestScore) return;
      bestScore = score;
      best = isInteger ? integerSplit(column, mean, most) : continuousSplit(column, mean, least, most);
    });
    return best;
  }

  /** The furthest that any solution with the same whole numbers goes towards each column's safe side. */
  #envelope(rounded: Float64Array, safeSides: Int8Array): Float64Array {
    const { integer } = this.firstStage;
    const envelope = rounded.slice();
    const alike = this.#points.filter(({ x }) => x.every((value, j) => !integer?.[j] || value === rounded[j]));
    for (const [k, { x }] of alike.entries()) {
      for (let j = 0; j < x.length; j++) {
        if (safeSides[j] !== 0 && (k === 0 || safeSides[j] * (x[j] - envelope[j]) > 0)) envelope[j] = x[j];
      }
    }
    return clampToBounds(this.firstStage, envelope);
  }

  /** The mean misses by its rounding a value that is just right for some scenario. */
  #snapped(column: number): number {
    const mean = this.mean[column];
    let nearest = Infinity;
    for (const { x } of this.#points) if (Math.abs(x[column] - mean) < Math.abs(nearest - mean)) nearest = x[column];
    const value = Math.abs(nearest - mean) <= 1e-6 * Math.max(1, Math.abs(mean)) ? nearest : mean;
    return Math.max(this.firstStage.columnLower[column], Math.min(this.firstStage.columnUpper[column], value));
  }
}

function integerSplit(column: number, mean: number, most: number): Split {
  const below = Math.min(fractionality(mean) < 1e-6 ? Math.round(mean) : Math.floor(mean), Math.ceil(most - 1e-6) - 1);
  return { column, below, above: below + 1, upFirst: mean - below > 0.5 };
}

/** Not too near an end, so that both sides shrink. */
function continuousSplit(column: number, mean: number, least: number, most: number): Split {
  const margin = 0.1 * (most - least);
  const at = Math.max(least + margin, Math.min(most - margin, mean));
  return { column, below: at, above: at, upFirst: mean - least > most - mean };
}
