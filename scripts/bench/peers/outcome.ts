import { relativeGap } from "../../../shared/rounds/method.ts";
import { type Bracket, type Claim, contradiction } from "../settings.ts";
import { causeOf, type TimedProcess } from "../timed-process.ts";
import type { Input } from "./inputs.ts";

/** Objectives are those of the minimization. */
export type PeerOutcome =
  | { readonly status: "optimal"; readonly seconds: number; readonly objective: number }
  | { readonly status: "wrong"; readonly seconds: number; readonly claim: Claim; readonly cause: string }
  /** `gap` is the one that it left: null if it lacked a decision or a bound, and absent if it does not tell. */
  | { readonly status: "limit"; readonly seconds: number; readonly stillReading: boolean; readonly gap?: number | null }
  | { readonly status: "failed"; readonly cause: string };

export type PeerRun = PeerOutcome & {
  readonly peer: string;
  /** For a peer that tried several settings: each of them, in words. The run is the best of these. */
  readonly tried?: readonly (PeerOutcome & { readonly setting: string })[];
};

/** The terms of one run. */
export interface Terms {
  readonly limit: number;
  readonly gap: number;
  readonly optimum: Bracket;
}

interface Report {
  readonly size?: Readonly<Record<string, number>>;
  readonly objective?: number;
  readonly bound?: number | null;
  /** The best value so far, from a peer that has not finished. */
  readonly incumbent?: number | null;
  /** It ended by itself at the limit. */
  readonly stopped?: boolean;
}

/** Judges a runner's process by what it reported. */
export function outcomeOf(run: TimedProcess, input: Input, { limit, gap, optimum }: Terms): PeerOutcome {
  const reports = [...run.output.matchAll(/^@report (\{.*\})$/gm)].map(([, text]): Report => JSON.parse(text));
  const report: Report = Object.assign({}, ...reports);
  for (const [part, count] of Object.entries(input.size)) {
    const read = report.size?.[part];
    if (report.size && read !== count) return { status: "failed", cause: `it read ${read} of ${count} ${part}` };
  }
  // An answer counts even if the limit struck while the process was tidying up.
  const finished = report.size !== undefined && report.objective !== undefined;
  const signed = (value?: number | null): number | undefined =>
    typeof value === "number" ? input.sign * value : undefined;
  const [objective, bound] = [signed(finished ? report.objective : report.incumbent), signed(report.bound)];
  const cause = contradiction({ objective, bound }, optimum, finished ? gap : Infinity);
  if (cause) return { status: "wrong", seconds: run.seconds, claim: { objective, bound }, cause };
  if (finished && objective !== undefined) return { status: "optimal", seconds: run.seconds, objective };
  if (run.timedOut || report.stopped) {
    const left = objective === undefined || bound === undefined ? null : relativeGap({ objective, bound });
    return { status: "limit", seconds: limit, stillReading: !report.size, ...("bound" in report && { gap: left }) };
  }
  return { status: "failed", cause: causeOf(run) };
}

/** The fastest that finished, or else the one that came closest. */
export function bestOf<Outcome extends PeerOutcome>(outcomes: readonly Outcome[]): Outcome {
  const rank = ({ status }: PeerOutcome): number => ["optimal", "limit", "wrong", "failed"].indexOf(status);
  const score = (outcome: PeerOutcome): number => {
    if (outcome.status === "optimal") return outcome.seconds;
    return (outcome.status === "limit" ? outcome.gap : undefined) ?? Number.MAX_VALUE;
  };
  return outcomes.toSorted((a, b) => rank(a) - rank(b) || score(a) - score(b))[0];
}

/** The time to beat. It is only a lower bound if a peer that was stopped then might have been the fastest. */
export function fastestOf(runs: readonly PeerRun[]): { seconds: number; atLeast: boolean } | undefined {
  const least = (status: "optimal" | "limit"): number =>
    Math.min(...runs.map((run) => (run.status === status ? run.seconds : Infinity)));
  const seconds = Math.min(least("optimal"), least("limit"));
  return seconds === Infinity ? undefined : { seconds, atLeast: seconds < least("optimal") };
}
