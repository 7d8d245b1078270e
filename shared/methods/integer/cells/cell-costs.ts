import type { Span } from "../../../linalg/sparse.ts";
import type { Model } from "../../../model/model.ts";
import type { Round, Stop } from "../../../rounds/method.ts";
import { evenPart, scenarioBatches } from "../../batches.ts";
import type { Cell, Tenders } from "./tenders.ts";

/** Some of a round's cells, on some scenarios. */
export interface CellTask {
  readonly cells: Span;
  readonly scenarios: Span;
}

export interface CellCost {
  /** Weighted by probability. Infinity if a scenario is infeasible, or else −Infinity if one is unbounded. */
  cost: number;
  /** On each axis, the last cell on which all the solutions that were found stay feasible. */
  readonly reach: number[];
}

/** The optimum of one scenario on one cell. `activities` holds d y for each link, where the method needs the reach. */
export interface Recourse {
  readonly cost: number;
  readonly activities?: readonly number[];
}

/** Solves the scenario last loaded for these demands. Undefined if stopped. */
type RecourseSolver = (demands: Float64Array, scenario: number) => Recourse | Promise<Recourse | undefined>;

/** With fewer batches of scenarios than this, the cells are shared out too. */
const FEWEST_TASKS = 16;
const MOST_REMEMBERED = 200_000;

export function cellTasks(model: Model, cells: number): Round<unknown, CellTask>["tasks"] {
  const batches = scenarioBatches(model);
  const parts = Math.min(cells, Math.ceil(FEWEST_TASKS / batches.length));
  return Array.from({ length: parts * batches.length }, (_, batch) => ({
    batch,
    input: { cells: evenPart(cells, parts, batch % parts), scenarios: batches[Math.floor(batch / parts)].input },
  }));
}

const plus = (a: number, b: number): number => (a === Infinity || b === Infinity ? Infinity : a + b);

/** The cost of each of a round's cells over all scenarios. */
export function totalCosts(model: Model, cells: number, replies: readonly (readonly CellCost[])[]): CellCost[] {
  const totals: CellCost[] = [];
  for (const { batch, input } of cellTasks(model, cells)) {
    replies[batch].forEach(({ cost, reach }, k) => {
      const sum = totals[input.cells.from + k] ?? { cost: 0, reach };
      totals[input.cells.from + k] = {
        cost: plus(sum.cost, cost),
        reach: reach.map((last, axis) => Math.min(last, sum.reach[axis])),
      };
    });
  }
  return totals;
}

/** Sums the recourse cost of cells over scenarios. Many pairs of the two round to one program, which is solved once. */
export class CellCosts {
  readonly #tenders: Tenders;
  /** Apart from the demands, these places tell one program from another. */
  readonly #otherPlaces: readonly number[];
  readonly #varying: readonly number[];
  readonly #known = new Map<string, Recourse>();

  constructor(tenders: Tenders) {
    const { stage, sides } = tenders;
    this.#tenders = tenders;
    this.#varying = [...sides.keys()].filter((side) => sides[side].varies);
    this.#otherPlaces = stage.places.flatMap((place, p) =>
      place.kind === "cost" || (place.kind === "matrix" && place.column >= stage.technology.columns) ? [p] : [],
    );
  }

  /** Undefined if stopped. */
  async sum(all: readonly Cell[], task: CellTask, solve: RecourseSolver, stop: Stop): Promise<CellCost[] | undefined> {
    const tenders = this.#tenders;
    const cells = all.slice(task.cells.from, task.cells.to);
    const sums = cells.map((cell) => ({ cost: 0, reach: cell.map(() => Infinity) }));
    for (let scenario = task.scenarios.from; scenario < task.scenarios.to; scenario++) {
      if (stop()) return undefined;
      const probability = tenders.load(scenario);
      const data = this.#otherPlaces.map((p) => tenders.scenarios.values[p]).join();
      for (const [c, sum] of sums.entries()) {
        if (sum.cost === Infinity) continue;
        const demands = tenders.demandsOn(cells[c]);
        let key = data;
        for (const side of this.#varying) key += ` ${demands[side]}`;
        const recourse = this.#known.get(key) ?? this.#remember(key, await solve(demands, scenario));
        if (!recourse) return undefined;
        // A scenario without probability must still be feasible.
        if (probability > 0) sum.cost = plus(sum.cost, probability * recourse.cost);
        else if (recourse.cost === Infinity) sum.cost = Infinity;
        recourse.activities?.forEach((activity, l) => {
          const link = tenders.links[l];
          sum.reach[link.axis] = Math.min(sum.reach[link.axis], tenders.reachOf(link, activity));
        });
      }
    }
    return sums;
  }

  #remember(key: string, recourse: Recourse | undefined): Recourse | undefined {
    if (this.#known.size >= MOST_REMEMBERED) this.#known.clear();
    if (recourse) this.#known.set(key, recourse);
    return recourse;
  }
}
