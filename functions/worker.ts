import { type WorkerEvent, workerStep } from "../shared/cloud/worker.ts";
import { handlerOf, logger } from "./invocation.ts";

/** Answers 0, which is all that the Map keeps of a worker. */
export const handler = handlerOf(async (event: WorkerEvent, invocation) => {
  logger.appendKeys({ ...event });
  const output = await workerStep(event, invocation);
  const finished = output?.replies.filter((reply) => reply !== undefined).length;
  logger.info("slice ended", { finished, seconds: output?.seconds, failure: output?.error?.message });
  return 0;
});
