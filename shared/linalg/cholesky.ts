/** A pivot this small beside its diagonal entry is what rounding has left of a zero. */
const SMALLEST_PIVOT = 1e-14;

/**
 * Overwrites the lower triangle of a dense semidefinite matrix, held by rows from `at` on, with L of A = L Lᵀ.
 * A vanishing pivot becomes infinite, so that solves leave its unknown at 0.
 */
export function factorCholesky(a: Float64Array, size: number, at = 0): void {
  for (let i = 0; i < size; i++) {
    const row = at + i * size;
    for (let j = 0; j <= i; j++) {
      const other = at + j * size;
      let rest = a[row + j];
      for (let k = 0; k < j; k++) rest -= a[row + k] * a[other + k];
      if (j < i) a[row + j] = rest / a[other + j];
      else a[row + i] = rest > SMALLEST_PIVOT * a[row + i] && rest > 0 ? Math.sqrt(rest) : Infinity;
    }
  }
}

/** Solves L y = b in place, for the `size` values of `x` from `from` on. */
export function solveLower(factor: Float64Array, size: number, at: number, x: Float64Array, from = 0): void {
  for (let i = 0; i < size; i++) {
    const row = at + i * size;
    let rest = x[from + i];
    for (let k = 0; k < i; k++) rest -= factor[row + k] * x[from + k];
    x[from + i] = rest / factor[row + i];
  }
}

/** The same with Lᵀ. */
export function solveUpper(factor: Float64Array, size: number, at: number, x: Float64Array, from = 0): void {
  for (let i = size - 1; i >= 0; i--) {
    const row = at + i * size;
    const value = x[from + i] / factor[row + i];
    x[from + i] = value;
    for (let k = 0; k < i; k++) x[from + k] -= factor[row + k] * value;
  }
}
