import { InputError } from "../model/errors.ts";
import type { Progress, Result, Usage } from "../report/result.ts";
import { decode, encode } from "../rounds/codec.ts";
import type { Pace } from "./gears.ts";
import { recordKey } from "./keys.ts";
import type { CloudOptions } from "./options.ts";
import { type CloudStore, MissingDataError, readParsed, type Tagged } from "./store.ts";

/** Covers the record and everything in the run's work folder. */
export const RECORD_VERSION = 1;

/** What a resume may change. A missing limit is Infinity. */
export interface Settings extends Required<Pick<CloudOptions, "fanOut" | "maxWorkers" | "maxCost">> {
  readonly timeLimit: number;
  readonly maxRounds: number;
}

/** Workers that were sent off together. Their order and their outputs are in the folder. */
export interface Wave {
  readonly gear: "inline" | "distributed";
  readonly folder: string;
  readonly width: number;
  readonly sentAt: number;
  /** Its execution is gone, so a missing output says nothing about the tasks. */
  readonly interrupted?: boolean;
}

export type CloudResult = Result & { readonly runId: string; readonly usage: Usage };

/**
 * The one object of a run that changes, and only by compare-and-swap. All else is written first, under new keys, and
 * counts once a record names it. So of two invocations that take the same step, exactly one has an effect.
 * Times are in milliseconds, as Date.now() counts.
 */
export interface RunRecord {
  readonly formatVersion: typeof RECORD_VERSION;
  readonly runId: string;
  readonly startedAt: number;
  /** For a run of a scheduled job: the job's name, and the time that its data stands for. */
  readonly job?: { readonly name: string; readonly asOf: number };
  readonly settings: Settings;
  /** Counts the writes of this record. */
  readonly revision: number;
  /** The executions that started and resumed the run. */
  readonly attempts: readonly string[];
  /** The execution that drives the run, and the one that handed over to it. */
  readonly execution: string;
  readonly predecessor?: string;
  /** The master step that is due, and the one at which `execution` began. */
  readonly step: number;
  readonly firstStep: number;
  /** When the run would have started, had it never been stopped. */
  readonly clockOrigin: number;
  readonly checkpoint?: string;
  readonly wave?: Wave;
  readonly pace: Pace;
  /** The last rounds, for a client that looks only now and then. */
  readonly recent: readonly Progress[];
  /** Until the run has ended: what it would return if it were stopped now. */
  readonly result: CloudResult;
  readonly ended: boolean;
  readonly cancelled?: boolean;
}

export const NOT_ENDED = "the run has not ended";

export const attemptOf = (record: RunRecord): number => record.attempts.length - 1;

export const savedAt = ({ clockOrigin, result }: RunRecord): number => clockOrigin + 1000 * result.seconds;

/** Only these endings leave something to go on with, and only if the model could be read. */
export const canResume = ({ result }: RunRecord): boolean =>
  (result.status === "limit" || result.status === "failed") && result.scenarios > 0;

export async function readRecord(store: CloudStore, runId: string): Promise<Tagged<RunRecord> | undefined> {
  const stored = await readParsed<RunRecord>(store, recordKey(runId), decode);
  const version = stored?.value.formatVersion;
  if (!stored || version === RECORD_VERSION) return stored;
  throw new InputError(`run ${runId} has format version ${version}, and this release reads ${RECORD_VERSION}`);
}

export async function requireRecord(store: CloudStore, runId: string): Promise<Tagged<RunRecord>> {
  const stored = await readRecord(store, runId);
  if (!stored) throw new MissingDataError(`there is no run ${runId}`);
  return stored;
}

/** Undefined if someone else has changed the record since it was read. */
export async function writeRecord(
  store: CloudStore,
  record: RunRecord,
  replaced: Tagged<RunRecord> | undefined,
): Promise<Tagged<RunRecord> | undefined> {
  const value = { ...record, revision: replaced ? replaced.value.revision + 1 : 0 };
  const tag = await store.swap(recordKey(record.runId), encode(value), replaced?.tag);
  return tag === undefined ? undefined : { value, tag };
}

/** Applies a change, unless it is undefined, and returns the record as it then stands. */
export async function updateRecord(
  store: CloudStore,
  runId: string,
  change: (record: RunRecord) => RunRecord | undefined,
): Promise<RunRecord> {
  for (;;) {
    const stored = await requireRecord(store, runId);
    const changed = change(stored.value);
    const written = changed ? await writeRecord(store, changed, stored) : stored;
    if (written) return written.value;
  }
}
