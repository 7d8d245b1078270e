import { datedKey, latestKey } from "./keys.ts";
import type { CloudResult, RunRecord } from "./record.ts";
import { type CloudStore, readJson, updateJson } from "./store.ts";

/** Null where the column did not exist. */
interface Change {
  readonly from: number | null;
  readonly to: number | null;
}

/** A result as a job publishes it. */
export interface JobResult extends CloudResult {
  readonly job: {
    readonly name: string;
    /** In ISO 8601: the time that the data stands for, and when the run began. */
    readonly asOf: string;
    readonly startedAt: string;
    /** Since the result that was `latest` before; null if there was none, or this one does not replace it. */
    readonly changes: {
      readonly since: string;
      readonly objective: Change;
      readonly firstStage: Readonly<Record<string, Change>>;
    } | null;
  };
}

/** Smaller moves, relative to max(1, |value|), are the solver's rounding. */
const NOTICEABLE = 1e-6;

/** Whether the run has a decision to act on. One that reached a limit has, if it was evaluated on every scenario. */
export function succeeded({ result, cancelled }: RunRecord): boolean {
  const { status, firstStage } = result;
  return status === "optimal" || status === "converged" || (status === "limit" && firstStage !== null && !cancelled);
}

export async function readLatest(store: CloudStore, job: string): Promise<JobResult | undefined> {
  return (await readJson<JobResult>(store, latestKey(job)))?.value;
}

/** Stores the dated result and returns its key. It becomes `latest` too, if it succeeded and is the newest. */
export async function publish(
  store: CloudStore,
  record: RunRecord,
  { name, asOf }: NonNullable<RunRecord["job"]>,
): Promise<string> {
  const times = { asOf: new Date(asOf).toISOString(), startedAt: new Date(record.startedAt).toISOString() };
  const plain: JobResult = { ...record.result, job: { name, ...times, changes: null } };
  const replacing = (latest: JobResult | undefined): JobResult | undefined => {
    if (!latest) return plain;
    return isNewer(plain, latest) ? { ...plain, job: { ...plain.job, changes: changesOf(latest, plain) } } : undefined;
  };
  const dated = (succeeded(record) && replacing(await readLatest(store, name))) || plain;
  const key = datedKey(name, times.asOf, record.runId);
  await updateJson<JobResult>(store, key, (old) => (old && !isNewer(dated, old) ? undefined : dated));
  if (succeeded(record)) await updateJson(store, latestKey(name), replacing);
  return key;
}

function isNewer(a: JobResult, b: JobResult): boolean {
  if (a.job.asOf !== b.job.asOf) return a.job.asOf > b.job.asOf;
  if (a.job.startedAt !== b.job.startedAt) return a.job.startedAt > b.job.startedAt;
  return a.usage.invocations > b.usage.invocations;
}

function changesOf(before: JobResult, after: JobResult): JobResult["job"]["changes"] {
  const [old, current] = [before, after].map(({ firstStage }) => new Map(Object.entries(firstStage ?? {})));
  const moved = [...new Set([...current.keys(), ...old.keys()])]
    .map((column): [string, Change] => [column, { from: old.get(column) ?? null, to: current.get(column) ?? null }])
    .filter(
      ([, { from, to }]) =>
        from === null || to === null || Math.abs(to - from) > NOTICEABLE * Math.max(1, Math.abs(from)),
    );
  return {
    since: before.runId,
    objective: { from: before.objective, to: after.objective },
    firstStage: Object.fromEntries(moved),
  };
}
