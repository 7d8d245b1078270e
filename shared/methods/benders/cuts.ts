import { addScaled, dot, maxNorm } from "../../linalg/dense.ts";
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

/** A gradient entry this small beside the largest is what cancellation has left of a zero. */
const NOISE = 1e-15;

/** Takes the gradient over. */
export function newCut(group: number, { intercept, gradient }: Affine, culprits?: readonly Culprit[]): Cut {
  const noise = NOISE * maxNorm(gradient);
  for (let j = 0; j < gradient.length; j++) if (Math.abs(gradient[j]) <= noise) gradient[j] = 0;
  return { group, intercept, gradient, culprits, tight: false, idle: 0 };
}

export function valuesAt(cuts: readonly Cut[], x: Float64Array): Float64Array {
  const values = new Float64Array(cuts.length);
  for (let c = 0; c < cuts.length; c++) values[c] = cuts[c].intercept + dot(cuts[c].gradient, x);
  return values;
}

/** The replies of a round, summed by group. */
export interface Findings {
  /** The expected recourse at the probe; Infinity if a scenario is infeasible, or else −Infinity if one is unbounded. */
  readonly value: number;
  readonly cuts: readonly Cut[];
  readonly unbounded: Sweep["unbounded"];
}

export function findingsOf(replies: readonly Reply[]): Findings {
  const sweeps = replies.flatMap((reply) => reply.sweeps);
  const groups = replies.flatMap((reply) => reply.sweeps.map((_, s) => reply.firstGroup + s));
  const spoilt = new Set(groups.filter((_, s) => sweeps[s].feasibilityCut || sweeps[s].unbounded));
  const sums = new Map<number, Affine>();
  sweeps.forEach(({ cut }, s) => {
    if (spoilt.has(groups[s])) return;
    const earlier = sums.get(groups[s]);
    const gradient = cut.gradient.slice();
    if (earlier) addScaled(gradient, 1, earlier.gradient);
    sums.set(groups[s], { intercept: cut.intercept + (earlier?.intercept ?? 0), gradient });
  });
  const feasibilityCuts = strongest(sweeps.flatMap((sweep) => sweep.feasibilityCut ?? []));
  const unbounded = sweeps.find((sweep) => sweep.unbounded)?.unbounded;
  const finite = sweeps.reduce((total, sweep) => total + sweep.value, 0);
  return {
    value: feasibilityCuts.length > 0 ? Infinity : unbounded ? -Infinity : finite,
    cuts: [...Array.from(sums, ([group, sum]) => newCut(group, sum)), ...feasibilityCuts],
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
  return Array.from(byGradient.values(), (cut) =>
    newCut(-1, { ...cut, gradient: cut.gradient.slice() }, culpritsOfCut(cut)),
  );
}

/** Each group's highest value among the cuts; −Infinity for a group without cuts. */
export function estimatesOf(cuts: readonly Cut[], groups: number, values: Float64Array): Float64Array {
  const estimates = new Float64Array(groups).fill(-Infinity);
  for (let c = 0; c < cuts.length; c++) {
    const { group } = cuts[c];
    if (group >= 0 && values[c] > estimates[group]) estimates[group] = values[c];
  }
  return estimates;
}

/** The candidates that lie above the bundle at x, by more than the master's tolerance and rounding. */
export function violatedAt(x: Float64Array, candidates: readonly Cut[], { groups, cuts }: Bundle): Cut[] {
  if (candidates.length === 0) return [];
  const estimates = estimatesOf(cuts, groups, valuesAt(cuts, x));
  const values = valuesAt(candidates, x);
  return candidates.filter(({ group }, c) =>
    group < 0 ? values[c] > 1e-9 : values[c] - estimates[group] > 1e-11 / groups + 1e-14 * Math.abs(values[c]),
  );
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
