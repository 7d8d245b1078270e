import type { Progress, Status, Usage } from "../report/result.ts";

export const FAN_OUT_MODES = ["auto", "always", "never"] as const;

export const DEFAULT_STACK = "Hedgerow";

/** Step Functions does not notice a loop that never ends, so every run on AWS has these limits unless it sets its own. */
export const DEFAULT_MAX_COST = 10;
export const DEFAULT_MAX_ROUNDS = 10_000;

export interface StackOptions {
  /** The CloudFormation stack that holds the construct; `Hedgerow` by default. */
  readonly stack?: string;
}

export interface CloudOptions extends StackOptions {
  /** Whether rounds go to workers: when measured work says that it pays (the default), always, or never. */
  readonly fanOut?: (typeof FAN_OUT_MODES)[number];
  /** The most workers at a time. The account's concurrency is a limit in any case. */
  readonly maxWorkers?: number;
  /** Stop once the estimated cost reaches this many US dollars; 10 by default. */
  readonly maxCost?: number;
}

/** Where a run on AWS stands. The figures are those of its last checkpoint. */
export interface RunStatus extends Progress {
  readonly formatVersion: 1;
  readonly runId: string;
  /** The scheduled job that it belongs to. */
  readonly job?: string;
  /** `interrupted` if its execution was stopped from outside. */
  readonly state: "running" | "interrupted" | "ended";
  /** As in the result, unless it is running. */
  readonly status?: Status;
  readonly message?: string;
  /** In ISO 8601. */
  readonly startedAt: string;
  readonly method: string;
  readonly usage: Usage;
}
