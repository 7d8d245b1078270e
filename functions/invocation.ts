import { availableParallelism } from "node:os";
import { Logger } from "@aws-lambda-powertools/logger";
import { injectLambdaContext } from "@aws-lambda-powertools/logger/middleware";
import middy, { type MiddyfiedHandler } from "@middy/core";
import type { Context } from "aws-lambda";
import { type Invocation, threadsOf } from "../shared/cloud/platform.ts";
import { openS3, S3Store } from "../shared/cloud/s3-store.ts";
import { WarmCache } from "../shared/cloud/warm-cache.ts";

export const logger = new Logger();
export const s3 = openS3();
export const bucket = process.env.HEDGEROW_BUCKET as string;

const megabytes = Number(process.env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE);
const cache = new WarmCache({
  threads: Math.min(threadsOf({ megabytes }), availableParallelism()),
  entry: new URL("./thread-entry.mjs", import.meta.url),
});

/** A handler with structured logs. */
export function handlerOf<Event, Answer>(
  handle: (event: Event, invocation: Invocation) => Promise<Answer>,
): MiddyfiedHandler<Event, Answer> {
  // Middy's own early timeout would hide Lambda's, by whose name the master knows to split a slice.
  return middy<Event, Answer>({ timeoutEarlyInMillis: 0 })
    .use(injectLambdaContext(logger, { resetKeys: true }))
    .onError(({ error }) => logger.error("invocation failed", error as Error))
    .handler((event, context: Context) => {
      const timeoutSeconds = context.getRemainingTimeInMillis() / 1000;
      return handle(event, { startedAt: Date.now(), timeoutSeconds, megabytes, cache, store: new S3Store(s3, bucket) });
    });
}
