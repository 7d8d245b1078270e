import { addScaled, dot } from "../../linalg/dense.ts";
import type { Affine, FeasibilityCut, Probe, Sweep } from "../../subproblem/sweep.ts";
import { type Culprit, culpritsOfCut } from "../conflicts.ts";
import type { Reply } from "./messages.ts";

/** θ[group] ≥ cut(x), or 0 ≥ cut(x) for a feasibility cut, whose group is −1. */
export interface Cut extends Affine {
  readonly group: number;
  /** The rows behind a feasibility cut. */
  readonly culprits?: readonly Culprit[];
  /** Whether it is nonbasic in the master, and for how many rounds it has not been. */
  tight: boolean;
  idle: number;
}

/** The cuts of a search. */
export interface Bundle {
  readonly groups: number;
  cuts: Cut[];
  /** The statuses of the master's columns and first-stage rows. */
  basis?: Uint8Array;
}

const MOST_IDLE_ROUNDS = 20;

export const valueAt = ({ intercept, gradient }: Affine, x: Float64Array): number => intercept + dot(gradient, x);

/** The replies of a round, summed by group. */
export interface Findings {
  /** The expected recourse at the probe; Infinity if a scenario is infeasible, or else −Infinity if one is unbounded. */
  readonly value: number;
  readonly cuts: readonly Cut[];
  readonly unbounded: Sweep["unbounded"];
}

export function findingsOf(replies: readonly Reply[]): Findings {
  const sweeps = replies.flatMap((reply) => reply.sweeps);
  const spoilt = new Set(sweeps.filter((sweep) => sweep.feasibilityCut || sweep.unbounded).map((sweep) => sweep.group));
  const sums = new Map<number, { intercept: number; gradient: Float64Array }>();
  for (const { group, cut } of sweeps) {
    if (spoilt.has(group)) continue;
    const sum = sums.get(group) ?? { intercept: 0, gradient: new Float64Array(cut.gradient.length) };
    sum.intercept += cut.intercept;
    addScaled(sum.gradient, 1, cut.gradient);
    sums.set(group, sum);
  }
  const feasibilityCuts = strongest(sweeps.flatMap((sweep) => sweep.feasibilityCut ?? []));
  const unbounded = sweeps.find((sweep) => sweep.unbounded)?.unbounded;
  const finite = sweeps.reduce((total, sweep) => total + sweep.value, 0);
  return {
    value: feasibilityCuts.length > 0 ? Infinity : unbounded ? -Infinity : finite,
    cuts: [...[...sums].map(([group, sum]) => ({ ...sum, group, tight: false, idle: 0 })), ...feasibilityCuts],
    unbounded,
  };
}

/** Scenarios often give parallel feasibility cuts, of which only the deepest matters. */
function strongest(cuts: readonly FeasibilityCut[]): Cut[] {
  const byGradient = new Map<string, FeasibilityCut>();
  for (const cut of cuts) {
    const key = cut.gradient.join();
    if (cut.intercept > (byGradient.get(key)?.intercept ?? -Infinity)) byGradient.set(key, cut);
  }
  return [...byGradient.values()].map((cut) => {
    const { intercept, gradient } = cut;
    return { intercept, gradient, group: -1, tight: false, idle: 0, culprits: culpritsOfCut(cut) };
  });
}

/** Each group's highest cut at x; −Infinity for a group without cuts. */
export function estimatesAt(cuts: readonly Cut[], groups: number, x: Float64Array): Float64Array {
  const estimates = new Float64Array(groups).fill(-Infinity);
  for (const cut of cuts) {
    if (cut.group >= 0) estimates[cut.group] = Math.max(estimates[cut.group], valueAt(cut, x));
  }
  return estimates;
}

/** The candidates that lie above the bundle at x, by more than the master's tolerance and rounding. */
export function violatedAt(x: Float64Array, candidates: readonly Cut[], { groups, cuts }: Bundle): Cut[] {
  const estimates = estimatesAt(cuts, groups, x);
  return candidates.filter((cut) => {
    const value = valueAt(cut, x);
    return cut.group < 0 ? value > 1e-9 : value - estimates[cut.group] > 1e-11 / groups + 1e-14 * Math.abs(value);
  });
}

/** Ages the bundle by a round, and adds the cuts that tell it something new. Returns how many those are. */
export function addCuts(bundle: Bundle, cuts: readonly Cut[], { kind, x }: Probe): number {
  for (const cut of bundle.cuts) cut.idle++;
  const fresh = kind === "point" ? violatedAt(x, cuts, bundle) : cuts;
  bundle.cuts = bundle.cuts.concat(fresh);
  return fresh.length;
}

/** Feasibility cuts stay: each took a whole round to find, and an idle one costs the master nothing. */
export function dropIdleCuts(bundle: Bundle): void {
  bundle.cuts = bundle.cuts.filter((cut) => cut.tight || cut.group < 0 || cut.idle <= MOST_IDLE_ROUNDS);
}
