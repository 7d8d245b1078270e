import type { BundleState } from "../../bundle/proximal-bundle.ts";
import type { Branchings } from "../first-stage.ts";
import type { TreeState } from "../tree.ts";

export interface Part {
  readonly branchings: Branchings;
  readonly bundle: BundleState;
  steps: number;
  /** Set from the blocks' offers until the next prices are chosen, which a stop may put off. */
  isDue?: boolean;
  /** Prices with which the next round looks for a proof that the blocks have no decision in common. */
  separator?: Float64Array;
}

export interface Candidate {
  readonly x: Float64Array;
  /** The move of the compass search that led here, if one did. */
  readonly move?: number;
}

export interface State {
  readonly tree: TreeState<Part>;
  /** Each block's share of the probability. */
  readonly shares: Float64Array;
  /** How far the blocks' first solutions lay apart in each column, and at least 1. */
  spreads?: Float64Array;
  /** The decisions that the next round evaluates; and all that were, by their digits. */
  candidates: Candidate[];
  readonly tried: Record<string, true>;
  /** The length of each move from the incumbent. */
  compass?: Float64Array;
  /** A block that is infeasible on its own. */
  hopeless?: number;
  readonly counts: { dualSteps: number; evaluations: number };
}
