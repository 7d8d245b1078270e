import type { Span } from "../../../linalg/sparse.ts";
import type { RecourseTotal } from "../../../subproblem/integer-recourse.ts";
import type { Reply as Sweeps } from "../../benders/messages.ts";

/** A decision at which every scenario is to be solved, and how. */
export type Probe = { readonly x: Float64Array } & (
  | { readonly kind: "linear" }
  /** The linear cuts, each raised as far as the scenario's integers allow. */
  | { readonly kind: "strengthened" }
  | { readonly kind: "integer"; readonly absoluteGap: number; readonly effort?: number }
);

export interface Question {
  readonly probes: readonly Probe[];
  readonly groups: number;
  readonly seed?: Int32Array;
}

export interface Task {
  readonly probe: number;
  readonly scenarios: Span;
}

/** One for each group that the batch overlaps, from `firstGroup` on. */
export interface Totals {
  readonly totals: readonly RecourseTotal[];
  readonly firstGroup: number;
}

/** Totals for an integer probe, and otherwise sweeps. */
export type Reply = Sweeps | Totals;
