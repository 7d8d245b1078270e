import type { Law, RandomPlace } from "../../model/model.ts";

/** A place that the stoch file sets. Indices are in the core's order, and values in the file's own sense. */
export interface Place {
  /** For `offset`, values are right-hand sides of the objective. */
  readonly kind: RandomPlace["kind"];
  /** Each is −1 where the kind has none. */
  readonly row: number;
  readonly column: number;
  readonly stage: number;
  readonly coreValue: number;
  owner: FactorDraft | undefined;
  /** The position of its latest change in its owner's list, or −1. */
  lastChange: number;
  /** Its position in `Model.places`, or −1 until it has one. */
  index: number;
}

/** Outcomes as the file lists them. Outcome k makes the changes from starts[k] up to the next start. */
export class DiscreteDraft {
  readonly kind = "discrete";
  readonly probabilities: number[] = [];
  readonly parents: number[] = [];
  /** The period on each outcome's line, where it has one. */
  readonly stages: (number | undefined)[] = [];
  readonly starts: number[] = [];
  readonly changedPlaces: Place[] = [];
  readonly changedValues: number[] = [];
  readonly changeLines: number[] = [];
  /** For scenarios, the outcome of each name. */
  names: Map<string, number> | undefined;

  constructor(
    /** How messages speak of it. */
    readonly label: string,
    readonly line: number,
  ) {}

  endOf(outcome: number): number {
    return this.starts[outcome + 1] ?? this.changedPlaces.length;
  }
}

/** A draw d gives places[i] the value shifts[i] + scales[i] · d. */
export interface ContinuousDraft {
  readonly kind: "continuous";
  readonly label: string;
  readonly line: number;
  readonly stage: number | undefined;
  readonly law: Law;
  readonly places: readonly Place[];
  readonly shifts: readonly number[];
  readonly scales: readonly number[];
}

export type FactorDraft = DiscreteDraft | ContinuousDraft;
