import type { Job, Standing } from "../../rounds/method.ts";
import type { Cut } from "./cuts.ts";
import { type Iterate, newIterate } from "./iteration.ts";
import type { Layout } from "./layout.ts";
import type { BundleRay } from "./rays.ts";

/** A candidate is evaluated as it is; a sketch with the later stages' integers relaxed, which only informs the hulls. */
export const KINDS = ["candidates", "sketches"] as const;
export type ByKind<Item> = Record<(typeof KINDS)[number], Item[]>;

export const noneOfEither = <Item>(): ByKind<Item> => ({ candidates: [], sketches: [] });

/** What a round tries. Without prices it only evaluates. */
export interface Agenda extends ByKind<Float64Array> {
  readonly prices?: Float64Array[];
}

/**
 * How far integer subproblems are searched. A few of them can take a thousand times as long as the rest to close their
 * last sliver, so each search is cut short, until what that leaves in doubt is what keeps the gap open.
 */
export interface Efforts {
  /** In the solver's own measure; Infinity for no limit. */
  bound: number;
  trial: number;
  /** Where the first searches were cut short, the multipliers are found with only the shared columns integer at first. */
  relaxes: boolean;
}

export interface State {
  standing: Standing;
  iterate: Iterate;
  /** The best decision at every shared node, and by how much its cost may be too high. */
  incumbent?: { readonly values: Float64Array; readonly doubt: number };
  cuts: Cut[];
  rays: BundleRay[];
  /** The core columns of a ray of the whole model. Once one is known, only feasibility is in question. */
  descent?: number[];
  /** Where to look for the next decisions, and the fingerprints of the last ones. */
  targets: ByKind<Float64Array>;
  tried: ByKind<number>;
  /** Set where the next round may only evaluate, so that the hulls are richer before the next dear search. */
  pauses: boolean;
  /** Absent while the master has yet to work it out. */
  next?: Agenda;
  readonly efforts: Efforts;
  /** The gap when it last narrowed, and the iterations since. */
  progress: { readonly gap: number; idle: number };
  readonly counts: { iterations: number; solves: number; failures: number };
}

const FIRST_EFFORT = 4e6;

export function firstState({ start }: Job, layout: Layout): State {
  const iterate = newIterate(layout);
  if (start) iterate.consensus.centre.set(start);
  return {
    standing: { objective: Infinity, bound: -Infinity },
    iterate,
    cuts: [],
    rays: [],
    targets: { candidates: start ? [iterate.consensus.centre] : [], sketches: [] },
    tried: noneOfEither(),
    pauses: false,
    efforts: { bound: FIRST_EFFORT, trial: FIRST_EFFORT, relaxes: false },
    progress: { gap: Infinity, idle: 0 },
    counts: { iterations: 0, solves: 0, failures: 0 },
  };
}
