import type { DiscreteFactor } from "../../../model/model.ts";
import type { Bundle } from "../../benders/cuts.ts";
import type { Branchings } from "../first-stage.ts";
import type { TreeState } from "../tree.ts";
import type { Probe } from "./messages.ts";
import type { Pseudocosts, Rounding } from "./pseudocosts.ts";

export interface Part {
  readonly branchings: Branchings;
  /** The last branching and the parent's value, until the node's first solve has shown what it gained. */
  origin?: Rounding & { readonly value: number };
  /** Set while a probe of its point is under way. */
  waiting?: boolean;
  /** Whether one of its fractional points was probed. */
  isSeparated?: boolean;
  /** Its last integral point that was probed, and how often in a row. */
  last?: { readonly x: Float64Array; readonly times: number };
}

/** What is known of a binary decision's cost, in a model with integer recourse. */
export interface Evaluation {
  /** With the recourse relaxed. */
  readonly relaxed: number;
  /** Once the scenarios were solved with their integers: a bound on each group's recourse, or a scenario that is infeasible. */
  readonly bounds?: Float64Array;
  readonly infeasibleScenario?: number;
  /** How often they were solved, and whether the bounds are near enough to the cost to close a node. */
  readonly passes: number;
  readonly isFinal?: boolean;
}

export interface State {
  readonly tree: TreeState<Part>;
  readonly bundle: Bundle;
  /** How many of the cuts, from the first on, are the relaxation's; and its optimum. */
  readonly rootCuts: number;
  readonly center: Float64Array;
  readonly means?: DiscreteFactor;
  readonly seed?: Int32Array;
  readonly pseudocosts: Pseudocosts;
  /** By the decision's digits. */
  readonly evaluations: Record<string, Evaluation>;
  /** For the next round. They are sent once `ready` is set. */
  probes: Probe[];
  ready: boolean;
  /** How many nodes were solved since the first of them was asked for. */
  waited: number;
  /** The best rounded point since the last round, and what the cuts give there. */
  guess?: { readonly x: Float64Array; readonly estimate: number };
  /** The number of nodes at which a search among the roundings is next due. */
  searchAt: number;
  /** The number of integer evaluations at which a strengthened probe is next due. */
  strengthenAt: number;
  readonly counts: { cuts: number; evaluations: number; strengthenings?: number };
}
