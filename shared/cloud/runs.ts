import { setTimeout } from "node:timers/promises";
import pMap from "p-map";
import { InputError, messageOf } from "../model/errors.ts";
import type { Progress, Result } from "../report/result.ts";
import type { Connection } from "./connection.ts";
import { type SettingsInput, settingsOf } from "./input.ts";
import { cancelKey, checkRunId, FOLDERS, recordKey, uniquePart } from "./keys.ts";
import type { RunStatus } from "./options.ts";
import { attemptOf, type RunRecord, readRecord, savedAt } from "./record.ts";

export interface Hooks {
  /** Cancels the run, which then returns the best decision and bound so far. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

/** One start or resume of a run. */
export interface Attempt {
  readonly runId: string;
  readonly number: number;
  readonly execution: string;
  /** How many rounds the run had before. */
  readonly rounds: number;
}

interface Sighting {
  readonly state: RunStatus["state"];
  readonly record: RunRecord;
  readonly result: Result;
}

/** Step Functions is only eventually consistent, so an execution that has just begun may not show yet. */
const UNSEEN_MILLISECONDS = 60_000;

/** A client looks often at a short run, and less often at a long one. */
const pauseAfter = (milliseconds: number): number => Math.min(5000, 200 + milliseconds / 50);

/** Waits for the attempt to end. */
export async function follow(connection: Connection, attempt: Attempt, hooks: Hooks = {}): Promise<Result> {
  const started = Date.now();
  let { rounds } = attempt;
  let { signal } = hooks;
  for (;;) {
    if (signal?.aborted) {
      await requestCancel(connection, attempt.runId, attempt.number);
      signal = undefined;
    }
    const sighting = await sightAttempt(connection, attempt).catch((cause: unknown) => {
      throw new Error(`lost track of run ${attempt.runId}, which may still be running: ${messageOf(cause)}`, { cause });
    });
    for (const progress of sighting?.record.recent ?? []) if (progress.rounds > rounds) hooks.onProgress?.(progress);
    rounds = Math.max(rounds, sighting?.result.rounds ?? 0);
    if (sighting && sighting.state !== "running") return sighting.result;
    await setTimeout(pauseAfter(Date.now() - started), undefined, { signal }).catch(() => {});
  }
}

/** Undefined while the attempt's execution has not yet taken the run. */
async function sightAttempt(
  connection: Connection,
  { runId, number, execution }: Attempt,
): Promise<Sighting | undefined> {
  const sighting = await sight(connection, runId);
  if (sighting && attemptOf(sighting.record) >= number) return sighting;
  const status = await connection.statusOf(execution);
  if (status === undefined || status === "RUNNING") return undefined;
  const last = await sight(connection, runId);
  if (!last) throw new Error(`the execution ${execution} ended as ${status} before the run began`);
  return last;
}

/** A run that has not ended is interrupted if no execution is left to drive it. */
async function sight(connection: Connection, runId: string): Promise<Sighting | undefined> {
  const record = (await readRecord(connection.store, runId))?.value;
  if (!record) return undefined;
  const running = { state: "running", record, result: record.result } as const;
  const status = await driverStatus(connection, record);
  // Even after the last step: the execution has yet to store the result and announce it.
  if (status === "RUNNING") return running;
  if (record.ended) return { ...running, state: "ended" };
  if (status === undefined && Date.now() - savedAt(record) < UNSEEN_MILLISECONDS) return running;
  if ((await readRecord(connection.store, runId))?.value.revision !== record.revision) return sight(connection, runId);
  const cause = status === "ABORTED" ? "was aborted" : `ended early (${status ?? "it is gone"})`;
  const message = `its execution ${cause}; go on with hedgerow resume ${runId}`;
  const result = { ...record.result, status: status === "ABORTED" ? "limit" : "failed", message } as const;
  return { state: "interrupted", record, result };
}

/** The status of the execution that has the run, or is handing it over. */
async function driverStatus(connection: Connection, record: RunRecord): Promise<string | undefined> {
  const { step, firstStep, predecessor, execution } = record;
  // In this order, since the predecessor succeeds only after its successor has begun.
  const before = step === firstStep && predecessor ? await connection.statusOf(predecessor) : undefined;
  return (await connection.statusOf(execution)) ?? (before === "SUCCEEDED" ? undefined : before);
}

/** Waits for a run that was only just submitted to appear. */
async function requireSighting(connection: Connection, runId: string): Promise<Sighting> {
  checkRunId(runId);
  for (let starting = true; ; await setTimeout(pauseAfter(0))) {
    const sighting = await sight(connection, runId);
    if (sighting) return sighting;
    if (!starting) throw new InputError(`there is no run ${runId}; hedgerow runs lists them`);
    starting = (await connection.statusOf(runId)) === "RUNNING";
  }
}

function statusOfSighting({ state, record, result }: Sighting): RunStatus {
  const { runId, job, startedAt } = record;
  const { status, message, method, rounds, objective, bound, gap, seconds } = result;
  return {
    formatVersion: 1,
    runId,
    ...(job && { job: job.name }),
    state,
    ...(state !== "running" && { status, ...(message !== undefined && { message }) }),
    startedAt: new Date(startedAt).toISOString(),
    ...{ method, rounds, objective, bound, gap, seconds },
    usage: record.result.usage,
  };
}

export async function statusOf(connection: Connection, runId: string): Promise<RunStatus> {
  return statusOfSighting(await requireSighting(connection, runId));
}

/** The runs that changed last, latest first. */
export async function listRuns(connection: Connection, limit: number): Promise<RunStatus[]> {
  const ids = (await connection.store.entries(FOLDERS.runs))
    .map((entry) => ({ ...entry, runId: entry.key.split("/")[1] }))
    .filter(({ key, runId }) => key === recordKey(runId))
    .sort((a, b) => b.modified - a.modified)
    .slice(0, limit);
  const sightings = await pMap(ids, ({ runId }) => sight(connection, runId), { concurrency: 8 });
  return sightings.filter((sighting) => sighting !== undefined).map(statusOfSighting);
}

export async function resultOfRun(
  connection: Connection,
  runId: string,
  { wait, onProgress }: Pick<Hooks, "onProgress"> & { readonly wait?: boolean },
): Promise<Result> {
  const { state, record, result } = await requireSighting(connection, runId);
  if (state !== "running") return result;
  if (!wait) throw new InputError(`run ${runId} is still running; add --wait, or see hedgerow status ${runId}`);
  return follow(connection, { ...currentAttempt(record), rounds: 0 }, { onProgress });
}

/** Returns once the run has stopped. */
export async function cancelRun(connection: Connection, runId: string): Promise<Result> {
  const { state, record, result } = await requireSighting(connection, runId);
  if (state === "ended") return result;
  if (state === "running") return follow(connection, currentAttempt(record), { signal: AbortSignal.abort() });
  // Only an execution stores a result and announces it, so one is started that finds the request waiting.
  await requestCancel(connection, runId, attemptOf(record) + 1);
  return follow(connection, await startAttempt(connection, record, {}));
}

export async function resumeRun(connection: Connection, runId: string, options: SettingsInput): Promise<Attempt> {
  const { state, record } = await requireSighting(connection, runId);
  if (state === "running") throw new InputError(`run ${runId} is still running; see hedgerow result --wait ${runId}`);
  return startAttempt(connection, record, settingsOf(options));
}

function currentAttempt(record: RunRecord): Attempt {
  return { runId: record.runId, number: attemptOf(record), execution: record.execution, rounds: record.result.rounds };
}

async function startAttempt(connection: Connection, record: RunRecord, options: SettingsInput): Promise<Attempt> {
  const execution = `${record.runId}__r${uniquePart()}`;
  await connection.start(execution, { formatVersion: 1, resume: record.runId, options });
  return { ...currentAttempt(record), number: attemptOf(record) + 1, execution };
}

function requestCancel({ store }: Connection, runId: string, attempt: number): Promise<void> {
  return store.put(cancelKey(runId, attempt), Buffer.from(`${new Date().toISOString()}\n`));
}

/** Returns once the attempt's execution has taken the run, so that a status asked for next is not the old one. */
export async function awaitTakeover(connection: Connection, attempt: Attempt): Promise<RunStatus> {
  for (; ; await setTimeout(pauseAfter(0))) {
    const sighting = await sightAttempt(connection, attempt);
    if (sighting) return statusOfSighting(sighting);
  }
}
