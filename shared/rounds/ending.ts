import { messageOf, NumericalError } from "../model/errors.ts";
import type { Job, Standing } from "./method.ts";

/** A run between two rounds. */
export interface Snapshot {
  readonly standing: Standing;
  readonly rounds: number;
  readonly seconds: number;
}

/** The last standing of a run. Every driver ends its runs by the rules in this file. */
export interface Ending extends Standing {
  readonly status: NonNullable<Standing["status"]>;
  /** With `failed`: the subproblem at fault, as MPS text. */
  readonly subproblem?: string;
}

/** How the run ends here, or undefined if it goes on. */
export function endingOf(job: Job, { standing, rounds, seconds }: Snapshot, cancelled: boolean): Ending | undefined {
  const { status } = standing;
  if (status && status !== "limit") return { ...standing, status };
  if (cancelled) return stopped(standing, "stopped by the user");
  if (seconds >= job.timeLimit) return stopped(standing, `reached the time limit of ${job.timeLimit} s`);
  if (rounds >= job.maxRounds) return stopped(standing, `reached the limit of ${job.maxRounds} rounds`);
  return status && { ...standing, status };
}

export function stopped(standing: Standing, message: string): Ending {
  return { ...standing, status: "limit", message };
}

/** A failure keeps the best decision and bound so far. */
export function failed(standing: Standing, error: unknown): Ending {
  const subproblem = error instanceof NumericalError ? error.subproblem : undefined;
  return { ...standing, status: "failed", message: messageOf(error), subproblem };
}
