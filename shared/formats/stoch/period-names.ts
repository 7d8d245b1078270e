import type { Lines } from "../lines.ts";
import { quote, quoteList } from "../messages.ts";

const AMBIGUOUS = -1;

/** Finds the stage that a period name in the stoch file means. Some writers do not use the time file's names. */
export class PeriodNames {
  readonly #lines: Lines;
  readonly #names: readonly string[];
  readonly #exact: Map<string, number>;
  readonly #folded: Map<string, number>;
  readonly #numbered: Map<string, number>;

  constructor(lines: Lines, names: readonly string[]) {
    this.#lines = lines;
    this.#names = names;
    this.#exact = indexBy(names, (name) => name);
    this.#folded = indexBy(names, fold);
    this.#numbered = indexBy(names, finalNumber);
  }

  has(name: string): boolean {
    return this.#exact.has(name) || this.#folded.has(fold(name));
  }

  stageOf(name: string): number {
    const known = this.#exact.get(name) ?? this.#folded.get(fold(name)) ?? AMBIGUOUS;
    if (known !== AMBIGUOUS) return known;
    // With two stages there is only one at which anything can be revealed.
    const stage = this.#names.length === 2 ? 1 : (this.#numbered.get(finalNumber(name)) ?? AMBIGUOUS);
    if (stage === AMBIGUOUS) {
      this.#lines.fail(`unknown period ${quote(name)}; the time file has ${quoteList(this.#names)}`);
    }
    this.#lines.warn("period", `period ${quote(name)} is not in the time file; it is read as ${this.describe(stage)}`);
    return stage;
  }

  describe(stage: number): string {
    return quote(this.#names[stage]);
  }
}

function fold(name: string): string {
  return name.toUpperCase().replace(/\s+/g, " ");
}

/** "2" for PERIOD02; empty for a name that does not end in a number. */
function finalNumber(name: string): string {
  const digits = /\d{1,9}$/.exec(name);
  return digits ? String(Number(digits[0])) : "";
}

function indexBy(names: readonly string[], keyOf: (name: string) => string): Map<string, number> {
  const stages = new Map<string, number>();
  names.forEach((name, stage) => {
    const key = keyOf(name);
    if (key !== "") stages.set(key, stages.has(key) ? AMBIGUOUS : stage);
  });
  return stages;
}
