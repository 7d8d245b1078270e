import { Doubles, Integers } from "../../linalg/assembly/arrays";
import { larger } from "../../linalg/assembly/kernels";
import { Tableau } from "./tableau";

export const PIVOT_TOLERANCE: f64 = 1e-9;

/**
 * The bound-flipping ratio test with the tolerance of Harris (Koberstein, 2005). The dual step passes one group of
 * breakpoints after another for as long as the dual objective still rises; the variables passed go to their other bound.
 */
export class DualRatioTest {
  /** After `choose`, the first `flips` of these are to be flipped. */
  candidates: Integers;
  flips: i32 = 0;
  /** For each candidate, |pivot| and the distance of its reduced cost from the wrong sign. */
  private sizes: Doubles;
  private slacks: Doubles;

  constructor(private tableau: Tableau) {
    this.candidates = Integers.create(tableau.variables + 2);
    this.sizes = Doubles.create(tableau.variables);
    this.slacks = Doubles.create(tableau.variables);
  }

  /** `excess` is the leaving variable's value less the bound that it violates. Returns −1 if nothing can mend it. */
  choose(excess: f64): i32 {
    const tableau = this.tableau;
    const count = this.collect(excess);
    let slope = abs(excess);
    const tolerance = tableau.primalTolerance;
    let entering = -1;
    let enteringSize: f64 = 0;
    for (let passed = 0; passed < count; ) {
      const end = this.gatherGroup(passed, count);
      let best = passed;
      for (let c = passed; c < end; c++) {
        const variable = this.candidates[c];
        slope -= this.sizes[c] * (tableau.upper[variable] - tableau.lower[variable]);
        if (this.sizes[c] > this.sizes[best]) best = c;
      }
      // A longer step is not worth a much smaller pivot.
      if (this.sizes[best] >= 0.01 * min(enteringSize, 1)) {
        entering = this.candidates[best];
        enteringSize = this.sizes[best];
        this.flips = passed;
      }
      if (slope <= tolerance) return entering;
      passed = end;
    }
    return -1;
  }

  /**
   * The variables that can move the leaving one towards its bound. The step ends no later than at one that can take it
   * all the way, so whatever lies beyond such a one is left out.
   */
  private collect(excess: f64): i32 {
    const tableau = this.tableau;
    const pivotRow = tableau.pivotRow;
    const reducedCost = tableau.reducedCost;
    const rises = tableau.rises;
    const falls = tableau.falls;
    const sign: f64 = excess > 0 ? 1 : -1;
    const signs = f64x2.splat(sign);
    const signBits = f64x2.splat(-0.0);
    const smallest = f64x2.splat(PIVOT_TOLERANCE);
    const tolerance = tableau.dualTolerance;
    let longest: f64 = f64.MAX_VALUE;
    let count = 0;
    for (let base = 0, variables = tableau.variables; base < variables; base += 64) {
      const step = f64x2.splat(longest);
      let found: u64 = 0;
      for (let v = base, end = min(base + 64, variables); v < end; v += 2) {
        const entry = f64x2.mul(signs, pivotRow.pair(v));
        const size = f64x2.pmax(f64x2.mul(entry, rises.pair(v)), f64x2.mul(f64x2.neg(entry), falls.pair(v)));
        const slack = v128.xor(reducedCost.pair(v), v128.and(entry, signBits));
        const near = v128.andnot(f64x2.gt(size, smallest), f64x2.gt(slack, f64x2.mul(step, size)));
        found |= (<u64>i64x2.bitmask(near)) << v;
      }
      for (; found !== 0; found &= found - 1) {
        const variable = base + <i32>ctz(found);
        const size = abs(pivotRow[variable]);
        const slack = copysign(1.0, sign * pivotRow[variable]) * reducedCost[variable];
        this.candidates[count] = variable;
        this.sizes[count] = size;
        this.slacks[count++] = slack;
        const suffices = size * (tableau.upper[variable] - tableau.lower[variable]) >= abs(excess);
        if (suffices) longest = min(longest, ((1 + 1e-11) * (larger(slack, 0) + tolerance)) / size);
      }
    }
    return count;
  }

  /** Moves to the front of from … to − 1 the candidates whose breakpoint is the nearest, within the tolerance. */
  private gatherGroup(from: i32, to: i32): i32 {
    const sizes = this.sizes;
    const slacks = this.slacks;
    const tolerance = this.tableau.dualTolerance;
    let step: f64 = Infinity;
    for (let c = from; c < to; c++) {
      const relaxed = larger(slacks[c], 0) + tolerance;
      if (relaxed < step * sizes[c]) step = relaxed / sizes[c];
    }
    let end = from;
    for (let c = from; c < to; c++) {
      // Written so that NaN joins the group, which is then never empty.
      if (slacks[c] > (1 + 1e-12) * step * sizes[c]) continue;
      this.swap(c, end++);
    }
    return end;
  }

  @inline
  private swap(a: i32, b: i32): void {
    const candidate = this.candidates[a];
    const size = this.sizes[a];
    const slack = this.slacks[a];
    this.candidates[a] = this.candidates[b];
    this.sizes[a] = this.sizes[b];
    this.slacks[a] = this.slacks[b];
    this.candidates[b] = candidate;
    this.sizes[b] = size;
    this.slacks[b] = slack;
  }
}
