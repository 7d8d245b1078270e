import type { Usage } from "../report/result.ts";
import type { CloudStore } from "./store.ts";
import { charge, gigabyteSecondsOf, STEP_TRANSITIONS } from "./usage.ts";
import type { WarmCache } from "./warm-cache.ts";

/** The size of a Lambda function. */
export interface Capacity {
  readonly megabytes: number;
  readonly timeoutSeconds: number;
}

/** What one invocation has to work with. */
export interface Invocation extends Capacity {
  /** In milliseconds, as Date.now() counts. */
  readonly startedAt: number;
  /** Counts the requests of this invocation alone. */
  readonly store: CloudStore;
  readonly cache: WarmCache;
}

export type Metric = "Rounds" | "Workers" | "WorkersLost" | "RunsEnded" | "RunsFailed" | "EstimatedDollars";

export const METRICS_NAMESPACE = "Hedgerow";

export interface MasterInvocation extends Invocation {
  readonly bucket: string;
  readonly worker: Capacity;
  otherBucket(name: string): CloudStore;
  /** How many invocations the account lets this stack's functions run at once. */
  concurrency(): Promise<number>;
  count(metric: Metric, amount: number): void;
}

const MEGABYTES_PER_CPU = 1769;

export const threadsOf = ({ megabytes }: Pick<Capacity, "megabytes">): number =>
  Math.ceil(megabytes / MEGABYTES_PER_CPU);

/** How long a function may compute. The rest of its time is kept for noticing the stop and storing the work. */
export const workingSecondsOf = ({ timeoutSeconds }: Capacity): number =>
  timeoutSeconds - Math.min(60, timeoutSeconds / 4);

export const deadlineOf = (invocation: Invocation): number =>
  invocation.startedAt + 1000 * workingSecondsOf(invocation);

/** Charges a master invocation's own time and requests to a run, each part once. */
export class Meter {
  readonly #invocation: Invocation;
  #charged: { time: number; reads: number; writes: number; invocations: number };

  constructor(invocation: Invocation) {
    this.#invocation = invocation;
    this.#charged = { time: invocation.startedAt, reads: 0, writes: 0, invocations: 0 };
  }

  addTo(usage: Usage): Usage {
    const before = this.#charged;
    const now = { time: Date.now(), ...this.#invocation.store.requests, invocations: 1 };
    this.#charged = now;
    return charge(usage, {
      gigabyteSeconds: gigabyteSecondsOf(this.#invocation.megabytes, (now.time - before.time) / 1000),
      invocations: now.invocations - before.invocations,
      transitions: STEP_TRANSITIONS * (now.invocations - before.invocations),
      reads: now.reads - before.reads,
      writes: now.writes - before.writes,
    });
  }
}
