import { type JobOptions, prepareJob } from "../methods/job.ts";
import type { Model } from "../model/model.ts";
import type { Result } from "../report/result.ts";
import { encode } from "../rounds/codec.ts";
import type { Job } from "../rounds/method.ts";
import { type Connection, connect } from "./connection.ts";
import { roundCostOf } from "./gears.ts";
import { type SettingsInput, settingsOf } from "./input.ts";
import { compactTime, stagedKey, uniquePart } from "./keys.ts";
import type { CloudOptions, RunStatus } from "./options.ts";
import { type Attempt, awaitTakeover, follow, type Hooks } from "./runs.ts";

export * from "./runs.ts";
export { connect };

/** Runs a solve through the deployed state machine, and waits for its result. */
export async function solveOnAws(model: Model, options: JobOptions & CloudOptions & Hooks): Promise<Result> {
  const { connection, attempt } = await begin(model, options);
  return follow(connection, attempt, options);
}

export async function submitToAws(model: Model, options: JobOptions & CloudOptions): Promise<RunStatus> {
  const { connection, attempt } = await begin(model, options);
  return awaitTakeover(connection, attempt);
}

async function begin(
  model: Model,
  options: JobOptions & CloudOptions,
): Promise<{ connection: Connection; attempt: Attempt }> {
  const job = prepareJob(model, options, roundCostOf(options.fanOut));
  const settings = settingsOf(options);
  const connection = await connect(options);
  return { connection, attempt: await stage(connection, job, settings) };
}

export async function stage(connection: Connection, job: Job, options: SettingsInput): Promise<Attempt> {
  const runId = `${compactTime(Date.now())}-${uniquePart()}`;
  await connection.store.put(stagedKey(runId), encode(job));
  await connection.start(runId, { formatVersion: 1, staged: true, options });
  return { runId, number: 0, execution: runId, rounds: 0 };
}
