import type { Basis, Highs, Model as HighsModel } from "highs";
import { addProduct } from "../../shared/linalg/sparse.ts";
import type { Model } from "../../shared/model/model.ts";
import { Scenarios } from "../../shared/model/scenarios.ts";
import { SecondStage } from "../../shared/model/second-stage.ts";
import { HighsBinding, modelData } from "../../shared/subproblem/highs.ts";

/**
 * The second stage in one persistent model of the npm `highs`: the yardstick for the floor and the replay.
 * It passes on only what a scenario changes and fetches no duals, so any bias is in favour of HiGHS.
 */
export class HighsRecourse {
  readonly #runtime: Highs;
  readonly #highs: HighsModel;
  readonly #scenarios: Scenarios;
  readonly #stage: SecondStage;
  readonly #firstColumns: number;
  readonly #hasRandomTechnology: boolean;
  /** The rows whose bounds depend on the scenario, in ascending order. */
  readonly #randomRows: Int32Array;
  /** T x */
  readonly #shift: Float64Array;
  #x: Float64Array = new Float64Array(0);

  static async open(model: Model): Promise<HighsRecourse> {
    return new HighsRecourse((await HighsBinding.load()).runtime, model);
  }

  private constructor(runtime: Highs, model: Model) {
    this.#runtime = runtime;
    this.#scenarios = new Scenarios(model);
    this.#stage = new SecondStage(model);
    this.#firstColumns = model.stages[0].columns.to;
    const shifting = this.#stage.places
      .filter((place) => "row" in place)
      .filter((place) => place.kind === "rhs" || place.column < this.#firstColumns);
    this.#hasRandomTechnology = shifting.some((place) => place.kind === "matrix");
    this.#randomRows = Int32Array.from(new Set(shifting.map((place) => place.row))).sort();
    this.#shift = new Float64Array(this.#stage.recourse.rowLower.length);
    this.#highs = runtime.createModel();
    this.#highs.options.set({ output_flag: false, presolve: "off", solver: "simplex" });
    this.#highs.passModel(modelData(this.#stage.recourse));
  }

  moveTo(x: Float64Array): void {
    this.#x = x;
    this.#computeShift();
    this.#passRowBounds(Int32Array.from(this.#shift.keys()));
  }

  /** The scenario's probability times its cost, or undefined without an optimum. By default from the last basis. */
  solve(scenario: number, basis?: Basis): number | undefined {
    const probability = this.#scenarios.load(scenario);
    this.#stage.set(this.#scenarios.values);
    if (this.#hasRandomTechnology) this.#computeShift();
    this.#passRowBounds(this.#randomRows);
    this.#passColumns();
    if (basis) this.#highs.raw.setBasis(basis);
    this.#highs.raw.run();
    if (this.#highs.getModelStatus() !== this.#runtime.constants.modelStatus.optimal) return undefined;
    return probability * (this.#highs.getObjectiveValue() + this.#stage.offset);
  }

  basis(): Basis | undefined {
    return this.#highs.raw.getBasis().value;
  }

  close(): void {
    this.#highs.dispose();
  }

  #computeShift(): void {
    addProduct(this.#shift.fill(0), 1, this.#stage.technology, this.#x);
  }

  #passRowBounds(indices: Int32Array): void {
    if (indices.length === 0) return;
    const { rowLower, rowUpper } = this.#stage.recourse;
    const [lower, upper] = [new Float64Array(indices.length), new Float64Array(indices.length)];
    indices.forEach((row, k) => {
      lower[k] = rowLower[row] - this.#shift[row];
      upper[k] = rowUpper[row] - this.#shift[row];
    });
    this.#highs.changeRowsBounds({ kind: "set", indices }, lower, upper);
  }

  #passColumns(): void {
    const { columnLower, columnUpper } = this.#stage.recourse;
    this.#stage.places.forEach((place, p) => {
      if (!("column" in place) || place.column < this.#firstColumns) return;
      const column = place.column - this.#firstColumns;
      if (place.kind === "matrix") this.#highs.changeCoefficient(place.row, column, this.#scenarios.values[p]);
      else if (place.kind === "cost") this.#highs.changeColCost(column, this.#scenarios.values[p]);
      else this.#highs.changeColBounds(column, columnLower[column], columnUpper[column]);
    });
  }
}
