import type { CloudOptions } from "./cloud/options.ts";
import { type RunOptions, runLocally } from "./local.ts";
import { type JobOptions, prepareJob } from "./methods/job.ts";
import { InputError } from "./model/errors.ts";
import type { Model } from "./model/model.ts";
import type { Result } from "./report/result.ts";
import { THREAD_ROUND_COST } from "./rounds/driver.ts";

export interface SolveOptions extends JobOptions, RunOptions, CloudOptions {
  /** On this machine's threads (the default), or through a deployed state machine. */
  readonly on?: "local" | "aws";
  /** A folder in which a local run saves itself as it goes, so that `resume` can go on with it. */
  readonly checkpoint?: string;
}

const ONLY_ON = {
  aws: ["fanOut", "stack", "maxWorkers", "maxCost"],
  local: ["threads", "checkpoint"],
} as const;

/** Rejects with an InputError for bad options, or a model that the method cannot take. Any other end is a Result. */
export async function solve(model: Model, options: SolveOptions = {}): Promise<Result> {
  const { on = "local" } = options;
  checkPlace(on, options);
  if (on === "aws") return (await import("./cloud/client.ts")).solveOnAws(model, options);
  const job = prepareJob(model, options, THREAD_ROUND_COST);
  if (options.checkpoint === undefined) return runLocally(job, options);
  return (await import("./checkpoints.ts")).solveWithCheckpoints(job, options.checkpoint, options);
}

/** Refuses the options that mean nothing where the run takes place. */
export function checkPlace(on: string, options: SolveOptions): void {
  if (on !== "local" && on !== "aws") throw new InputError(`a run takes place on "local" or "aws", not on "${on}"`);
  const elsewhere = on === "local" ? "aws" : "local";
  const misplaced = ONLY_ON[elsewhere].find((name) => options[name] !== undefined);
  if (misplaced) throw new InputError(`the option ${misplaced} applies only with --on ${elsewhere}`);
}
