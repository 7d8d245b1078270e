import type { Span } from "../../linalg/sparse.ts";
import type { Probe, Sweep } from "../../subproblem/sweep.ts";

/** What the master asks of the workers in a round. */
export type Question =
  | { readonly kind: "mean-value" }
  | (Probe & { readonly groups: number })
  /** The master was stopped in mid-step, and only needs more time. */
  | { readonly kind: "nothing" };

/** The scenarios of a batch. */
export type Task = Span;

export interface Reply {
  /** One for each group that the batch overlaps. */
  readonly sweeps: readonly (Sweep & { readonly group: number })[];
  /** The first stage of the mean-value problem, if that has an optimum. */
  readonly start?: Float64Array;
}
