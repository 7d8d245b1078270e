import { concatenate, maxNorm } from "../../linalg/dense.ts";
import type { Model } from "../../model/model.ts";

/** As multiples of the model's typical bound, and of its largest bound or random value. */
const FIRST_BOX = 10;
const LAST_BOX = 1e8;
const LARGEST_BOX = 1e14;

/** The first box for an unbounded stage, and the last. */
export function boxesOf({ core, factors }: Model): { radius: number; reach: number } {
  const random = factors.map((f) => (f.kind === "discrete" ? maxNorm(f.changedValues.filter(Number.isFinite)) : 0));
  const sizes = concatenate(core.rowLower, core.rowUpper, core.columnLower, core.columnUpper, random, [1])
    .map(Math.abs)
    .filter((size) => size >= 1 && size < Infinity)
    .sort();
  const reach = Math.min(LARGEST_BOX, LAST_BOX * sizes[sizes.length - 1]);
  return { radius: Math.min(reach, FIRST_BOX * sizes[sizes.length >> 1]), reach };
}
