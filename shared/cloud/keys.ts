import { createHash } from "node:crypto";
import { InputError } from "../model/errors.ts";

/** The bucket's top-level folders. Each has its own writers and its own lifetime. */
export const FOLDERS = {
  /** Users' SMPS files. */
  models: "models/",
  /** What clients hand to a run: a staged job, a request to cancel. */
  requests: "requests/",
  /** A run's record and result. */
  runs: "runs/",
  /** The job, checkpoints, orders, replies and carries. */
  work: "work/",
  /** What scheduled jobs publish. */
  jobs: "jobs/",
} as const;

/** Short enough to leave room for a suffix in the name of an execution, and safe in a key. */
const RUN_ID = /^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$/;

export const isRunId = (text: unknown): text is string => typeof text === "string" && RUN_ID.test(text);

export function checkRunId(text: string): void {
  if (!isRunId(text)) throw new InputError(`${JSON.stringify(text)} is not a run id; hedgerow runs lists them`);
}

export const sha256 = (data: string | Uint8Array): string => createHash("sha256").update(data).digest("hex");

/** A run is named after the execution that starts it, if that name will do. */
export function runIdOf(execution: string): string {
  return isRunId(execution) ? execution : `run-${sha256(execution).slice(0, 32)}`;
}

/** 20261220T031500Z */
export const compactTime = (milliseconds: number): string =>
  new Date(milliseconds).toISOString().replace(/[-:]|\.\d+/g, "");

export const stagedKey = (runId: string): string => `${FOLDERS.requests}${runId}/job`;
/** A run's first attempt is 0, and each resume is one more, so an old request does not stop a resumed run. */
export const cancelKey = (runId: string, attempt: number | "*"): string =>
  `${FOLDERS.requests}${runId}/cancel-${attempt}`;

export const recordKey = (runId: string): string => `${FOLDERS.runs}${runId}/record`;
export const resultKey = (runId: string): string => `${FOLDERS.runs}${runId}/result.json`;

export const workFolder = (runId: string): string => `${FOLDERS.work}${runId}/`;
export const jobKey = (runId: string): string => `${workFolder(runId)}job`;

/** Twins that both try to write one revision of the record get different folders, so neither spoils the other's. */
export function revisionFolder(runId: string, revision: number, round: number): string {
  return `${workFolder(runId)}${revision}-round-${round}-${uniquePart()}/`;
}

/** NaN for a key outside the revision folders. */
export const revisionOf = (runId: string, key: string): number =>
  Number.parseInt(key.slice(workFolder(runId).length), 10);

export const checkpointKey = (folder: string): string => `${folder}checkpoint`;
export const orderKey = (folder: string): string => `${folder}order`;
/** The only place where workers may write. */
export const outputFolder = (folder: string): string => `${folder}out/`;
export const repliesKey = (folder: string, slice: number): string => `${outputFolder(folder)}replies-${slice}`;
export const carriesKey = (folder: string): string => `${outputFolder(folder)}carries-${uniquePart()}`;

export const latestKey = (job: string): string => `${FOLDERS.jobs}${job}/latest.json`;
export const datedKey = (job: string, asOf: string, runId: string): string =>
  `${FOLDERS.jobs}${job}/${asOf.slice(0, 10)}/${runId}.json`;

export const uniquePart = (): string => crypto.randomUUID().slice(0, 8);
