import type { Span } from "../../../linalg/sparse.ts";
import type { RecourseTotal } from "../../../subproblem/integer-recourse.ts";
import type { Column } from "../../bundle/proximal-bundle.ts";
import type { Branchings } from "../first-stage.ts";

export type Task = { readonly blocks: Span; readonly absoluteGap: number } & (
  | {
      /** Each block minimizes its cost plus pricesᵀx within a node, or that last term alone. */
      readonly kind: "price" | "separate";
      readonly prices: Float64Array;
      readonly branchings: Branchings;
    }
  | { readonly kind: "evaluate"; readonly x: Float64Array }
);

/** What a block made of its prices. The values are Infinity if it is infeasible, and −Infinity if it is unbounded. */
export interface Offer {
  readonly value: number;
  readonly bound: number;
  readonly columns: readonly Pick<Column, "cost" | "usage" | "isRay">[];
}

/** One for each block, up to the first that is infeasible. */
export type Reply = readonly Offer[] | readonly RecourseTotal[];

/** The last few solutions of each block, at equal distances. NaN stands first where there is none. */
export type Carry = Float64Array;
