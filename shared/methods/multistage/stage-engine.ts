import { addProduct, type SparseMatrix } from "../../linalg/sparse.ts";
import type { Program, RandomPlace } from "../../model/model.ts";
import type { Stop } from "../../rounds/method.ts";
import { packBasis, packedLength, unpackBasis } from "../../subproblem/basis.ts";
import { allowanceAt, loadRecourse } from "../../subproblem/batch-engine.ts";
import { Engine, VERDICTS, type Verdict } from "../../subproblem/engine.ts";
import type { Basis } from "./stage-basis.ts";

export type { Basis };

/**
 * The batch engine as stages need it: it gives each outcome's own solution rather than sums, keeps its factors from one
 * state to the next, and takes a new program whenever the cuts change.
 */
export class StageEngine {
  /** The objective of the last solve, without any offset, or its violation. */
  result = 0;
  readonly #engine = new Engine();
  #rows = 0;
  #columns = 0;
  #places = 0;
  #pivots = 0;
  /** T, with zeros for its random entries. */
  #fixedTechnology!: SparseMatrix;
  #views!: Record<"values" | "state" | "shift" | "primal" | "duals", Float64Array> &
    Record<"basis" | "input", Int32Array>;

  /** The places count the columns of `technology` first. */
  load(recourse: Program, technology: SparseMatrix, places: readonly RandomPlace[], stop: Stop): void {
    const engine = this.#engine;
    if (this.#views) this.#pivots += engine.wasm.takePivots();
    this.#rows = recourse.matrix.rows;
    this.#columns = recourse.matrix.columns;
    this.#places = places.length;
    engine.stop = stop;
    this.#fixedTechnology = loadRecourse(engine, { recourse, technology, places }, 0);
    this.#renewViews();
  }

  moveTo(state: Float64Array): void {
    const { wasm } = this.#engine;
    this.#views.state.set(state);
    addProduct(this.#views.shift.fill(0), 1, this.#fixedTechnology, state);
    wasm.allow(allowanceAt(state));
    wasm.moveDecision();
  }

  /** An optimum's columns go to the end of `point`. Its duals, or the Farkas multipliers, go to `duals`. */
  solve(values: Float64Array, point: Float64Array, duals: Float64Array): Verdict {
    const { wasm } = this.#engine;
    this.#views.values.set(values);
    const code = wasm.solveScenario(0);
    if (this.#views.basis.length === 0) this.#renewViews();
    const verdict = VERDICTS[code];
    if (verdict !== "optimal" && verdict !== "infeasible") return verdict;
    this.result = wasm.writeSolution(code);
    point.set(this.#views.primal, point.length - this.#columns);
    duals.set(this.#views.duals);
    return verdict;
  }

  saveBasis(into?: Basis): Basis {
    const { basis } = this.#views;
    const saved = into?.length === basis.length + 1 ? into : new Int32Array(basis.length + 1);
    saved.set(basis);
    saved[basis.length] = this.#columns + this.#rows;
    return saved;
  }

  /** Rows that the basis does not know have their logicals basic. */
  loadBasis(saved: Basis): void {
    const { input } = this.#views;
    const [words, savedWords] = [input.length >> 1, saved.length >> 1];
    const [variables, known] = [this.#columns + this.#rows, saved[saved.length - 1]];
    if (known > variables) return;
    for (let word = 0; word < words; word++) {
      input[word] = word < savedWords ? saved[word] : 0;
      input[words + word] = word < savedWords ? saved[savedWords + word] : 0;
    }
    for (let v = known; v < variables; v++) input[v >> 5] |= 1 << v;
    this.#engine.wasm.readBasis();
  }

  statuses(): Uint8Array {
    return unpackBasis(this.#views.basis, this.#columns, this.#rows);
  }

  loadStatuses(statuses: Uint8Array): void {
    this.#views.input.set(packBasis(statuses, this.#columns));
    this.#engine.wasm.readBasis();
  }

  takePivots(): number {
    const pivots = this.#pivots + (this.#views ? this.#engine.wasm.takePivots() : 0);
    this.#pivots = 0;
    return pivots;
  }

  #renewViews(): void {
    const engine = this.#engine;
    const words = packedLength(this.#columns + this.#rows);
    this.#views = {
      values: engine.doubles("values", this.#places),
      state: engine.doubles("decision", this.#fixedTechnology.columns),
      shift: engine.doubles("fixedShift", this.#rows),
      primal: engine.doubles("columnOutput", this.#columns),
      duals: engine.doubles("rowOutput", this.#rows),
      basis: engine.integers("basis", words),
      input: engine.integers("basisInput", words),
    };
  }
}
