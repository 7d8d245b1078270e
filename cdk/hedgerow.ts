import { CfnOutput, type Duration, Stack } from "aws-cdk-lib";
import type { Alarm } from "aws-cdk-lib/aws-cloudwatch";
import type { IGrantable } from "aws-cdk-lib/aws-iam";
import { Runtime } from "aws-cdk-lib/aws-lambda";
import type { IBucket } from "aws-cdk-lib/aws-s3";
import type { IStateMachine } from "aws-cdk-lib/aws-stepfunctions";
import { Construct } from "constructs";
import { FOLDERS } from "../shared/cloud/keys.ts";
import type { Capacity } from "../shared/cloud/platform.ts";
import { STACK_OUTPUTS } from "../shared/cloud/protocol.ts";
import { createBucket } from "./bucket.ts";
import { createFunction } from "./functions.ts";
import { addTrigger, defineJob, type JobProps, locationOf, type ModelFolder, resolveFolder } from "./jobs.ts";
import { createAlarm, createDashboard } from "./monitoring.ts";
import { allow, allowObjects, permitMaster, permitWorker, within } from "./permissions.ts";
import { createWorkflow, executionsOf } from "./workflow.ts";

export interface FunctionSize {
  /** In MB. Each 1,769 bring one vCPU, and all are used. */
  readonly memorySize?: number;
  /** 15 minutes by default. */
  readonly timeout?: Duration;
}

export interface HedgerowProps {
  /** Models to solve again and again, by name. */
  readonly jobs?: Readonly<Record<string, JobProps>>;
  /** Where an execution's input may name a model, besides `models/` in the construct's own bucket. */
  readonly modelFolders?: readonly Required<ModelFolder>[];
  /** 3,008 MB by default, the most that a new account may have. */
  readonly master?: FunctionSize;
  /** 1,769 MB by default. */
  readonly worker?: FunctionSize;
  /** Node.js 24 by default. */
  readonly runtime?: Runtime;
}

/** The solver: a bucket, two functions and a state machine. A stack holds one, and clients find it by the stack's name. */
export class Hedgerow extends Construct {
  readonly bucket: IBucket;
  readonly stateMachine: IStateMachine;
  /** Goes off when a run fails. It notifies nobody until it is given an action. */
  readonly failureAlarm: Alarm;

  constructor(scope: Construct, id: string, props: HedgerowProps = {}) {
    super(scope, id);
    const { runtime = Runtime.NODEJS_24_X, modelFolders = [] } = props;
    const jobs = Object.entries(props.jobs ?? {});
    const bucket = createBucket(this);
    const places = [{ prefix: FOLDERS.models }, ...modelFolders].map((folder) => resolveFolder(folder, bucket));
    const deployment = {
      places: places.map(locationOf),
      jobs: jobs.map(([name, job]) => defineJob(name, job, bucket)),
    };

    const workerCapacity = capacityOf(props.worker, 1769);
    const worker = createFunction(this, "Worker", workerCapacity, runtime, { HEDGEROW_BUCKET: bucket.bucketName });
    const master = createFunction(this, "Master", capacityOf(props.master, 3008), runtime, {
      HEDGEROW_BUCKET: bucket.bucketName,
      HEDGEROW_WORKER_MEGABYTES: String(workerCapacity.megabytes),
      HEDGEROW_WORKER_SECONDS: String(workerCapacity.timeoutSeconds),
    });
    permitWorker(worker, bucket);
    permitMaster(master, bucket, [...places, ...jobs.map(([, job]) => resolveFolder(job.model, bucket))]);

    this.bucket = bucket;
    this.stateMachine = createWorkflow(this, master, worker, deployment);
    for (const [name, job] of jobs) addTrigger(this, name, job, bucket, this.stateMachine);
    this.failureAlarm = createAlarm(this, this.stateMachine);
    createDashboard(this, this.failureAlarm, master, worker);
    new CfnOutput(Stack.of(this), STACK_OUTPUTS.bucket, { value: bucket.bucketName });
    new CfnOutput(Stack.of(this), STACK_OUTPUTS.stateMachine, { value: this.stateMachine.stateMachineArn });
  }

  /** Lets someone upload models, start, follow, cancel and resume runs, and read all results. */
  grantSolve(grantee: IGrantable): void {
    const { models, requests, runs, jobs } = FOLDERS;
    allowObjects(grantee, this.bucket, { GetObject: within(models, runs, jobs), PutObject: within(models, requests) });
    allow(grantee, ["states:StartExecution"], [this.stateMachine.stateMachineArn]);
    allow(grantee, ["states:DescribeExecution"], [executionsOf(this)]);
    allow(grantee, ["cloudformation:DescribeStacks"], [Stack.of(this).stackId]);
  }
}

function capacityOf(size: FunctionSize | undefined, megabytes: number): Capacity {
  return { megabytes: size?.memorySize ?? megabytes, timeoutSeconds: size?.timeout?.toSeconds() ?? 900 };
}
