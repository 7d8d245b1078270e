import type { DiscreteFactor } from "./model.ts";

/** Powers of two, so that a uniform number's slot involves no rounding. */
const FEWEST_SLOTS = 32;
const MOST_SLOTS = 2 ** 20;

/** Turns uniform numbers into the outcomes of a factor in constant time, with the guide table of Chen and Asau (1974). */
export class OutcomeTable {
  /** The sum of the probabilities. */
  readonly total: number;
  /** For a factor with a single place: that place, and its value in each outcome. */
  readonly lonePlace: number;
  readonly loneValues: Float64Array | undefined;
  readonly #cumulative: Float64Array;
  /** The outcome at the start of each of equal slots between 0 and 1. */
  readonly #guide: Int32Array;

  constructor(factor: DiscreteFactor, coreValues: Float64Array) {
    const count = factor.probabilities.length;
    let total = 0;
    this.#cumulative = factor.probabilities.map((probability) => (total += probability));
    this.#cumulative[count - 1] = Infinity;
    this.total = total;

    const slots = Math.min(MOST_SLOTS, Math.max(FEWEST_SLOTS, 2 ** Math.ceil(Math.log2(8 * count))));
    this.#guide = new Int32Array(slots);
    for (let slot = 0, outcome = 0; slot < slots; slot++) {
      while (this.#cumulative[outcome] <= total * (slot / slots)) outcome++;
      this.#guide[slot] = outcome;
    }

    this.lonePlace = factor.places[0] ?? -1;
    this.loneValues = factor.places.length === 1 ? valuesOfLonePlace(factor, coreValues[this.lonePlace]) : undefined;
  }

  /** The first outcome whose cumulative probability is above `uniform` times the total. */
  outcomeAt(uniform: number): number {
    const level = this.total * uniform;
    let outcome = this.#guide[(uniform * this.#guide.length) | 0];
    while (this.#cumulative[outcome] <= level) outcome++;
    return outcome;
  }
}

function valuesOfLonePlace({ parents, starts, changedValues }: DiscreteFactor, coreValue: number): Float64Array {
  const values = new Float64Array(parents.length);
  parents.forEach((parent, k) => {
    const inherited = parent < 0 ? coreValue : values[parent];
    values[k] = starts[k] < starts[k + 1] ? changedValues[starts[k]] : inherited;
  });
  return values;
}
