import type { CloudOptions } from "./options.ts";
import { type Capacity, threadsOf, workingSecondsOf } from "./platform.ts";

/** Step Functions runs at most this many items of an inline Map at once. */
export const INLINE_WIDTH = 40;
/** The items of a Map and an error name for each must fit in a state of 256 KiB. */
export const MAX_WIDTH = 4000;

/** The fixed cost of a fan-out, in seconds. These are assumptions, not measurements on AWS. */
export const FAN_OUT_SECONDS = { inline: 1, distributed: 8 } as const;
/** How fast a Distributed Map starts its Standard child executions. */
const CHILDREN_PER_SECOND = 100;

/** A worker with less to do than this spends most of its time and money on getting started. */
const LEAST_SLICE_SECONDS = 1;
/** A slice is planned to take this share of a worker's time, and its carries this share of the memory. */
const TIME_SHARE = 1 / 3;
const MEMORY_SHARE = 1 / 8;
/** With `always`, unless the user gives a width. */
const LEAST_FORCED_WIDTH = 4;

/** What the run has learnt about its tasks. */
export interface Pace {
  /** On one thread; undefined until a task has been measured. */
  readonly secondsPerTask?: number;
  /** Of a carry. */
  readonly bytesPerTask: number;
  /** Whether workers made the measurement. */
  readonly fannedOut: boolean;
  /** The most tasks in a slice, since workers were lost: for this round, and for good. */
  readonly sliceLimit: number;
  readonly lastingLimit: number;
  /** Grows while no task gets finished. */
  readonly strikes: number;
}

export const FIRST_PACE: Pace = {
  bytesPerTask: 0,
  fannedOut: false,
  sliceLimit: Infinity,
  lastingLimit: Infinity,
  strikes: 0,
};

export interface Situation {
  /** The tasks of the round that are not finished. */
  readonly tasks: number;
  readonly blocking: boolean;
  readonly pace: Pace;
  /** How long the master has worked on this round by itself. */
  readonly secondsHere: number;
  /** How often the master has failed at this step. */
  readonly retries: number;
  readonly fanOut: NonNullable<CloudOptions["fanOut"]>;
  readonly maxWorkers: number;
  /** The account's. */
  readonly concurrency: number;
  readonly master: Capacity;
  readonly worker: Capacity;
}

export interface FanOut {
  readonly gear: "inline" | "distributed";
  readonly width: number;
  /** How many tasks go out. Any others wait for the next wave. */
  readonly tasks: number;
  /** The estimated time until all the tasks are done. */
  readonly seconds: number;
}

/** The fixed cost of a round, by which a method trades rounds against work. */
export const roundCostOf = (fanOut: CloudOptions["fanOut"]): number =>
  fanOut === "never" ? 0.001 : FAN_OUT_SECONDS.inline;

/** The fan-out that should take the tasks, or undefined if the master should. */
export function chooseGear(situation: Situation): FanOut | undefined {
  const { tasks, pace, fanOut, master } = situation;
  if (fanOut === "never") return undefined;
  const fastest = fastestFanOut(situation);
  // A blocking task cannot hand back a part, so it gets a whole invocation.
  if (fanOut === "always" || situation.blocking) return fastest;
  // If it is the tasks that kill the master, workers can split them.
  if (situation.retries >= 2 || tasks * pace.bytesPerTask > carryBytesOf(master)) return fastest;
  // A cold solver makes the first tasks look slow, so the master tries for as long as a fan-out would cost.
  if (!pace.fannedOut && situation.secondsHere < FAN_OUT_SECONDS.inline) return undefined;
  const alone = (pace.secondsPerTask ?? 0) * Math.ceil(tasks / threadsOf(master));
  return fastest.seconds < alone ? fastest : undefined;
}

function fastestFanOut(situation: Situation): FanOut {
  const { maxWorkers, concurrency, fanOut } = situation;
  // A tenth of the account is left to masters and to other functions.
  const allowed = Math.max(1, Math.min(maxWorkers, Math.floor(0.9 * concurrency), MAX_WIDTH));
  const inline = fanOutOf("inline", Math.min(allowed, INLINE_WIDTH), situation);

  const distributed = fanOutOf("distributed", allowed, situation);
  const forced = fanOut === "always" && maxWorkers < Infinity;
  return distributed.width > INLINE_WIDTH && (forced || distributed.seconds < inline.seconds) ? distributed : inline;
}

function fanOutOf(gear: FanOut["gear"], allowed: number, situation: Situation): FanOut {
  const { tasks, pace, worker, blocking, fanOut, maxWorkers } = situation;
  const { secondsPerTask = 0, bytesPerTask, sliceLimit } = pace;
  const threads = threadsOf(worker);

  const fitting = Math.min(
    blocking ? threads : threads * Math.floor((TIME_SHARE * workingSecondsOf(worker)) / secondsPerTask),
    Math.floor(carryBytesOf(worker) / bytesPerTask),
    sliceLimit,
  );
  const largestSlice = Math.max(1, Math.min(tasks, fitting));
  const work = (tasks * secondsPerTask) / threads;
  // work / width + width / rate is least at the square root.
  const quickest = gear === "distributed" ? Math.sqrt(work * CHILDREN_PER_SECOND) : Infinity;
  const worthwhile = Math.ceil(Math.min(tasks / threads, work / LEAST_SLICE_SECONDS, quickest));
  const forced = fanOut !== "always" ? 1 : maxWorkers < Infinity ? maxWorkers : LEAST_FORCED_WIDTH;
  const width = Math.min(allowed, tasks, Math.max(worthwhile, forced, Math.ceil(tasks / largestSlice)));
  const waves = Math.ceil(tasks / (width * largestSlice));
  const overhead = FAN_OUT_SECONDS[gear] + (gear === "distributed" ? width / CHILDREN_PER_SECOND : 0);
  const seconds = waves * overhead + secondsPerTask * Math.ceil(tasks / (width * threads));
  return { gear, width, tasks: Math.min(tasks, width * largestSlice), seconds };
}

const carryBytesOf = ({ megabytes }: Capacity): number => MEMORY_SHARE * megabytes * 2 ** 20;

/** How many tasks the master runs before it chooses again: about half a second's worth, and few on an old estimate. */
export function stintSize({ secondsPerTask = Infinity }: Pace, threads: number): number {
  return threads * Math.max(1, Math.min(16, Math.floor(FAN_OUT_SECONDS.inline / 2 / secondsPerTask)));
}

/** Cuts a list into consecutive parts of nearly equal length. */
export function cutEvenly<T>(items: readonly T[], parts: number): T[][] {
  const edge = (part: number): number => Math.floor((part * items.length) / parts);
  return Array.from({ length: parts }, (_, part) => items.slice(edge(part), edge(part + 1)));
}
