import type { Culprit } from "../conflicts.ts";
import type { Cut } from "./cuts.ts";

/** A solution of a bundle, or a ray: its shared columns, and its cost without multipliers. */
export interface Point {
  readonly x: Float64Array;
  readonly cost: number;
}

export interface Accuracy {
  readonly absoluteGap: number;
  readonly effort?: number;
}

/** Vectors here run over all slots. */
export interface Question {
  readonly centre: Float64Array;
  /** Present where the proximal subproblems are to be solved. */
  readonly rho?: Float64Array;
  /** Decisions at the shared nodes, to be evaluated. */
  readonly candidates: readonly Float64Array[];
  /** Decisions to be evaluated with only the shared columns integer. */
  readonly sketches: readonly Float64Array[];
  readonly cuts: readonly Cut[];
  /** Whether the Lagrangian and proximal subproblems keep only the shared columns integer. */
  readonly relaxes: boolean;
  /** Whether the round may go without the answer to a subproblem that defeats the solvers. */
  readonly forgives: boolean;
  /** Set once only feasibility is in question. */
  readonly ignoresCost: boolean;
  /** How closely integer subproblems are solved. */
  readonly accuracy: { readonly bound: Accuracy; readonly trial: Accuracy };
}

/** What to ask of one bundle. Over all bundles, the weighted mean of each vector is zero in every slot. */
export interface Order {
  readonly bundle: number;
  /** For the Lagrangian subproblem, unless the round only evaluates. */
  readonly prices?: Float64Array;
  /** For the proximal subproblem. */
  readonly multipliers?: Float64Array;
  /** A direction that may separate the bundles' feasible sets. */
  readonly separator?: Float64Array;
}

export type Task = readonly Order[];

export interface Answer {
  /** The Lagrangian subproblem's solution. If that is unbounded and no proximal one is asked for, any feasible point. */
  vertex?: Point;
  proximal?: Point;
  /** Along which a subproblem is unbounded, with the core columns that move. */
  ray?: Ray;
}

export interface Ray extends Point {
  /** The sum of the sizes of the terms in `cost`. */
  readonly size: number;
  readonly columns: readonly number[];
}

/** The columns of one stage at one node, numbered as by `treeLevels`. */
export interface NodeValues {
  readonly stage: number;
  readonly node: number;
  readonly values: Float64Array;
}

/** How a candidate fared. */
export interface Trial {
  /** Weighted, and Infinity if a bundle cannot follow it. */
  cost: number;
  /** By how much `cost` may be too high, where a search was cut short. */
  doubt: number;
  readonly cuts: Cut[];
  /** Each bundle's own cost, while all can follow. */
  readonly costs: number[];
  /** With `Job.decisions` "all". */
  readonly nodes: NodeValues[];
}

export interface Reply {
  /** One for each order. */
  readonly answers: Answer[];
  readonly trials: Trial[];
  readonly sketches: Trial[];
  /** The weighted sum of the Lagrangian subproblems' bounds. */
  bound: number;
  /** By how much it may be too low, where a search was cut short. */
  doubt: number;
  /** The weighted sum of the least values along the separators, less what tolerances may have added. */
  separation: number;
  solves: number;
  /** Subproblems that no solver could settle. */
  failures: number;
  /** Set if a bundle is infeasible. */
  conflict?: Culprit[];
}

export type Purpose = "bound" | "proximal" | "trial";

/** What speeds up a bundle's next subproblems. */
export interface WarmStart {
  readonly bases: Partial<Record<Purpose, Uint8Array>>;
  /** With integers: a few whole solutions, of which the best starts a search. */
  solutions: Float64Array[];
}

/** One for each order. */
export type Carry = WarmStart[];
