import { Doubles } from "../../linalg/assembly/arrays";
import { larger } from "../../linalg/assembly/kernels";
import { Domain } from "./domain";
import { PIVOT_TOLERANCE } from "./dual-ratio-test";
import { Tableau } from "./tableau";

const INTEGRALITY: f64 = 1e-9;
/** A value within INTEGRALITY is still branched on if rounding it would move a row by more than this. */
const MOST_ROW_SHIFT: f64 = 1e-6;

/**
 * Chooses the column to branch on by pseudocosts (Bénichou and others, 1971). A side that has not been tried yet is
 * judged by the first dual pivot that it would take (Driebeek, 1966).
 */
export class Branching {
  /** After `choose`: the column's value, whether to round it up first, and what the other side is expected to gain. */
  value: f64 = 0;
  upFirst: bool = false;
  otherGain: f64 = 0;
  /** For each column, down and then up: the sum of the objective's gains per unit, and how many there were. */
  private gains: Doubles;
  private counts: Doubles;
  private downSlope: f64 = 0;
  private upSlope: f64 = 0;

  constructor(
    private tableau: Tableau,
    private domain: Domain,
  ) {
    this.gains = Doubles.create(2 * tableau.columns);
    this.counts = Doubles.create(2 * tableau.columns);
  }

  learn(column: i32, value: f64, up: bool, gain: f64): void {
    const distance = up ? ceil(value) - value : value - floor(value);
    this.gains[2 * column + <i32>up] += larger(0, gain) / distance;
    this.counts[2 * column + <i32>up] += 1;
  }

  /** At an optimum of the relaxation, whose objective may rise by `room` before the node is closed. −1 if it is integral. */
  choose(room: f64): i32 {
    const tableau = this.tableau;
    const domain = this.domain;
    const least = 1e-6 * tableau.priceUnit;
    let best = -1;
    let bestScore: f64 = -1;
    for (let row = 0; row < tableau.rows; row++) {
      const column = tableau.factor.basic[row];
      if (column >= tableau.columns || !domain.isInteger[column]) continue;
      const value = tableau.basicValue[row] * tableau.matrix.columnScale[column];
      if (abs(value - nearest(value)) <= INTEGRALITY || value < domain.lower(column) || value > domain.upper(column))
        continue;
      this.estimate(row, column);
      const down = min(room, this.downSlope * (value - floor(value)));
      const up = min(room, this.upSlope * (ceil(value) - value));
      const score = larger(down, least) * larger(up, least);
      if (score <= bestScore) continue;
      best = column;
      bestScore = score;
      this.value = value;
      this.otherGain = larger(down, up);
      this.upFirst = up === down ? value - floor(value) >= 0.5 : up < down;
    }
    return best < 0 ? this.chooseAmongNearlyWhole() : best;
  }

  /** A huge entry makes much of a small fraction: z = 10⁻⁹ allows x = 1 in x ≤ 10⁹ z. */
  private chooseAmongNearlyWhole(): i32 {
    const tableau = this.tableau;
    const matrix = tableau.matrix;
    for (let row = 0; row < tableau.rows; row++) {
      const column = tableau.factor.basic[row];
      if (column >= tableau.columns || !this.domain.isInteger[column]) continue;
      const value = tableau.basicValue[row] * matrix.columnScale[column];
      const fraction = abs(value - nearest(value));
      if (fraction <= 1e-14 * abs(value) || value < this.domain.lower(column) || value > this.domain.upper(column))
        continue;
      for (let k = matrix.starts[column]; k < matrix.starts[column + 1]; k++) {
        const entry = matrix.values[k] / (matrix.rowScale[matrix.indices[k]] * matrix.columnScale[column]);
        if (abs(entry) * fraction <= MOST_ROW_SHIFT) continue;
        this.value = value;
        this.otherGain = 0;
        this.upFirst = value < nearest(value);
        return column;
      }
    }
    return -1;
  }

  private estimate(row: i32, column: i32): void {
    const downs = this.counts[2 * column];
    const ups = this.counts[2 * column + 1];
    if (downs === 0 || ups === 0) this.firstPivots(row, column);
    if (downs > 0) this.downSlope = this.gains[2 * column] / downs;
    if (ups > 0) this.upSlope = this.gains[2 * column + 1] / ups;
  }

  /** The least |reduced cost / pivot| among the variables that can move the column each way. */
  private firstPivots(row: i32, column: i32): void {
    const tableau = this.tableau;
    let down: f64 = 1e30;
    let up: f64 = 1e30;
    tableau.computePivotRow(row);
    for (let v = 0; v < tableau.variables; v++) {
      const entry = tableau.pivotRow[v];
      if (abs(entry) <= PIVOT_TOLERANCE) continue;
      const ratio = abs(tableau.reducedCost[v] / entry);
      if ((entry > 0 ? tableau.rises[v] : tableau.falls[v]) > 0) down = min(down, ratio);
      if ((entry > 0 ? tableau.falls[v] : tableau.rises[v]) > 0) up = min(up, ratio);
    }
    this.downSlope = down / tableau.matrix.columnScale[column];
    this.upSlope = up / tableau.matrix.columnScale[column];
  }
}
