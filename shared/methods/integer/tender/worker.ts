import { dot } from "../../../linalg/dense.ts";
import { addProduct } from "../../../linalg/sparse.ts";
import { NumericalError } from "../../../model/errors.ts";
import type { Model, Program } from "../../../model/model.ts";
import type { Outcome, Stop, Worker } from "../../../rounds/method.ts";
import { ProgramSolver } from "../../../subproblem/program-solver.ts";
import { type CellCost, CellCosts, type CellTask, type Recourse } from "../cells/cell-costs.ts";
import { type Cell, Tenders } from "../cells/tenders.ts";

/** Solves one integer program for each cell and scenario, with whole numbers throughout its rows and no gap. */
export class TenderWorker implements Worker<readonly Cell[], CellTask, CellCost[]> {
  readonly #tenders: Tenders;
  readonly #costs: CellCosts;
  readonly #solver = new ProgramSolver();
  readonly #scales: Float64Array;

  constructor(model: Model) {
    this.#tenders = new Tenders(model);
    this.#costs = new CellCosts(this.#tenders);
    this.#scales = new Float64Array(this.#tenders.stage.recourse.rowLower.length);
    for (const { of, index, factor } of this.#tenders.sides) if (of === "row") this.#scales[index] = Math.abs(factor);
  }

  async run(
    cells: readonly Cell[],
    task: CellTask,
    _carry: unknown,
    stop: Stop,
  ): Promise<Outcome<CellCost[]> | undefined> {
    const reply = await this.#costs.sum(cells, task, (demands, scenario) => this.#solve(demands, scenario, stop), stop);
    return reply && { reply };
  }

  close(): void {}

  async #solve(demands: Float64Array, scenario: number, stop: Stop): Promise<Recourse | undefined> {
    const { scenarios, sides, links } = this.#tenders;
    const program = this.#programFor(demands);
    const request = { describe: () => `scenario ${scenarios.name(scenario)}`, gap: 0, stop };
    let solution = await this.#solver.solve(program, request);
    const unbounded = solution.status === "unbounded";
    // The search goes on, since the other scenarios may be infeasible here, and it needs some solution to branch on.
    if (unbounded) solution = await this.#solver.solve({ ...program, cost: program.cost.map(() => 0) }, request);
    if (solution.status === "infeasible") return { cost: Infinity };
    if (solution.status !== "optimal") return undefined;

    const y = solution.primal.map(Math.round);
    const rows = new Float64Array(program.rowLower.length);
    addProduct(rows, 1, program.matrix, y);
    if (rows.some((activity, i) => activity < program.rowLower[i] || activity > program.rowUpper[i])) {
      throw new NumericalError(`the solution of ${request.describe()} misses its rows once it is rounded`);
    }
    const activities = links.map(({ side }) => Math.sign(sides[side].factor) * rows[sides[side].index]);
    return { cost: unbounded ? -Infinity : dot(program.cost, y), activities };
  }

  #programFor(demands: Float64Array): Program {
    const { recourse } = this.#tenders.stage;
    const { matrix } = recourse;
    const open = (length: number) => [-Infinity, Infinity].map((end) => new Float64Array(length).fill(end));
    const limits = { row: open(matrix.rows), column: open(matrix.columns) };
    this.#tenders.sides.forEach(({ of, index, factor }, side) => {
      limits[of][factor > 0 ? 0 : 1][index] = Math.sign(factor) * demands[side] + 0;
    });
    const values = matrix.values.map((value, k) => Math.round(value * this.#scales[matrix.indices[k]]));
    return {
      offset: 0,
      cost: recourse.cost.slice(),
      columnLower: limits.column[0],
      columnUpper: limits.column[1],
      rowLower: limits.row[0],
      rowUpper: limits.row[1],
      matrix: { ...matrix, values },
      integer: new Uint8Array(matrix.columns).fill(1),
    };
  }
}
