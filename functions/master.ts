import { Metrics, MetricUnit } from "@aws-lambda-powertools/metrics";
import { logMetrics } from "@aws-lambda-powertools/metrics/middleware";
import { GetAccountSettingsCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { masterStep } from "../shared/cloud/master.ts";
import { METRICS_NAMESPACE, type Metric } from "../shared/cloud/platform.ts";
import type { MasterEvent } from "../shared/cloud/protocol.ts";
import { S3Store } from "../shared/cloud/s3-store.ts";
import { bucket, handlerOf, logger, s3 } from "./invocation.ts";

/** What a new account may have, for when Lambda does not say. */
const LEAST_CONCURRENCY = 10;
const CONCURRENCY_MILLISECONDS = 300_000;

const metrics = new Metrics({ namespace: METRICS_NAMESPACE });
const lambda = new LambdaClient();
const worker = {
  megabytes: Number(process.env.HEDGEROW_WORKER_MEGABYTES),
  timeoutSeconds: Number(process.env.HEDGEROW_WORKER_SECONDS),
};
let known = { concurrency: LEAST_CONCURRENCY, until: 0 };

async function concurrency(): Promise<number> {
  if (Date.now() < known.until) return known.concurrency;
  const settings = await lambda.send(new GetAccountSettingsCommand()).catch((error: Error) => {
    logger.warn("could not read the account's concurrency", error);
  });
  const unreserved = settings?.AccountLimit?.UnreservedConcurrentExecutions;
  known = { concurrency: unreserved ?? known.concurrency, until: Date.now() + CONCURRENCY_MILLISECONDS };
  return known.concurrency;
}

export const handler = handlerOf(async (event: MasterEvent, invocation) => {
  logger.appendKeys({ action: event.action, execution: event.execution });
  const counts = new Map<Metric, number>([["Rounds", 0]]);
  const directive = await masterStep(event, {
    ...invocation,
    bucket,
    worker,
    concurrency,
    otherBucket: (name) => new S3Store(s3, name),
    count: (metric, amount) => counts.set(metric, amount + (counts.get(metric) ?? 0)),
  });
  for (const [metric, amount] of counts) metrics.addMetric(metric, MetricUnit.Count, amount);
  logger.info("step ended", { ...directive, slices: "slices" in directive ? directive.slices.length : undefined });
  return directive;
}).use(logMetrics(metrics));
