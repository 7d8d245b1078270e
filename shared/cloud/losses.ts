import type { Pace } from "./gears.ts";

/** A worker that finished none of its tasks. */
export interface Loss {
  readonly tasks: number;
  /** The error's name, as Step Functions gives it. */
  readonly error: string;
  readonly detail?: string;
}

export const THROTTLED = "Lambda.TooManyRequestsException";
export const TIMED_OUT = "Sandbox.Timedout";
/** A function ran out of time or memory. Older runtimes call both `Lambda.Unknown`. */
const EXHAUSTED = [TIMED_OUT, "Runtime.OutOfMemory", "Lambda.Unknown"];

const MAX_STRIKES = 12;

/** A lost slice is halved: for good if it was too much for a worker, and else for this round. */
export function afterLosses(pace: Pace, losses: readonly Loss[], progressed: boolean): Pace {
  let { sliceLimit, lastingLimit } = pace;
  for (const { tasks, error } of losses) {
    // More slices would only be throttled more.
    if (error === THROTTLED) continue;
    sliceLimit = Math.min(sliceLimit, Math.ceil(tasks / 2));
    if (EXHAUSTED.includes(error)) lastingLimit = Math.min(lastingLimit, Math.ceil(tasks / 2));
  }
  const strikes = progressed || losses.length === 0 ? 0 : pace.strikes + Math.min(...losses.map(strikesFor));
  return { ...pace, sliceLimit, lastingLimit, strikes };
}

/** Throttling passes and costs nothing, while a task that exhausts a worker by itself is dear and will do so again. */
function strikesFor({ tasks, error }: Loss): number {
  if (error === THROTTLED) return 1 / 4;
  if (tasks > 1) return 1 / 2;
  return EXHAUSTED.includes(error) ? 4 : 1;
}

/** Why the run should give up, if it should. */
export function reasonToGiveUp(pace: Pace, [loss]: readonly Loss[]): string | undefined {
  if (pace.strikes < MAX_STRIKES || !loss) return undefined;
  if (loss.error === THROTTLED) return "Lambda kept throttling the workers; resume when the account has room";
  if (EXHAUSTED.includes(loss.error)) {
    return `a single task needs more time or memory than its Lambda function has (${loss.error})`;
  }
  return `the workers kept failing with ${loss.error}${loss.detail ? `: ${loss.detail}` : ""}`;
}
