import type { Family, Worth } from "./family.ts";
import type { Tolerance } from "./passes.ts";
import type { PackedPools } from "./pool.ts";

/** What the master asks of every batch in a round. */
export interface Question {
  /** The stage at which the subtrees start. */
  readonly stage: number;
  readonly rays: boolean;
  readonly reach: number;
  /** A subtree is done once its bounds are this close. */
  readonly tolerance: Tolerance;
}

/** The families at the top of a batch's subtrees. */
export type Task = readonly Family[];

export interface Counts {
  solves: number;
  pivots: number;
  cuts: number;
}

export interface Reply {
  /** One for each family. */
  readonly worths: readonly Worth[];
  readonly counts: Counts;
}

/** The cuts and bases of a batch's subtrees. */
export type Carry = PackedPools;
