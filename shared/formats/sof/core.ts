import { MatrixBuilder } from "../../linalg/sparse.ts";
import type { Model, RandomPlace, Stage } from "../../model/model.ts";
import { rowBound } from "../../model/realization.ts";
import { unusedName } from "../names.ts";
import type { StageDraft } from "./stage.ts";

/** The core, as one stage after another is added to it. */
export class CoreDraft {
  readonly rowNames = new Set<string>();
  readonly columnNames = new Set<string>();
  readonly stages: Stage[] = [];
  readonly places: RandomPlace[] = [];
  readonly #stageNames = new Set<string>();
  readonly #coreValues: number[] = [];
  readonly #integer: number[] = [];
  readonly #columns = { cost: [] as number[], lower: [] as number[], upper: [] as number[] };
  readonly #rows = { lower: [] as number[], upper: [] as number[] };
  readonly #matrix = new MatrixBuilder();
  #hessian: MatrixBuilder | undefined;
  #offset = 0;

  /** Stages repeat their names, so those after the first are written NAME@STAGE. */
  addStage(wanted: string, draft: Pick<StageDraft, "rowNames" | "columns" | "hessian">): void {
    const name = unusedName(
      this.#stageNames.has(wanted) ? `${wanted}.${this.stages.length + 1}` : wanted,
      this.#stageNames,
    );
    this.#stageNames.add(name);
    const suffix = this.stages.length === 0 ? "" : `@${name}`;
    const [rows, columns] = [this.rowNames, this.columnNames];
    this.stages.push({
      name,
      rows: { from: rows.size, to: rows.size + draft.rowNames.length },
      columns: { from: columns.size, to: columns.size + draft.columns.length },
    });
    for (const row of draft.rowNames) {
      rows.add(unusedName(row + suffix, rows));
      for (const data of Object.values(this.#rows)) data.push(0);
    }
    for (const column of draft.columns) {
      columns.add(unusedName(column.name + suffix, columns));
      this.#integer.push(Number(column.integer));
      for (const data of Object.values(this.#columns)) data.push(0);
    }
    for (const { row, column, value } of draft.hessian ?? []) {
      this.#hessian ??= new MatrixBuilder();
      this.#hessian.add(row, column, value);
    }
  }

  set(place: RandomPlace, value: number): void {
    if (place.kind === "offset") this.#offset += value;
    else if (place.kind === "matrix") this.#matrix.add(place.row, place.column, value);
    else if (place.kind !== "rhs") this.#columns[place.kind][place.column] = value;
    else {
      this.#rows.lower[place.row] = rowBound(value, place.lowerOffset);
      this.#rows.upper[place.row] = rowBound(value, place.upperOffset);
    }
  }

  /** Returns its index among the random places. */
  setRandom(place: RandomPlace, coreValue: number): number {
    this.set(place, coreValue);
    this.#coreValues.push(coreValue);
    return this.places.push(place) - 1;
  }

  finish(): Omit<Model, "name" | "sense" | "factors" | "warnings"> {
    const [rows, columns] = [this.rowNames.size, this.columnNames.size];
    return {
      core: {
        offset: this.#offset,
        cost: Float64Array.from(this.#columns.cost),
        columnLower: Float64Array.from(this.#columns.lower),
        columnUpper: Float64Array.from(this.#columns.upper),
        rowLower: Float64Array.from(this.#rows.lower),
        rowUpper: Float64Array.from(this.#rows.upper),
        matrix: this.#matrix.build(rows, columns),
        ...(this.#integer.includes(1) && { integer: Uint8Array.from(this.#integer) }),
        ...(this.#hessian && { hessian: this.#hessian.build(columns, columns) }),
      },
      rowNames: [...this.rowNames],
      columnNames: [...this.columnNames],
      stages: this.stages,
      places: this.places,
      coreValues: Float64Array.from(this.#coreValues),
    };
  }
}
