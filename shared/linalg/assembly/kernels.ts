// The inner loops. Dense ones work on pairs with SIMD.
import { Doubles, Integers } from "./arrays";

/** What cancellation leaves of a zero. */
export const NEGLIGIBLE: f64 = 1e-14;

export function dot(a: Doubles, b: Doubles, length: i32): f64 {
  let even = f64x2.splat(0);
  let odd = f64x2.splat(0);
  let i = 0;
  for (; i + 3 < length; i += 4) {
    even = f64x2.add(even, f64x2.mul(a.pair(i), b.pair(i)));
    odd = f64x2.add(odd, f64x2.mul(a.pair(i + 2), b.pair(i + 2)));
  }
  even = f64x2.add(even, odd);
  let sum = f64x2.extract_lane(even, 0) + f64x2.extract_lane(even, 1);
  for (; i < length; i++) sum += a[i] * b[i];
  return sum;
}

/** y += scale · x */
export function addScaled(y: Doubles, scale: f64, x: Doubles, length: i32): void {
  const both = f64x2.splat(scale);
  let i = 0;
  for (; i + 3 < length; i += 4) {
    y.setPair(i, f64x2.add(y.pair(i), f64x2.mul(both, x.pair(i))));
    y.setPair(i + 2, f64x2.add(y.pair(i + 2), f64x2.mul(both, x.pair(i + 2))));
  }
  for (; i < length; i++) y[i] += scale * x[i];
}

export function maxNorm(x: Doubles, length: i32): f64 {
  let largest = f64x2.splat(0);
  let i = 0;
  for (; i + 1 < length; i += 2) largest = f64x2.pmax(largest, f64x2.abs(x.pair(i)));
  const last = i < length ? abs(x[i]) : 0;
  return larger(last, larger(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1)));
}

/** Faster than `max`, which must treat NaN and −0 with care. */
export function larger(a: f64, b: f64): f64 {
  return f64x2.extract_lane(f64x2.pmax(f64x2.splat(a), f64x2.splat(b)), 0);
}

/** Methods, because only those can be marked for inlining in syntax that TypeScript's tools accept. */
export class Sparse {
  /** y += scale · (entries from … to − 1) */
  @inline
  static scatter(y: Doubles, scale: f64, indices: Integers, values: Doubles, from: i32, to: i32): void {
    for (let k = from; k < to; k++) {
      const i = indices[k];
      y[i] = y[i] + scale * values[k];
    }
  }

  /** The same for two vectors at once, which `y` holds in pairs. */
  @inline
  static scatterPairs(y: Doubles, scales: v128, indices: Integers, values: Doubles, from: i32, to: i32): void {
    for (let k = from; k < to; k++) {
      const at = indices[k] << 1;
      y.setPair(at, f64x2.add(y.pair(at), f64x2.mul(scales, f64x2.splat(values[k]))));
    }
  }

  /** Whether either of two values is more than what cancellation leaves of a zero. */
  @inline
  static matters(pair: v128): bool {
    return v128.any_true(f64x2.gt(f64x2.abs(pair), f64x2.splat(NEGLIGIBLE)));
  }

  /** xᵀ(entries from … to − 1) */
  @inline
  static gather(x: Doubles, indices: Integers, values: Doubles, from: i32, to: i32): f64 {
    let sum: f64 = 0;
    for (let k = from; k < to; k++) sum += values[k] * x[indices[k]];
    return sum;
  }
}
