import { InputError, messageOf } from "../model/errors.ts";
import { type Result, resultOf } from "../report/result.ts";
import { encode } from "../rounds/codec.ts";
import { stopped } from "../rounds/ending.ts";
import type { Job } from "../rounds/method.ts";
import { directiveFor, failRun } from "./finish.ts";
import { FIRST_PACE } from "./gears.ts";
import { parseInput, type SettingsInput } from "./input.ts";
import { isRunId, jobKey, runIdOf } from "./keys.ts";
import { NothingToSolve, type Opening, openingOf } from "./openings.ts";
import { DEFAULT_MAX_COST, DEFAULT_MAX_ROUNDS } from "./options.ts";
import { type MasterInvocation, Meter } from "./platform.ts";
import type { AbandonEvent, Directive, StartEvent } from "./protocol.ts";
import {
  canResume,
  NOT_ENDED,
  RECORD_VERSION,
  type RunRecord,
  readRecord,
  requireRecord,
  type Settings,
  updateRecord,
  writeRecord,
} from "./record.ts";
import { charge, ENTRY, NO_USAGE } from "./usage.ts";
import { isLasting } from "./worker.ts";

const DEFAULT_SETTINGS: Settings = {
  fanOut: "auto",
  maxWorkers: Infinity,
  maxCost: DEFAULT_MAX_COST,
  timeLimit: Infinity,
  maxRounds: DEFAULT_MAX_ROUNDS,
};

/** The first state of every execution: finds or makes the run that the input asks for. */
export async function startStep(event: StartEvent, invocation: MasterInvocation): Promise<Directive> {
  const { execution } = event;
  try {
    return await directiveFor(await enter(event, invocation), execution, invocation);
  } catch (error) {
    if (error instanceof NothingToSolve) return { next: "skip", reason: error.message };
    if (!isLasting(error)) throw error;
    return refuse(event, messageOf(error), invocation);
  }
}

/** A state has used up its retries: the run ends as failed, with the cause and its best decision. */
export async function abandonStep(event: AbandonEvent, invocation: MasterInvocation): Promise<Directive> {
  const { execution, state, input } = event;
  const { resume, continue: continued } = Object(input);
  const runId = [state.runId, continued, resume].find(isRunId);
  const message = describeFailure(state.error);
  if (runId === undefined) return refuse(event, message, invocation);
  const { store } = invocation;
  // The successor never started, so the run is this execution's to end.
  await updateRecord(store, runId, (record) =>
    record.predecessor === execution && record.step === record.firstStep
      ? { ...record, execution, predecessor: undefined }
      : undefined,
  );
  const record = await failRun(store, runId, message, (current) => current.execution === execution);
  return record.execution === execution
    ? directiveFor(record, execution, invocation)
    : { next: "reject", reason: message };
}

async function enter(event: StartEvent, invocation: MasterInvocation): Promise<RunRecord> {
  const { store } = invocation;
  const input = parseInput(event.input);
  if ("continue" in input) return (await requireRecord(store, input.continue)).value;
  if ("resume" in input) {
    return updateRecord(store, input.resume, (record) => resumed(record, event.execution, input.options));
  }
  return open(await openingOf(input, event, invocation), event, invocation);
}

/** Makes the run unless it exists, as it does for a repeated trigger. A model that cannot be solved makes a failed one. */
async function open(
  { runId, job: scheduled, options, prepare }: Opening,
  { execution }: Pick<StartEvent, "execution">,
  invocation: MasterInvocation,
): Promise<RunRecord> {
  const { store, startedAt } = invocation;
  const existing = await readRecord(store, runId);
  if (existing) return existing.value;
  const prepared = await prepare().catch((error: unknown) => {
    if (isLasting(error)) return messageOf(error);
    throw error;
  });
  const refused = typeof prepared === "string";
  if (!refused) await store.create(jobKey(runId), encode(prepared));
  const result = refused ? refusalOf(prepared) : firstResultOf(prepared);
  const record: RunRecord = {
    formatVersion: RECORD_VERSION,
    runId,
    startedAt,
    job: scheduled,
    settings: withSettings(DEFAULT_SETTINGS, options),
    revision: 0,
    attempts: [execution],
    execution,
    step: 0,
    firstStep: 0,
    clockOrigin: startedAt,
    pace: FIRST_PACE,
    recent: [],
    result: { ...result, runId, usage: new Meter(invocation).addTo(charge(NO_USAGE, ENTRY)) },
    ended: refused,
  };
  return ((await writeRecord(store, record, undefined)) ?? (await requireRecord(store, runId))).value;
}

/** Bad input is put on a failed run, so that it has a result and an event like any other failure. */
async function refuse(
  event: StartEvent | AbandonEvent,
  message: string,
  invocation: MasterInvocation,
): Promise<Directive> {
  const { execution, jobs } = event;
  const input = Object(event.input);
  if ("resume" in input || "continue" in input) return { next: "reject", reason: message };
  const name = jobs.find((job) => job.name === input.job)?.name;
  const job = name === undefined ? undefined : { name, asOf: invocation.startedAt };
  const runId = runIdOf(execution);
  await open({ runId, job, prepare: () => Promise.reject(new InputError(message)) }, event, invocation);
  const record = await failRun(invocation.store, runId, message, (current) => current.execution === execution);
  return directiveFor(record, execution, invocation);
}

/** Resuming would achieve nothing under a limit that is used up. The cost limit stays, since only the user may raise it. */
function withoutReachedLimits({ settings, result }: RunRecord): Settings {
  const timeLimit = result.seconds < settings.timeLimit ? settings.timeLimit : Infinity;
  const maxRounds = result.rounds < settings.maxRounds ? settings.maxRounds : result.rounds + DEFAULT_MAX_ROUNDS;
  return { ...settings, timeLimit, maxRounds };
}

/** Takes the run over from whichever execution had it. Undefined if this was done already. */
function resumed(record: RunRecord, execution: string, options?: SettingsInput): RunRecord | undefined {
  if (record.attempts.includes(execution)) return undefined;
  const step = record.step + 1;
  const taken = {
    ...record,
    attempts: [...record.attempts, execution],
    execution,
    predecessor: undefined,
    step,
    firstStep: step,
  };
  // A solved run only stores and announces its result again, in case its execution did not get that far.
  if (!canResume(record)) return taken;
  return {
    ...taken,
    settings: withSettings(withoutReachedLimits(record), options),
    clockOrigin: Date.now() - 1000 * record.result.seconds,
    // The master gathers what an interrupted wave finished, and sends the rest out again under the new settings.
    wave: record.wave && { ...record.wave, interrupted: true },
    pace: { ...record.pace, sliceLimit: Infinity, lastingLimit: Infinity, strikes: 0 },
    ended: false,
    cancelled: false,
  };
}

function withSettings(settings: Settings, options: SettingsInput = {}): Settings {
  const names = Object.keys(settings) as (keyof Settings)[];
  return { ...settings, ...Object.fromEntries(names.map((name) => [name, options[name] ?? settings[name]])) };
}

function firstResultOf(job: Job): Result {
  const standing = stopped({ objective: Infinity, bound: -Infinity }, NOT_ENDED);
  return resultOf(job, { standing, rounds: 0, seconds: 0 });
}

function refusalOf(message: string): Result {
  const unknown = { objective: null, bound: null, gap: null, firstStage: null };
  const nothing = { rounds: 0, seconds: 0, scenarios: 0, method: "none", warnings: [] };
  return { formatVersion: 1, status: "failed", message, sense: "minimize", ...unknown, ...nothing };
}

/** For a function's error, `Cause` is the JSON that Lambda returned. */
function describeFailure({ Error: name = "an error", Cause: cause = "" }: AbandonEvent["state"]["error"]): string {
  let detail = cause;
  try {
    detail = JSON.parse(cause).errorMessage ?? cause;
  } catch {
    // Other causes are plain text.
  }
  return `the workflow gave up after ${name}${detail ? `: ${detail}` : ""}`;
}
