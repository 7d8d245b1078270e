import { Doubles, Integers } from "../../linalg/assembly/arrays";
import { addScaled } from "../../linalg/assembly/kernels";
import { Simplex } from "./simplex";
import { Tableau } from "./tableau";
import { Verdict } from "./verdict";

/** The numbers are those of `PLACE_KINDS` in ../batch-engine.ts. */
enum Kind {
  Rhs = 0,
  Technology = 1,
  Recourse = 2,
  Cost = 3,
  Lower = 4,
  Upper = 5,
  Offset = 6,
}

/**
 * Turns the tableau into the second stage of one scenario after another, and sums up their values and duals.
 * The host fills in the public arrays.
 */
export class Recourse {
  /** For each random place: kind, row, column and position in W; and the two offsets of a right-hand side. */
  places: Integers;
  offsets: Doubles;
  values: Doubles;
  /** The first-stage decision, and T x without the random entries of T. */
  decision: Doubles;
  fixedShift: Doubles;
  /** Σ p Q; Σ p π, scaled and negated; and the share of the random entries of T in the gradient of Σ p Q. */
  valueSum: f64 = 0;
  dualSum: Doubles;
  gradient: Doubles;

  private shift: Doubles;
  /** The rows that depend on the scenario. */
  private randomRows: Integers;
  private randomRowCount: i32 = 0;
  private hasRandomTechnology: bool = false;
  private offset: f64 = 0;

  /** The four arrays of bounds are unscaled, and are overwritten at their random places. */
  constructor(
    private tableau: Tableau,
    private simplex: Simplex,
    private placeCount: i32,
    private firstColumns: i32,
    private bounds: Bounds,
  ) {
    this.places = Integers.create(4 * placeCount);
    this.offsets = Doubles.create(2 * placeCount);
    this.values = Doubles.create(placeCount);
    this.decision = Doubles.create(firstColumns);
    this.fixedShift = Doubles.create(tableau.rows);
    this.dualSum = Doubles.create(tableau.rows);
    this.gradient = Doubles.create(firstColumns);
    this.shift = Doubles.create(tableau.rows);
    this.randomRows = Integers.create(tableau.rows);
  }

  /** Call once `places` is filled in. */
  prepare(): void {
    const seen = Integers.create((this.tableau.rows >> 5) + 1);
    for (let p = 0; p < this.placeCount; p++) {
      const kind = this.places[4 * p];
      const row = this.places[4 * p + 1];
      if (kind === Kind.Technology) this.hasRandomTechnology = true;
      if (kind > Kind.Technology || seen.has(row)) continue;
      seen.include(row, true);
      this.randomRows[this.randomRowCount++] = row;
    }
  }

  /** Call once `decision` and `fixedShift` are filled in. */
  moveDecision(): void {
    const bounds = this.bounds;
    for (let i = 0; i < this.tableau.rows; i++) {
      this.tableau.setRowBounds(i, bounds.rowLower[i] - this.fixedShift[i], bounds.rowUpper[i] - this.fixedShift[i]);
    }
  }

  clearSums(): void {
    this.valueSum = 0;
    this.dualSum.fill(0, this.tableau.rows);
    this.gradient.fill(0, this.firstColumns);
  }

  /** Solves the scenario in `values`, and adds it to the sums if it has an optimum. */
  solve(probability: f64): Verdict {
    if (!this.apply()) return Verdict.Doubtful;
    const verdict = this.simplex.solve();
    if (verdict !== Verdict.Optimal) return verdict;
    const tableau = this.tableau;
    const logicals = tableau.reducedCost.from(tableau.columns);
    this.valueSum += probability * (this.simplex.objective + this.offset);
    addScaled(this.dualSum, probability, logicals, tableau.rows);
    for (let p = 0; this.hasRandomTechnology && p < this.placeCount; p++) {
      const place = this.places.from(4 * p);
      if (place[0] !== Kind.Technology) continue;
      this.gradient[place[2]] += probability * this.values[p] * logicals[place[1]] * tableau.matrix.rowScale[place[1]];
    }
    return verdict;
  }

  /** False if some bounds leave no value between them. */
  private apply(): bool {
    const tableau = this.tableau;
    const bounds = this.bounds;
    const shift = this.shift;
    let sound = true;
    for (let r = 0; r < this.randomRowCount; r++) shift[this.randomRows[r]] = this.fixedShift[this.randomRows[r]];
    let boundsChanged = false;
    for (let p = 0; p < this.placeCount; p++) {
      const place = this.places.from(4 * p);
      const kind = place[0];
      const value = this.values[p];
      if (kind === Kind.Rhs) {
        bounds.rowLower[place[1]] = rowBound(value, this.offsets[2 * p]);
        bounds.rowUpper[place[1]] = rowBound(value, this.offsets[2 * p + 1]);
      } else if (kind === Kind.Technology) shift[place[1]] += value * this.decision[place[2]];
      else if (kind === Kind.Cost) tableau.setCost(place[2], value);
      else if (kind === Kind.Offset) this.offset = value - this.offsets[2 * p];
      else if (kind === Kind.Recourse) {
        if (tableau.matrix.setEntry(place[3], place[2], value)) tableau.forget();
      } else {
        (kind === Kind.Lower ? bounds.columnLower : bounds.columnUpper).set(place[2], value);
        boundsChanged = true;
      }
    }
    for (let r = 0; r < this.randomRowCount; r++) {
      const row = this.randomRows[r];
      tableau.setRowBounds(row, bounds.rowLower[row] - shift[row], bounds.rowUpper[row] - shift[row]);
      if (!holdsValue(bounds.rowLower[row], bounds.rowUpper[row])) sound = false;
    }
    for (let p = 0; boundsChanged && p < this.placeCount; p++) {
      const place = this.places.from(4 * p);
      if (place[0] !== Kind.Lower && place[0] !== Kind.Upper) continue;
      tableau.setColumnBounds(place[2], bounds.columnLower[place[2]], bounds.columnUpper[place[2]]);
      if (!holdsValue(bounds.columnLower[place[2]], bounds.columnUpper[place[2]])) sound = false;
    }
    return sound;
  }
}

export class Bounds {
  columnLower: Doubles;
  columnUpper: Doubles;
  rowLower: Doubles;
  rowUpper: Doubles;

  constructor(rows: i32, columns: i32) {
    this.columnLower = Doubles.create(columns);
    this.columnUpper = Doubles.create(columns);
    this.rowLower = Doubles.create(rows);
    this.rowUpper = Doubles.create(rows);
  }
}

function rowBound(rhs: f64, offset: f64): f64 {
  return isFinite(offset) ? rhs + offset : offset;
}

/** Both infinite on the same side gives NaN, and so false. */
function holdsValue(lower: f64, upper: f64): bool {
  return upper - lower >= 0;
}
