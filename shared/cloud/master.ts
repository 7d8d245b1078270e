import { messageOf } from "../model/errors.ts";
import { CancelWatch } from "./cancellation.ts";
import { OpenRound } from "./checkpoint.ts";
import { directiveFor, failRun } from "./finish.ts";
import { type MasterInvocation, Meter } from "./platform.ts";
import type { Directive, MasterEvent, StepEvent } from "./protocol.ts";
import { attemptOf, type RunRecord, requireRecord } from "./record.ts";
import { abandonStep, startStep } from "./start.ts";
import type { Tagged } from "./store.ts";
import { OvertakenError, Turn } from "./turn.ts";
import { isLasting } from "./worker.ts";

/** Every event may arrive twice, late, or beside its twin. The answer always comes from the stored record. */
export function masterStep(event: MasterEvent, invocation: MasterInvocation): Promise<Directive> {
  switch (event.action) {
    case "start":
      return startStep(event, invocation);
    case "step":
      return advance(event, invocation);
    case "abandon":
      return abandonStep(event, invocation);
  }
}

async function advance(event: StepEvent, invocation: MasterInvocation): Promise<Directive> {
  const { execution, state } = event;
  const meter = new Meter(invocation);
  for (;;) {
    const stored = await requireRecord(invocation.store, state.runId);
    const { value } = stored;
    const due = !value.ended && value.execution === execution && value.step === state.step;
    try {
      const record = due ? await takeTurn(stored, event, invocation, meter) : value;
      return await directiveFor(record, execution, invocation);
    } catch (error) {
      if (!(error instanceof OvertakenError)) throw error;
    }
  }
}

async function takeTurn(
  stored: Tagged<RunRecord>,
  event: StepEvent,
  invocation: MasterInvocation,
  meter: Meter,
): Promise<RunRecord> {
  const { store, cache } = invocation;
  const record = stored.value;
  const watch = new CancelWatch(store, record.runId, attemptOf(record));
  let open: OpenRound | undefined;
  try {
    const [job] = await Promise.all([cache.job(store, record), watch.look()]);
    open = await OpenRound.open(store, job, record.checkpoint);
    return await new Turn(stored, { event, invocation, meter, job, open, watch }).take();
  } catch (error) {
    if (!isLasting(error)) throw error;
    // If a twin has swept the checkpoint away, the record has changed too, and this fails nothing.
    const failed = await failRun(store, record.runId, messageOf(error), ({ revision }) => revision === record.revision);
    if (failed.ended) return failed;
    throw new OvertakenError(messageOf(error));
  } finally {
    watch.close();
    open?.master.close();
  }
}
