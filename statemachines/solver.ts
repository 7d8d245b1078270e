import { INLINE_WIDTH, MAX_WIDTH } from "../shared/cloud/gears.ts";
import { THROTTLED } from "../shared/cloud/losses.ts";
import { type Deployment, type Directive, EVENT_SOURCE } from "../shared/cloud/protocol.ts";

/** A piece of the Amazon States Language. Only JSONPath is used, since LocalStack cannot run JSONata offline. */
type Fragment = Readonly<Record<string, unknown>>;

export interface Resources {
  readonly partition: string;
  /** The ARNs of the two functions. */
  readonly master: string;
  readonly worker: string;
  readonly deployment: Deployment;
}

const retry = (errors: readonly string[], attempts: number, maxDelay: number): Fragment => ({
  ErrorEquals: errors,
  MaxAttempts: attempts,
  IntervalSeconds: 1,
  BackoffRate: 2,
  MaxDelaySeconds: maxDelay,
  JitterStrategy: "FULL",
});

/** Every master step may be repeated. Throttling gets more patience, since workers can fill the account for minutes. */
const MASTER_RETRY = [retry([THROTTLED], 36, 60), retry(["States.ALL"], 6, 30)];

/** Only what has nothing to do with the slice. After a crash or a timeout, the master splits the slice instead. */
const WORKER_RETRY = [
  retry(
    [
      THROTTLED,
      "Lambda.ServiceException",
      "Lambda.AWSLambdaException",
      "Lambda.SdkClientException",
      "Lambda.ClientExecutionTimeoutException",
      "StorageError",
    ],
    5,
    10,
  ),
];

const ABANDON = { ErrorEquals: ["States.ALL"], ResultPath: "$.error", Next: "Abandon" };

const NEXT_STATES: Readonly<Record<Exclude<Directive["next"], "reject">, string>> = {
  master: "Master",
  inline: "Inline workers",
  distributed: "Distributed workers",
  continue: "Continue in a new execution",
  announce: "Announce",
  skip: "Done",
};

/** master → Choice → Map → master. The master decides everything; the states only carry its directive out. */
export function solverDefinition(resources: Resources): Fragment {
  const { partition, deployment } = resources;
  const context = { "input.$": "$$.Execution.Input", ...deployment };
  const attempt = { "enteredTime.$": "$$.State.EnteredTime", "retries.$": "$$.State.RetryCount" };
  return {
    Comment: "Hedgerow: solves a stochastic program in rounds of a master and its workers",
    StartAt: "Forget the input",
    States: {
      // A failure is recorded in the state, which must therefore be an object, and hold no run id that a user chose.
      "Forget the input": { Type: "Pass", Result: {}, Next: "Start" },
      Start: {
        ...masterTask(resources, { action: "start", "startTime.$": "$$.Execution.StartTime", ...context }),
        Catch: [ABANDON],
      },
      Master: { ...masterTask(resources, { action: "step", "state.$": "$", ...attempt }), Catch: [ABANDON] },
      Abandon: masterTask(resources, { action: "abandon", "state.$": "$", ...context }),
      "What next": {
        Type: "Choice",
        Choices: Object.entries(NEXT_STATES).map(([next, Next]) => ({ Variable: "$.next", StringEquals: next, Next })),
        Default: "Rejected",
      },
      "Inline workers": workers(resources, "Worker", INLINE_WIDTH, { Mode: "INLINE" }),
      "Distributed workers": {
        ...workers(resources, "Child worker", MAX_WIDTH, { Mode: "DISTRIBUTED", ExecutionType: "STANDARD" }),
        Label: "workers",
        ToleratedFailureCount: MAX_WIDTH,
      },
      "Continue in a new execution": {
        Type: "Task",
        Resource: `arn:${partition}:states:::states:startExecution`,
        Parameters: {
          "StateMachineArn.$": "$$.StateMachine.Id",
          "Name.$": "$.successor",
          Input: { formatVersion: 1, "continue.$": "$.runId" },
        },
        ResultPath: null,
        Retry: [retry(["StepFunctions.ExecutionAlreadyExistsException"], 0, 1), retry(["States.ALL"], 8, 30)],
        Catch: [
          { ErrorEquals: ["StepFunctions.ExecutionAlreadyExistsException"], ResultPath: null, Next: "Done" },
          ABANDON,
        ],
        Next: "Done",
      },
      Announce: {
        Type: "Task",
        Resource: `arn:${partition}:states:::events:putEvents`,
        Parameters: { Entries: [{ Source: EVENT_SOURCE, "DetailType.$": "$.detailType", "Detail.$": "$.detail" }] },
        ResultPath: null,
        Retry: [retry(["States.ALL"], 8, 30)],
        Next: "Raise the alarm?",
      },
      "Raise the alarm?": {
        Type: "Choice",
        Choices: [{ Variable: "$.alarm", BooleanEquals: true, Next: "Failed" }],
        Default: "Done",
      },
      Done: { Type: "Succeed" },
      Failed: { Type: "Fail", Error: "Hedgerow.RunFailed", CausePath: "States.JsonToString($.detail)" },
      Rejected: { Type: "Fail", Error: "Hedgerow.Rejected", CausePath: "$.reason" },
    },
  };
}

function invoke(partition: string, name: string, payload: Fragment): Fragment {
  return {
    Type: "Task",
    Resource: `arn:${partition}:states:::lambda:invoke`,
    Parameters: { FunctionName: name, ...payload },
    OutputPath: "$.Payload",
  };
}

function masterTask({ partition, master }: Resources, event: Fragment): Fragment {
  const Payload = { ...event, "execution.$": "$$.Execution.Name" };
  return { ...invoke(partition, master, { Payload }), Retry: MASTER_RETRY, Next: "What next" };
}

/** A lost worker does not fail the Map, and a failed Map does not fail the run: the master looks what was finished. */
function workers({ partition, worker }: Resources, name: string, width: number, ProcessorConfig: Fragment): Fragment {
  const lost = `${name} lost`;
  return {
    Type: "Map",
    ItemsPath: "$.slices",
    ItemSelector: { "folder.$": "$.folder", "slice.$": "$$.Map.Item.Value" },
    MaxConcurrency: width,
    ItemProcessor: {
      ProcessorConfig,
      StartAt: name,
      States: {
        [name]: {
          ...invoke(partition, worker, { "Payload.$": "$" }),
          Retry: WORKER_RETRY,
          Catch: [{ ErrorEquals: ["States.ALL"], Next: lost }],
          End: true,
        },
        [lost]: { Type: "Pass", InputPath: "$.Error", End: true },
      },
    },
    ResultPath: "$.outcomes",
    Catch: [{ ErrorEquals: ["States.ALL"], ResultPath: "$.outcomes", Next: "Master" }],
    Next: "Master",
  };
}
