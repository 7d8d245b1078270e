/** A value this near a breakpoint lies on it. It is below any solver's tolerance, and above what ten digits lose. */
export const snapAt = (value: number): number => 1e-8 + 1e-13 * Math.abs(value);

/** The least whole number that is not below the value by more than rounding. */
export const roundUp = (value: number): number =>
  Number.isFinite(value) ? Math.ceil(value - snapAt(value)) + 0 : value;

/**
 * The values of a tender χ at which h + χ is whole for one of some constants h. They repeat with period 1, and are
 * numbered in rising order. Cell k is the interval (at(k − 1), at(k)], on which no ⌈h + χ⌉ changes. Working with these
 * numbers keeps all rounding at a jump exact.
 */
export class Breakpoints {
  /** The distinct fractional parts of −h, rising. */
  readonly #phases: number[] = [];

  constructor(constants: Iterable<number>) {
    const finite = [...constants].filter(Number.isFinite);
    for (const phase of Float64Array.from(finite, (h) => roundUp(h) - h).sort()) {
      if (!(phase - (this.#phases.at(-1) ?? -1) <= snapAt(0))) this.#phases.push(phase);
    }
    if (this.#phases.length === 0) this.#phases.push(0);
  }

  get perUnit(): number {
    return this.#phases.length;
  }

  at(k: number): number {
    if (!Number.isFinite(k)) return k;
    const whole = Math.floor(k / this.perUnit);
    return whole + this.#phases[k - whole * this.perUnit];
  }

  /** The cell that holds a value: the number of the first breakpoint at or above it. Infinite past all counting. */
  cellOf(value: number): number {
    if (!(Math.abs(value) * this.perUnit < 2 ** 50)) return value * Infinity;
    const least = value - snapAt(value);
    let low = (Math.floor(least) - 1) * this.perUnit;
    let high = low + 3 * this.perUnit;
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (this.at(middle) >= least) high = middle;
      else low = middle + 1;
    }
    return low + 0;
  }
}
