import type { Law } from "../../model/model.ts";
import { MAX_ENTRIES, MAX_FACTORS, MAX_ITEMS } from "../limits.ts";
import type { Lines } from "../lines.ts";
import { quote } from "../messages.ts";
import { bareWord } from "../mps/columns.ts";
import { isNumber, roundToInfinity } from "../numbers.ts";
import { DiscreteDraft, type FactorDraft, type Place } from "./drafts.ts";
import { readLaw } from "./laws.ts";
import type { PeriodNames } from "./period-names.ts";
import type { PlaceTable, Target } from "./places.ts";

/** How a number in the stoch file combines with the core's. */
export type Modifier = "REPLACE" | "ADD" | "MULTIPLY";

/** Reads the data lines of INDEP, BLOCKS and SCENARIOS. Each public method returns the reader for one section. */
export class Sections {
  readonly factors: FactorDraft[] = [];
  readonly #blocks = new Map<string, DiscreteDraft>();
  #scenarios: DiscreteDraft | undefined;

  constructor(
    readonly lines: Lines,
    readonly places: PlaceTable,
    readonly periods: PeriodNames,
  ) {}

  discreteElements(modifier: Modifier): () => void {
    const elements = new Map<Place, { draft: DiscreteDraft; size: number }>();
    return () => {
      const { places, valueField, stage } = this.#readElement("a probability");
      const probability = this.#readProbability(this.lines.fields.length - 1);
      const value = this.lines.extendedNumber(valueField);
      if (places.length === 0) return;
      let element = elements.get(places[0]);
      if (element?.size !== places.length) {
        const draft = new DiscreteDraft(`the law of ${this.places.describe(places[0])}`, this.lines.line);
        element = { draft: this.#add(draft), size: places.length };
        elements.set(places[0], element);
      }
      this.#addOutcome(element.draft, probability, -1, stage);
      for (const place of places) this.#change(element.draft, place, value, modifier);
    };
  }

  continuousElements(name: Law["name"], modifier: Modifier): () => void {
    const { lines } = this;
    return () => {
      const { places, valueField, stage } = this.#readElement("a second parameter");
      const [first, second] = [valueField, lines.fields.length - 1].map((k) => lines.finiteNumber(k, "a parameter"));
      const law = readLaw(lines, name, first, second);
      if (places.length === 0) return;
      const draft = this.#add({
        kind: "continuous",
        label: `the law of ${this.places.describe(places[0])}`,
        line: lines.line,
        stage,
        law,
        places,
        shifts: places.map((place) => (modifier === "ADD" ? this.#base(place, modifier) : 0)),
        scales: places.map((place) => (modifier === "MULTIPLY" ? this.#base(place, modifier) : 1)),
      });
      for (const place of places) this.places.claim(place, draft);
    };
  }

  blocks(modifier: Modifier): () => void {
    return this.#outcomes("BL", modifier, () => this.#openBlockOutcome());
  }

  scenarios(modifier: Modifier): () => void {
    return this.#outcomes("SC", modifier, () => this.#openScenario());
  }

  /** In both sections a line with a code opens an outcome, and the lines after it are its changes. */
  #outcomes(code: string, modifier: Modifier, open: () => DiscreteDraft): () => void {
    const lines: Lines = this.lines;
    let draft: DiscreteDraft | undefined;
    return () => {
      if (lines.fields[0].length === 2 && lines.keyword() === code && !this.places.namesEntry()) draft = open();
      else if (draft) this.#readChanges(draft, modifier);
      else lines.failShape(`a line that starts with ${code}`);
    };
  }

  /** `BL name [period] probability`. What a later outcome does not list comes from the block's first. */
  #openBlockOutcome(): DiscreteDraft {
    const { lines } = this;
    const { fields } = lines;
    if (fields.length < 3) lines.failShape("BL, a block name, a period and a probability");
    const draft = this.#blocks.get(fields[1]) ?? this.#add(new DiscreteDraft(`block ${quote(fields[1])}`, lines.line));
    this.#blocks.set(fields[1], draft);
    const probability = this.#readProbability(fields.length - 1);
    this.#addOutcome(draft, probability, draft.starts.length === 0 ? -1 : 0, this.#readPeriod(2, fields.length - 1));
    return draft;
  }

  /** `SC name parent probability period`. SCIP adds a lower bound on the scenario's cost, which is only a hint. */
  #openScenario(): DiscreteDraft {
    const lines: Lines = this.lines;
    const { fields } = lines;
    if (fields.length < 5) lines.failShape("SC, a scenario name, its parent, a probability and a period");
    this.#scenarios ??= this.#add(new DiscreteDraft("the scenarios", lines.line));
    const draft = this.#scenarios;
    draft.names ??= new Map();
    const [, name, parentName] = fields;
    if (draft.names.has(name)) lines.fail(`scenario ${quote(name)} is declared twice`);
    const parent = draft.names.get(parentName) ?? (bareWord(parentName) === "ROOT" ? -1 : undefined);
    if (parent === undefined) lines.fail(`the parent ${quote(parentName)} is neither ROOT nor an earlier scenario`);
    const probability = this.#readProbability(3);
    const hasHint = fields.length > 5 && isNumber(fields.at(-1)) && !this.periods.has(lines.joined(4));
    draft.names.set(name, draft.starts.length);
    this.#addOutcome(draft, probability, parent, this.#readPeriod(4, fields.length - (hasHint ? 1 : 0)));
    return draft;
  }

  /** The part that all INDEP lines share: `column row number [period] number`. */
  #readElement(last: string): Target & { stage: number | undefined } {
    const { lines } = this;
    const count = lines.fields.length;
    const shape = `a column, a row, a value, perhaps a period, and ${last}`;
    if (count < 4) lines.failShape(shape);
    const bound = this.places.bound();
    const entry = bound ? undefined : this.places.entry(1);
    const valueField = bound?.valueField ?? 2;
    if (count < valueField + 2) lines.failShape(shape);
    const places = bound?.places ?? (entry ? [entry] : []);
    return { places, valueField, stage: this.#readPeriod(valueField + 1, count - 1) };
  }

  /** A name of several words must be the time file's; otherwise stray fields would pass for a period. */
  #readPeriod(from: number, to: number): number | undefined {
    if (from === to) return undefined;
    const name = this.lines.joined(from, to);
    if ((to - from > 1 || isNumber(name)) && !this.periods.has(name) && !/^\d\d?$/.test(name)) {
      this.lines.fail(`${quote(name)} stands where a period belongs, but is not one of the time file`);
    }
    return this.periods.stageOf(name);
  }

  #readProbability(field: number): number {
    const probability = this.lines.finiteNumber(field, "a probability");
    return probability >= 0 ? probability : this.lines.fail(`the probability ${probability} is negative`);
  }

  #readChanges(draft: DiscreteDraft, modifier: Modifier): void {
    const { lines } = this;
    const count = lines.fields.length;
    const bound = count >= 3 ? this.places.bound() : undefined;
    if (bound) {
      if (count > bound.valueField + 1) lines.failShape("a bound type, a set name, a column and a value");
      for (const place of bound.places) this.#change(draft, place, lines.extendedNumber(bound.valueField), modifier);
      return;
    }
    if (count !== 3 && count !== 5) lines.failShape("a column and one or two pairs of row and value");
    for (let k = 1; k < count; k += 2) {
      const place = this.places.entry(k);
      const value = lines.extendedNumber(k + 1);
      if (place) this.#change(draft, place, value, modifier);
    }
  }

  #add<T extends FactorDraft>(draft: T): T {
    if (this.factors.push(draft) > MAX_FACTORS)
      this.lines.fail(`there are more than ${MAX_FACTORS} elements and blocks`);
    return draft;
  }

  #addOutcome(draft: DiscreteDraft, probability: number, parent: number, stage: number | undefined): void {
    if (draft.starts.length === MAX_ITEMS)
      this.lines.fail(`there are more than ${MAX_ITEMS} outcomes of ${draft.label}`);
    if (!draft.names && draft.starts.length > 0 && stage !== undefined) {
      // An element or block is revealed all at once; its first outcome keeps the period.
      draft.stages[0] ??= stage;
      if (draft.stages[0] !== stage) this.lines.fail(`the outcomes of ${draft.label} name different periods`);
    }
    draft.probabilities.push(probability);
    draft.parents.push(parent);
    draft.stages.push(stage);
    draft.starts.push(draft.changedPlaces.length);
  }

  #change(draft: DiscreteDraft, place: Place, written: number, modifier: Modifier): void {
    this.places.claim(place, draft);
    const value = modifier === "REPLACE" ? written : this.#combine(place, written, modifier);
    const removesBound = place.kind === (value > 0 ? "upper" : "lower") && !Number.isNaN(value);
    if (!Number.isFinite(value) && !removesBound) {
      this.lines.fail(`a random value for ${this.places.describe(place)} must be below 1e20 in magnitude`);
    }
    if (place.lastChange >= draft.starts[draft.starts.length - 1]) {
      if (modifier === "REPLACE" && draft.changedValues[place.lastChange] === value) return;
      this.lines.fail(`${this.places.describe(place)} is already set on line ${draft.changeLines[place.lastChange]}`);
    }
    place.lastChange = draft.changedPlaces.length;
    if (place.lastChange === MAX_ENTRIES)
      this.lines.fail(`there are more than ${MAX_ENTRIES} values in ${draft.label}`);
    draft.changedPlaces.push(place);
    draft.changedValues.push(value);
    draft.changeLines.push(this.lines.line);
  }

  #combine(place: Place, written: number, modifier: Modifier): number {
    const base = this.#base(place, modifier);
    return roundToInfinity(modifier === "ADD" ? base + written : base * written);
  }

  #base(place: Place, modifier: Modifier): number {
    if (Number.isFinite(place.coreValue)) return place.coreValue;
    return this.lines.fail(`${modifier} needs ${this.places.describe(place)} to be finite in the core`);
  }
}
