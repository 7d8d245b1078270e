import { addScaled, dot, maxDistance, maxNorm } from "../../linalg/dense.ts";
import type { Program } from "../../model/model.ts";
import { AT_LOWER, BASIC } from "../../subproblem/basis.ts";
import { SUPERBASIC } from "../../subproblem/quadratic-solver.ts";
import type { Solution } from "../../subproblem/solve-program.ts";
import { type Cut, cutThrough, heightAt } from "../multistage/cuts.ts";
import type { Neighbourhood, Node } from "./node.ts";
import type { Barrier, Piece } from "./pieces.ts";

/** A piece of the cost-to-go, with its plane. */
interface Held {
  readonly piece: Piece;
  readonly cut: Cut;
  /** Evaluations since its plane last carried weight. */
  idle: number;
}

/** What a node knows of its cost-to-go. None of it depends on the entering state, so it serves from visit to visit. */
export interface Bundle {
  /** The newest is last. */
  pieces: Held[];
  barriers: Barrier[];
  /** Of the last Newton step: the statuses of the node's columns, θ and rows, then of the barriers and of the planes. */
  basis?: { own: Uint8Array; barriers: number[]; planes: number[] };
}

export type Minimum = Extract<Solution, { status: "optimal" }> & {
  readonly program: Program;
  /** The duals of the planes, which total 1. */
  readonly weights: Float64Array;
};

export type Minimized = Minimum | (Exclude<Solution, { status: "optimal" }> & { readonly program: Program });

const MOST_IDLE = 12;
/** Gradients or Hessians that agree to this share are those of one piece. */
const SAME = 1e-8;

export const emptyBundle = (): Bundle => ({ pieces: [], barriers: [] });

/** For another node with the same future. Pieces and barriers never change, and so are not copied. */
export function copyOf({ pieces, barriers, basis }: Bundle): Bundle {
  return {
    pieces: pieces.map((held) => ({ ...held })),
    barriers: [...barriers],
    basis: basis && { own: basis.own, barriers: [...basis.barriers], planes: [...basis.planes] },
  };
}

/** The highest plane at a state. */
export function estimateAt({ pieces }: Bundle, state: Float64Array): number {
  return pieces.reduce((highest, { cut }) => Math.max(highest, heightAt(cut, state)), -Infinity);
}

/** Where the last step rested on a single plane, the next is most likely to rest on the new one instead. */
export function addToBundle(bundle: Bundle, piece: Piece): void {
  for (const held of bundle.pieces) held.idle++;
  const planes = bundle.basis?.planes;
  if (planes?.filter((status) => status !== BASIC).length === 1) {
    planes.fill(BASIC);
    while (planes.length < bundle.pieces.length) planes.push(BASIC);
    planes.push(AT_LOWER);
  }
  bundle.pieces.push({ piece, cut: cutThrough(piece.point, piece.floor, piece.gradient), idle: 0 });
}

export function dropIdlePieces(bundle: Bundle): void {
  const { pieces, basis } = bundle;
  const stays = (_: unknown, l: number): boolean => pieces[l].idle <= MOST_IDLE;
  bundle.pieces = pieces.filter(stays);
  if (basis) basis.planes = basis.planes.filter(stays);
}

/** Σ weight · Hessian: the curvature along a kink on which several pieces meet. */
export function meanHessian({ pieces }: Bundle, weights: Float64Array): Float64Array | undefined {
  let mean: Float64Array | undefined;
  pieces.forEach(({ piece: { hessian } }, l) => {
    if (!hessian || weights[l] <= 0) return;
    mean ??= new Float64Array(hessian.length);
    addScaled(mean, weights[l], hessian);
  });
  return mean;
}

export function areAlike(a: Float64Array | undefined, b: Float64Array | undefined): boolean {
  return a && b ? maxDistance(a, b) <= SAME * maxNorm(a) : a === b;
}

/** Each piece's plane where it was found. These lie below the cost-to-go everywhere. */
export const cutsOf = ({ pieces }: Bundle): Cut[] => pieces.map(({ cut }) => cut);

/**
 * Each piece's tangent at the anchor's point, which makes a step along a kink as exact as any other. A piece whose
 * quadratic passes above the cost-to-go there keeps its cut, and one that repeats a higher tangent gets none.
 */
export function tangentsAt({ pieces }: Bundle, { point, value }: Piece): Cut[] {
  const tangents = pieces.map(({ piece, cut }) => {
    const { hessian } = piece;
    if (!hessian) return cut;
    const move = point.map((x, s) => x - piece.point[s]);
    const bend = move.map((_, s) => dot(hessian.subarray(s * move.length, (s + 1) * move.length), move));
    const rise = dot(bend, move) / 2;
    const height = heightAt(cut, point) + rise;
    if (height > value + SAME * rise) return cut;
    addScaled(bend, 1, piece.gradient);
    return cutThrough(point, height, bend);
  });
  const heights = tangents.map((tangent) => heightAt(tangent, point));
  const kept: Cut[] = [];
  // Of equal tangents the newest stays: it has come the shortest way.
  for (let l = tangents.length - 1; l >= 0; l--) {
    const { gradient } = tangents[l];
    const covers = (other: Cut): boolean =>
      areAlike(other.gradient, gradient) && heightAt(other, point) >= heights[l] - 1e-12 * Math.abs(heights[l]);
    if (kept.some(covers)) tangents[l] = { ...tangents[l], intercept: -Infinity };
    else kept.push(tangents[l]);
  }
  return tangents;
}

/** Minimizes the node's own cost plus the highest plane, one for each piece, within the barriers and a neighbourhood. */
export async function minimize(
  node: Node,
  bundle: Bundle,
  planes: readonly Cut[],
  around: Neighbourhood,
): Promise<Minimized> {
  const { pieces, barriers } = bundle;
  const program = node.programWith([...barriers, ...planes], around);
  const solution = await node.solve(program, startingBasis(bundle, program));
  if (solution.status !== "optimal") return { ...solution, program };
  const weights = solution.duals.subarray(solution.duals.length - pieces.length);
  pieces.forEach((held, l) => {
    if (weights[l] > 0) held.idle = 0;
  });
  return { ...solution, program, weights };
}

export function adoptBasis(bundle: Bundle, { basis }: Minimum): void {
  if (!basis) return;
  const planes = basis.length - bundle.pieces.length;
  const barriers = planes - bundle.barriers.length;
  bundle.basis = {
    own: basis.slice(0, barriers),
    barriers: [...basis.subarray(barriers, planes)],
    planes: [...basis.subarray(planes)],
  };
}

function startingBasis({ basis, barriers }: Bundle, { matrix }: Program): Uint8Array | undefined {
  if (!basis) return undefined;
  const statuses = new Uint8Array(matrix.columns + matrix.rows).fill(BASIC);
  statuses.set(basis.own);
  statuses.set(basis.barriers, basis.own.length);
  statuses.set(basis.planes, basis.own.length + barriers.length);
  // A plane that was dropped while it was tight leaves one basic variable too many.
  let surplus = statuses.reduce((count, status) => count + Number(status === BASIC), -matrix.rows);
  for (let v = 0; surplus > 0; v++) {
    if (statuses[v] !== BASIC) continue;
    statuses[v] = SUPERBASIC;
    surplus--;
  }
  return statuses;
}
