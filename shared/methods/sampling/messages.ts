import type { Cut } from "../multistage/cuts.ts";

/** The parts of the model that a proof of infeasibility rests on. */
export interface Blame {
  readonly rows: readonly number[];
  /** Whose bounds cross. */
  readonly columns: readonly number[];
  /** In words, such as "outcome 3 of stage june". */
  readonly outcomes: readonly string[];
}

/** A feasibility cut, and why it holds. */
export interface Barrier extends Cut {
  readonly blame: Blame;
}

/** What is known of the cost-to-go after a stage. With the stage's program, it is the policy there. */
export interface Outlook {
  /** The optimality cuts, one after another: the intercept, and then the gradient. */
  readonly cuts: Float64Array;
  readonly barriers: readonly Barrier[];
  /** The box that holds the stage's decision while the cuts leave it unbounded. */
  readonly radius: number;
}

export interface Common {
  readonly outlooks: readonly Outlook[];
  /** One pass in so many follows the policy exactly. */
  readonly faithfulEvery?: number;
  /** For CUPPS, the `DualPool` of each stage. */
  readonly pools?: readonly Float64Array[];
}

export type Task =
  /** Passes, or simulated paths, by number. Each number has its own random stream. */
  | { readonly kind: "passes" | "paths"; readonly from: number; readonly to: number; readonly seed: number }
  /** One part of the whole tree. */
  | { readonly kind: "tree"; readonly part: number; readonly parts: number }
  | { readonly kind: "first-stage" };

/** An optimality cut on the cost-to-go after a stage, and the state at which it was made. */
export interface Trial {
  readonly stage: number;
  readonly cut: Cut;
  readonly state: Float64Array;
}

/** What a task found out about the model. */
export interface Findings {
  readonly trials: Trial[];
  readonly barriers: { readonly stage: number; readonly barrier: Barrier }[];
  readonly duals: { readonly stage: number; readonly dual: Float64Array }[];
  readonly radii: number[];
  /** The best lower bound that the first stage gave. */
  bound: number;
  solves: number;
  /** Set if the first stage has no decision left. */
  infeasible?: Blame;
}

/** What a task found out about the policy. */
export interface Appraisal {
  /** The part's share of the expected cost, or an estimate of all of it from each path. Infinity at a dead end. */
  readonly costs: Float64Array;
  readonly decision?: Float64Array;
  /** The last stage that was unbounded, or −1. */
  readonly looseStage: number;
}

export interface Reply {
  readonly findings: Findings;
  readonly appraisal?: Appraisal;
}
