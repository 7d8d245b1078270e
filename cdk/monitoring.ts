import { Duration, Stack } from "aws-cdk-lib";
import {
  Alarm,
  AlarmWidget,
  Dashboard,
  GraphWidget,
  type IMetric,
  MathExpression,
  Metric,
  TreatMissingData,
} from "aws-cdk-lib/aws-cloudwatch";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import type { IStateMachine } from "aws-cdk-lib/aws-stepfunctions";
import type { Construct } from "constructs";
import { METRICS_NAMESPACE, type Metric as MetricName } from "../shared/cloud/platform.ts";

const period = Duration.minutes(5);

/** It watches the executions, not the functions' own metrics, so it goes off even if no function can run. */
export function createAlarm(scope: Construct, machine: IStateMachine): Alarm {
  const usingMetrics = {
    failed: machine.metricFailed(),
    aborted: machine.metricAborted(),
    timedOut: machine.metricTimedOut(),
  };
  return new Alarm(scope, "FailureAlarm", {
    alarmDescription: "A Hedgerow run failed or was aborted, or a job found no decision. See `hedgerow runs`.",
    metric: new MathExpression({
      expression: "SUM([failed, aborted, timedOut])",
      usingMetrics,
      period,
      label: "Failures",
    }),
    threshold: 1,
    evaluationPeriods: 1,
    treatMissingData: TreatMissingData.NOT_BREACHING,
  });
}

export function createDashboard(scope: Construct, alarm: Alarm, master: IFunction, worker: IFunction): void {
  const dimensionsMap = { service: Stack.of(scope).stackName };
  const own = (...names: MetricName[]): IMetric[] =>
    names.map(
      (metricName) => new Metric({ namespace: METRICS_NAMESPACE, metricName, dimensionsMap, statistic: "Sum", period }),
    );
  const ofBoth = (metric: (of: IFunction, label: string) => IMetric): IMetric[] => [
    metric(master, "master"),
    metric(worker, "worker"),
  ];
  const graph = (title: string, left: IMetric[]): GraphWidget => new GraphWidget({ title, left });
  new Dashboard(scope, "Dashboard", {
    widgets: [
      [
        new AlarmWidget({ title: "Failures", alarm }),
        graph("Runs", own("RunsEnded", "RunsFailed")),
        graph("Estimated dollars of ended runs", own("EstimatedDollars")),
        graph("Rounds", own("Rounds")),
      ],
      [
        graph("Workers", own("Workers", "WorkersLost")),
        graph(
          "Longest invocation",
          ofBoth((of, label) => of.metricDuration({ label, statistic: "Maximum" })),
        ),
        graph(
          "Errors",
          ofBoth((of, label) => of.metricErrors({ label })),
        ),
        graph(
          "Throttles",
          ofBoth((of, label) => of.metricThrottles({ label })),
        ),
      ],
    ],
  });
}
