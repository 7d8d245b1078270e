import { resultKey, stagedKey, workFolder } from "./keys.ts";
import type { MasterInvocation } from "./platform.ts";
import type { Directive } from "./protocol.ts";
import { publish, succeeded } from "./publish.ts";
import { type CloudResult, canResume, type RunRecord, updateRecord } from "./record.ts";
import { type CloudStore, updateJson } from "./store.ts";
import { charge, EXIT, STEP_TRANSITIONS } from "./usage.ts";

const MAX_ANNOUNCED_MESSAGE = 2000;

/** What an execution should do next, given the run's record. */
export async function directiveFor(
  record: RunRecord,
  execution: string,
  invocation: MasterInvocation,
): Promise<Directive> {
  const { runId, step, wave } = record;
  if (execution === record.predecessor) return { next: "continue", runId, successor: record.execution };
  if (execution !== record.execution) return { next: "skip", reason: `another execution has run ${runId}` };
  if (record.ended) return finish(record, invocation);
  if (!wave || wave.interrupted) return { next: "master", runId, step };
  return { next: wave.gear, runId, step, folder: wave.folder, slices: Array.from({ length: wave.width }, (_, i) => i) };
}

/** Every part of this may be done again, so an invocation that dies half-way is simply retried. */
async function finish(record: RunRecord, { store, bucket, count }: MasterInvocation): Promise<Directive> {
  const { runId, result, job } = record;
  // A resumed run ends again, with more invocations. A late twin from before must not bring the old result back.
  await updateJson<CloudResult>(store, resultKey(runId), (old) =>
    old && old.usage.invocations >= result.usage.invocations ? undefined : result,
  );
  const key = job ? await publish(store, record, job) : resultKey(runId);
  const leftovers = canResume(record) ? [] : await store.entries(workFolder(runId));
  await store.remove([stagedKey(runId), ...leftovers.map((entry) => entry.key)]);

  // Someone is waiting for a run on demand, and reads its status. Nobody is watching a job.
  const alarm = result.status === "failed" || (job !== undefined && !succeeded(record) && !record.cancelled);
  count("RunsEnded", 1);
  count("RunsFailed", Number(alarm));
  count("EstimatedDollars", result.usage.dollars);
  const { status, objective, gap } = result;
  const message = result.message?.slice(0, MAX_ANNOUNCED_MESSAGE);
  return {
    next: "announce",
    detailType: succeeded(record) ? "Run Succeeded" : "Run Failed",
    detail: { formatVersion: 1, runId, job: job?.name, status, message, objective, gap, bucket, resultKey: key },
    alarm,
  };
}

/** Ends a run from its record alone, which has the best decision so far, so it works when nothing else can be read. */
export function failRun(
  store: CloudStore,
  runId: string,
  message: string,
  applies: (record: RunRecord) => boolean,
): Promise<RunRecord> {
  return updateRecord(store, runId, (record) => {
    if (record.ended || !applies(record)) return undefined;
    const usage = charge(charge(record.result.usage, EXIT), { invocations: 1, transitions: STEP_TRANSITIONS });
    const seconds = (Date.now() - record.clockOrigin) / 1000;
    const result = { ...record.result, status: "failed", message, seconds, usage } as const;
    return { ...record, step: record.step + 1, ended: true, result };
  });
}
