import type { Span } from "../../linalg/sparse.ts";
import type { Probe, Sweep } from "../../subproblem/sweep.ts";

/** What the master asks of every batch in a round. */
export interface Question extends Probe {
  /** The scenarios fall into this many groups, with a cut for each. */
  readonly groups: number;
  /** The size of the sample that stands in for the model, if one does. */
  readonly sample?: number;
  /** The packed basis of the mean scenario, for batches that have none yet. */
  readonly seed?: Int32Array;
}

/** The scenarios of a batch. */
export type Task = Span;

export interface Reply {
  /** One for each group that the batch overlaps, from `firstGroup` on. */
  readonly sweeps: readonly Sweep[];
  readonly firstGroup: number;
}

/** The packed bases that a batch keeps from round to round. */
export interface Carry {
  readonly sample?: number;
  readonly seed: Int32Array;
  /** Absent where neighbouring scenarios are so alike that each is best started from the one before. */
  readonly bases?: Int32Array;
}
