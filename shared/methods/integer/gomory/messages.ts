import type { Span } from "../../../linalg/sparse.ts";
import { addRows, type FractionalRow, type Row } from "./rows.ts";
import type { Basis } from "./simplex.ts";
import type { Survey } from "./survey.ts";

/** An integer point of one node's master, at which every scenario is solved. */
export interface Visit {
  /** (x, θ) */
  readonly point: readonly bigint[];
  readonly basis: Basis;
  /** The nodes from the root to this one: the homes of the cuts that hold here. */
  readonly path: readonly number[];
  /** The most cuts that a scenario may add. */
  readonly cuts: number;
  /** Whether scenarios that stay fractional are solved as integer programs too, for an upper bound. */
  readonly fallback: boolean;
}

/** A round visits several nodes, and each task makes all the visits for its batch. */
export interface Question {
  readonly survey: Survey;
  readonly visits: readonly Visit[];
}

export type Task = Span;

/** What some scenarios found in one visit. */
export interface Finding {
  /** Their share of the optimality cut a·(x, θ) − θ ≤ b. Absent with a feasibility cut. */
  readonly share?: FractionalRow;
  readonly feasibilityCut?: Row;
  /** Their share of θ for integer y, if every one of them has such a y. */
  readonly theta?: bigint;
  readonly cuts: number;
  readonly fallbackSolves: number;
}

export function addFindings(first: Finding, second: Finding): Finding {
  return {
    share: first.share && second.share && addRows(first.share, second.share),
    feasibilityCut: first.feasibilityCut ?? second.feasibilityCut,
    theta: first.theta === undefined || second.theta === undefined ? undefined : first.theta + second.theta,
    cuts: first.cuts + second.cuts,
    fallbackSolves: first.fallbackSolves + second.fallbackSolves,
  };
}

/** One for each visit. */
export type Reply = readonly Finding[];

/** For each scenario of the batch its parametric cuts, those that were tight most recently first. They only save work. */
export type Carry = (readonly Row[])[];
