import { addScaled } from "../../linalg/dense.ts";
import type { Culprit } from "../conflicts.ts";
import type { Cut } from "../multistage/cuts.ts";

/** What is known of a convex, piecewise quadratic function of a state from solving at one point. */
export interface Piece {
  readonly point: Float64Array;
  /** The cost of the decisions that were found there. */
  value: number;
  /** The plane through this height with this gradient lies below the function everywhere. */
  floor: number;
  readonly gradient: Float64Array;
  /** Dense, by rows; absent if it is zero. It guides the steps, and no bound rests on it. */
  hessian?: Float64Array;
}

/** A feasibility cut on a state, and the rows behind it. */
export interface Barrier extends Cut {
  readonly culprits: readonly Culprit[];
}

/** A node's own columns, and the same for every node below it. */
export interface Policy {
  readonly decision: Float64Array;
  readonly children: readonly Policy[];
}

/** What some children of a node come to at one state. */
export type Evaluation =
  | { readonly status: "solved"; readonly piece: Piece; readonly policies: readonly Policy[] }
  | { readonly status: "infeasible"; readonly barriers: readonly Barrier[] }
  /** The cost of a node keeps falling as far as it was followed. */
  | { readonly status: "runaway" }
  | { readonly status: "failed"; readonly message: string };

export function emptyPiece(point: Float64Array): Piece {
  return { point, value: 0, floor: 0, gradient: new Float64Array(point.length) };
}

/** sum += weight · piece, both at the same point. */
export function addPiece(sum: Piece, weight: number, piece: Piece): void {
  sum.value += weight * piece.value;
  sum.floor += weight * piece.floor;
  addScaled(sum.gradient, weight, piece.gradient);
  if (!piece.hessian) return;
  sum.hessian ??= new Float64Array(piece.hessian.length);
  addScaled(sum.hessian, weight, piece.hessian);
}

/** Children often give parallel barriers, of which only the deepest matters. */
export function deepest(barriers: readonly Barrier[]): Barrier[] {
  const byGradient = new Map<string, Barrier>();
  for (const barrier of barriers) {
    const key = barrier.gradient.join();
    if (barrier.intercept > (byGradient.get(key)?.intercept ?? -Infinity)) byGradient.set(key, barrier);
  }
  return [...byGradient.values()];
}

/** Of several groups of children. An infeasible one comes first, since nothing else holds at such a point. */
export function combine(point: Float64Array, parts: readonly Evaluation[]): Evaluation {
  const barriers = parts.flatMap((part) => (part.status === "infeasible" ? part.barriers : []));
  if (barriers.length > 0) return { status: "infeasible", barriers: deepest(barriers) };
  const piece = emptyPiece(point);
  for (const part of parts) {
    if (part.status !== "solved") return part;
    addPiece(piece, 1, part.piece);
  }
  return {
    status: "solved",
    piece,
    policies: parts.flatMap((part) => (part.status === "solved" ? part.policies : [])),
  };
}
