import { agree } from "../settings.ts";
import { causeOf, type TimedProcess } from "../timed-process.ts";
import type { Input } from "./inputs.ts";

/** Objectives are those of the minimization. */
export type PeerOutcome =
  | { readonly status: "optimal" | "disagrees"; readonly seconds: number; readonly objective: number }
  | { readonly status: "limit"; readonly seconds: number; readonly stillReading: boolean }
  | { readonly status: "failed"; readonly cause: string };

export type PeerRun = PeerOutcome & { readonly peer: string };

interface Report {
  readonly size?: Readonly<Record<string, number>>;
  readonly objective?: number;
}

/** Judges a runner's process by what it reported. */
export function outcomeOf(run: TimedProcess, input: Input, limit: number, optimum: number): PeerOutcome {
  const reports = [...run.output.matchAll(/^@report (\{.*\})$/gm)].map(([, text]): Report => JSON.parse(text));
  const report: Report = Object.assign({}, ...reports);
  for (const [part, count] of Object.entries(input.size)) {
    const read = report.size?.[part];
    if (report.size && read !== count) return { status: "failed", cause: `it read ${read} of ${count} ${part}` };
  }
  // An answer counts even if the limit struck while the process was tidying up.
  if (report.size && report.objective !== undefined) {
    const objective = input.sign * report.objective;
    return { status: agree(objective, optimum) ? "optimal" : "disagrees", seconds: run.seconds, objective };
  }
  if (run.timedOut) return { status: "limit", seconds: limit, stillReading: !report.size };
  return { status: "failed", cause: causeOf(run) };
}

/** The time to beat. It is only a lower bound if a peer that was stopped then might have been the fastest. */
export function fastestOf(runs: readonly PeerRun[]): { seconds: number; atLeast: boolean } | undefined {
  const least = (status: "optimal" | "limit"): number =>
    Math.min(...runs.map((run) => (run.status === status ? run.seconds : Infinity)));
  const seconds = Math.min(least("optimal"), least("limit"));
  return seconds === Infinity ? undefined : { seconds, atLeast: seconds < least("optimal") };
}
