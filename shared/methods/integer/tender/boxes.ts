import { dot } from "../../../linalg/dense.ts";
import type { Model, Program } from "../../../model/model.ts";
import { firstStageOf } from "../../../model/second-stage.ts";
import type { Stop } from "../../../rounds/method.ts";
import { ProgramSolver } from "../../../subproblem/program-solver.ts";
import type { Solution } from "../../../subproblem/solve-program.ts";
import { snapAt } from "../cells/breakpoints.ts";
import { rangeOver, withRows } from "../cells/first-stage.ts";
import { integralScale } from "../cells/integral-form.ts";
import type { Cell, Tenders } from "../cells/tenders.ts";

/** The cells from `lower` to `upper`, both included. An end is infinite where nothing bounds the tender. */
export interface Box {
  readonly lower: Cell;
  readonly upper: Cell;
}

/** The lower part of a box ends with cell `last` on this axis. */
export interface Split {
  readonly axis: number;
  readonly last: number;
}

/** Boxes of tenders, and the first-stage decisions that lie in them. */
export class Boxes {
  readonly firstStage: Program;
  readonly #tenders: Tenders;
  readonly #withTenders: Program;
  /** Where a tender holds integer columns only, it is a multiple of its step. Elsewhere the step is 0. */
  readonly #steps: readonly number[];
  readonly #solver = new ProgramSolver();

  constructor(model: Model, tenders: Tenders) {
    const flags = model.core.integer?.slice(0, model.stages[0].columns.to);
    const integer = flags?.includes(1) ? flags : undefined;
    this.firstStage = { ...firstStageOf(model), integer };
    this.#tenders = tenders;
    const rows = tenders.axes.map(({ slope }) => ({ entries: slope }));
    this.#withTenders = withRows(this.firstStage, rows);
    this.#steps = tenders.axes.map(({ slope }) => {
      const scale = slope.every((entry, j) => entry === 0 || integer?.[j]) && integralScale(slope, 10_000, 1e6);
      const exact = scale && slope.every((entry) => Math.abs(entry * scale - Math.round(entry * scale)) < 1e-13);
      return exact ? 1 / scale : 0;
    });
  }

  /** The least box that holds every tender of the relaxed first stage. Otherwise, the solution that stood in the way. */
  async root(stop: Stop): Promise<Box | Solution> {
    const [lower, upper]: number[][] = [[], []];
    for (const { slope, breakpoints } of this.#tenders.axes) {
      const range = await rangeOver(this.firstStage, slope, (program) => this.#solve(program, stop));
      if ("status" in range) return range;
      lower.push(breakpoints.cellOf(range[0]));
      upper.push(breakpoints.cellOf(range[1]));
    }
    if (upper.includes(Infinity)) this.#limitByRecourse(upper);
    return { lower, upper };
  }

  /** Moves the lower corner up to the first tenders that integer columns can attain. */
  tightened({ lower, upper }: Box): Box {
    const { axes } = this.#tenders;
    const attainable = (cell: number, axis: number): number =>
      this.#steps[axis] ? Math.max(cell, axes[axis].breakpoints.cellOf(this.#leastTender(axis, cell))) : cell;
    return { lower: lower.map(attainable), upper };
  }

  /** min cᵀx over the decisions whose tenders lie in the closure of the box. */
  cheapestIn({ lower, upper }: Box, stop: Stop): Promise<Solution> {
    const [rowLower, rowUpper] = [this.#withTenders.rowLower.slice(), this.#withTenders.rowUpper.slice()];
    this.#tenders.axes.forEach(({ breakpoints }, axis) => {
      const row = this.firstStage.rowLower.length + axis;
      rowUpper[row] = breakpoints.at(upper[axis]);
      rowLower[row] = Math.min(rowUpper[row], this.#leastTender(axis, lower[axis]));
    });
    return this.#solve({ ...this.#withTenders, rowLower, rowUpper }, stop);
  }

  /** The cell of a decision that was found in a box. What lies a hair beyond an upper face is the solver's tolerance. */
  cellIn({ upper }: Box, x: Float64Array): Cell {
    return this.#tenders.axes.map(({ slope, breakpoints }, axis) => {
      const tender = dot(slope, x);
      const cell = breakpoints.cellOf(tender);
      return tender - breakpoints.at(upper[axis]) <= 10 * snapAt(tender) ? Math.min(cell, upper[axis]) : cell;
    });
  }

  /** The most central place at which a solution of the lower corner turns infeasible. Undefined if none does. */
  splitAt({ lower, upper }: Box, reach: Cell): Split | undefined {
    let best: Split | undefined;
    let widest = -1;
    this.#tenders.axes.forEach(({ breakpoints }, axis) => {
      const last = reach[axis];
      if (last >= upper[axis]) return;
      const [from, at, to] = [lower[axis] - 1, last, upper[axis]].map((k) => breakpoints.at(k));
      const width = Math.min(at - from, to - at);
      if (width > widest) [best, widest] = [{ axis, last }, width];
    });
    return best;
  }

  #leastTender(axis: number, cell: number): number {
    const below = this.#tenders.axes[axis].breakpoints.at(cell - 1);
    const step = this.#steps[axis];
    return step && Number.isFinite(below) ? (Math.floor((below + snapAt(below)) / step) + 1) * step : below;
  }

  /** No tender can ask more of a row than the bounds on y let it give. */
  #limitByRecourse(upper: number[]): void {
    const tenders = this.#tenders;
    const { columnLower, columnUpper } = tenders.stage.recourse;
    for (let scenario = 0; scenario < tenders.scenarios.count; scenario++) {
      tenders.load(scenario);
      for (const link of tenders.links) {
        const most = tenders
          .entriesOf(link.side)
          .reduce((sum, entry, j) => (entry ? sum + entry * (entry > 0 ? columnUpper : columnLower)[j] : sum), 0);
        upper[link.axis] = Math.min(upper[link.axis], tenders.reachOf(link, Math.ceil(most)));
      }
    }
  }

  #solve(program: Program, stop: Stop): Promise<Solution> {
    return this.#solver.solve(program, { describe: () => "the first stage", gap: 0, tolerance: 1e-9, stop });
  }
}

export function partsOf({ lower, upper }: Box, { axis, last }: Split): [Box, Box] {
  return [
    { lower, upper: upper.with(axis, last) },
    { lower: lower.with(axis, last + 1), upper },
  ];
}

/** The middle breakpoint of the axis that has the most, and how many it has. Unbounded axes are passed over. */
export function middleOf({ lower, upper }: Box): Split & { readonly breakpoints: number } {
  const counts = lower.map((first, axis) => (Number.isFinite(upper[axis] - first) ? upper[axis] - first : 0));
  const breakpoints = Math.max(0, ...counts);
  const axis = counts.indexOf(breakpoints);
  return { axis, last: lower[axis] + Math.floor(breakpoints / 2), breakpoints };
}
