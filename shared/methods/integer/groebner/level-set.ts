import { concatenate, dot } from "../../../linalg/dense.ts";
import { NumericalError } from "../../../model/errors.ts";
import type { Program } from "../../../model/model.ts";
import type { Stop } from "../../../rounds/method.ts";
import { ProgramSolver } from "../../../subproblem/program-solver.ts";
import type { Solution } from "../../../subproblem/solve-program.ts";
import { type DenseRow, type Range, rangeOver, withRows } from "../cells/first-stage.ts";
import type { Tenders } from "../cells/tenders.ts";

/**
 * slope · x + constant ≤ weight · α  for every decision that costs at most α. The weight is 1 for a vertex of the
 * relaxed recourse's dual, and 0 for a ray.
 */
export interface Cut {
  readonly slope: Float64Array;
  readonly constant: number;
  readonly weight: 0 | 1;
}

export interface Relaxation {
  /** The optimum of the relaxed mean-value problem, which is a lower bound by Jensen's inequality. */
  readonly bound: number;
  readonly x: Float64Array;
  /** Enough to bound every level set. */
  readonly cuts: readonly Cut[];
  /** The range of each tender at any level. */
  readonly ranges: readonly Range[];
}

/** A lower bound on the cost of a decision. */
export function levelOf(cuts: readonly Cut[], x: Float64Array): number {
  let level = -Infinity;
  for (const { slope, constant, weight } of cuts) if (weight) level = Math.max(level, dot(slope, x) + constant);
  return level;
}

/** The level set as rows, wider by what the linear programs may have got wrong. */
export function rowsAt(cuts: readonly Cut[], level: number): Required<Omit<DenseRow, "lower">>[] {
  return cuts.map(({ slope, constant, weight }) => {
    const upper = (weight ? level : 0) - constant;
    return { entries: slope, upper: upper + 1e-7 * (1 + Math.abs(constant) + Math.abs(upper)) };
  });
}

/** One level would bound them all, but each gives other vertices, and so smaller sets. The last gives rays. */
const PROBED_WIDTHS = [0.25, 1, 4, 16, Infinity];

/** The linear programs of the enumeration. */
export class LevelSets {
  readonly #solver = new ProgramSolver();

  constructor(
    readonly firstStage: Program,
    readonly tenders: Tenders,
  ) {}

  /**
   * Solves the relaxed mean-value problem, and then finds how far each column and tender goes some `width` above its
   * optimum. The duals of these programs are the cuts. Otherwise, it gives the solution that stood in the way.
   */
  async relax(width: number, stop: Stop): Promise<Relaxation | Solution> {
    const mean = this.#meanValueProblem();
    const optimum = await this.#solve(mean, stop);
    if (optimum.status !== "optimal") return optimum;
    const { cost } = this.firstStage;
    const cuts = [this.#cutOf(optimum.duals, 1)];
    const units = Array.from(cost, (_, j) => cost.map((_, k) => Number(k === j)));
    const directions = [...units, ...this.tenders.axes.map(({ slope }) => slope)];
    const costs = [1, -1].flatMap((sign) => directions.map((along) => mean.cost.map((_, j) => sign * (along[j] ?? 0))));
    for (const widths of PROBED_WIDTHS) {
      const capped = withRows(mean, [{ entries: mean.cost, upper: optimum.objective - mean.offset + widths * width }]);
      for (const cost of costs) {
        const extreme = await this.#solve({ ...capped, cost }, stop);
        if (extreme.status === "optimal") cuts.push(this.#cutOf(extreme.duals, -extreme.duals[mean.rowLower.length]));
        else if (extreme.status === "stopped" || (extreme.status === "unbounded" && widths < Infinity)) return extreme;
      }
    }
    const keyOf = (cut: Cut): string => [...cut.slope, cut.constant, cut.weight].map((v) => v.toPrecision(11)).join();
    const distinct = [...new Map(cuts.map((cut) => [keyOf(cut), cut])).values()];
    const ranges = await this.rangesAt(distinct, Infinity, stop);
    if (!ranges) return { status: "stopped", objective: Infinity, bound: -Infinity };
    return { bound: optimum.objective, x: optimum.primal.slice(0, cost.length), cuts: distinct, ranges };
  }

  /** The range of each tender over a level set. Undefined if stopped. */
  async rangesAt(cuts: readonly Cut[], level: number, stop: Stop): Promise<Range[] | undefined> {
    const program = withRows(this.firstStage, rowsAt(cuts, level));
    const ranges: Range[] = [];
    for (const { slope } of this.tenders.axes) {
      const range = await rangeOver(program, slope, (each) => this.#solve(each, stop));
      if ("status" in range) {
        if (range.status === "stopped") return undefined;
        throw new NumericalError("rounding errors leave a level set of the relaxation empty");
      }
      ranges.push(range);
    }
    return ranges;
  }

  /** In x and a free y, with a row  d y − χ ≥ E h  for every side. */
  #meanValueProblem(): Program {
    const { firstStage, tenders } = this;
    const cost = tenders.stage.recourse.cost.map((entry) => tenders.mass * entry);
    const free = (end: number): Float64Array => cost.map(() => end);
    const both = {
      ...firstStage,
      offset: firstStage.offset + tenders.offset,
      cost: concatenate(firstStage.cost, cost),
      columnLower: concatenate(firstStage.columnLower, free(-Infinity)),
      columnUpper: concatenate(firstStage.columnUpper, free(Infinity)),
    };
    const rows = Array.from(tenders.meanConstants, (lower, side) => {
      const slope = tenders.axes.find((axis) => axis.side === side)?.slope;
      const linking = firstStage.cost.map((_, j) => -(slope?.[j] ?? 0));
      return { entries: concatenate(linking, tenders.entriesOf(side)), lower };
    });
    return withRows(both, rows);
  }

  /** Multipliers u of the sides with  Dᵀu = price · q  give  price · cᵀx + uᵀ(E h + χ) ≤ price · α. */
  #cutOf(duals: Float64Array, price: number): Cut {
    const { firstStage, tenders } = this;
    const weight = price > 1e-13 ? 1 : 0;
    const first = firstStage.rowLower.length;
    const multipliers = tenders.meanConstants.map((_, side) => duals[first + side] / (weight ? price : 1));
    const slope = firstStage.cost.map((cost, j) => {
      const terms = [weight * cost, ...tenders.axes.map((axis) => multipliers[axis.side] * axis.slope[j])];
      const sum = terms.reduce((all, term) => all + term);
      // What is left where terms cancel would pass for a plane far away.
      return Math.abs(sum) <= 1e-13 * Math.max(...terms.map(Math.abs)) ? 0 : sum;
    });
    const constant = weight * (firstStage.offset + tenders.offset) + dot(multipliers, tenders.meanConstants);
    return { slope, constant, weight };
  }

  #solve(program: Program, stop: Stop): Promise<Solution> {
    return this.#solver.solve(program, { describe: () => "the relaxed mean-value problem", tolerance: 1e-9, stop });
  }
}
