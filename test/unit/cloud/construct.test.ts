import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import validate from "asl-validator";
import { App, Duration, Stack } from "aws-cdk-lib";
import { Template } from "aws-cdk-lib/assertions";
import { Schedule } from "aws-cdk-lib/aws-events";
import { User } from "aws-cdk-lib/aws-iam";
import { Bucket } from "aws-cdk-lib/aws-s3";
import { AwsSolutionsChecks } from "cdk-nag";
import { afterAll, describe, expect, it } from "vitest";
import { Hedgerow } from "../../../cdk/index.ts";
import { INLINE_WIDTH, MAX_WIDTH } from "../../../shared/cloud/gears.ts";
import { STEPS_PER_EXECUTION } from "../../../shared/cloud/protocol.ts";
import { range } from "../../support/random-models.ts";

const scratch = mkdtempSync(join(tmpdir(), "hedgerow-cdk-"));
afterAll(() => rmSync(scratch, { recursive: true }));

const newStack = () => new Stack(new App({ outdir: mkdtempSync(join(scratch, "app-")) }), "Test");

function fullStack() {
  const stack = newStack();
  const team = Bucket.fromBucketName(stack, "Team", "team-data");
  const hedgerow = new Hedgerow(stack, "Solver", {
    modelFolders: [{ bucket: team, prefix: "plans/" }],
    jobs: {
      nightly: {
        model: { prefix: "models/nightly/" },
        trigger: Schedule.cron({ hour: "3", minute: "0" }),
        options: { gap: 1e-4 },
      },
      fresh: { model: { prefix: "models/fresh/" }, trigger: "upload" },
      foreign: { model: { bucket: team, prefix: "daily/" }, trigger: "upload" },
    },
  });
  return { stack, hedgerow };
}

const { stack, hedgerow } = fullStack();
hedgerow.grantSolve(new User(stack, "Client"));
const template = Template.fromStack(stack);
const all = (type) => Object.values(template.findResources(type)).map(({ Properties }) => Properties);

/** Gives each reference a plausible value. */
function textOf(value) {
  if (typeof value === "string") return value;
  if (value["Fn::Join"]) return value["Fn::Join"][1].map(textOf).join(value["Fn::Join"][0]);
  const id = value.Ref ?? value["Fn::GetAtt"][0];
  if (id.includes("Function")) return `arn:aws:lambda:us-east-1:000000000000:function:${/Master|Worker/.exec(id)}`;
  return { "AWS::Partition": "aws" }[id] ?? /Bucket|Logs|Workflow|Region|AccountId|StackId/.exec(id)[0];
}

/** Each action with each resource that it is allowed on. */
function permissionsOf(name) {
  const [policy] = all("AWS::IAM::Policy").filter(({ PolicyName }) => PolicyName.includes(name));
  const pairs = policy.PolicyDocument.Statement.flatMap(({ Action, Resource }) =>
    [Action].flat().flatMap((action) => [Resource].flat().map((resource) => `${action} ${textOf(resource)}`)),
  );
  return [...new Set(pairs)].filter((pair) => !pair.startsWith("logs:")).sort();
}

const definition = JSON.parse(textOf(all("AWS::StepFunctions::StateMachine")[0].DefinitionString));

describe("the template", () => {
  it("has a private, encrypted bucket that takes TLS only, and whose scratch data expires", () => {
    const [bucket] = all("AWS::S3::Bucket");
    expect(Object.values(bucket.PublicAccessBlockConfiguration)).toEqual([true, true, true, true]);
    expect(JSON.stringify(bucket.BucketEncryption)).toContain("AES256");
    template.hasResource("AWS::S3::Bucket", { DeletionPolicy: "Retain" });
    const lifetimes = bucket.LifecycleConfiguration.Rules.filter((rule) => rule.ExpirationInDays);
    expect(lifetimes.map((rule) => `${rule.Prefix} ${rule.ExpirationInDays}`)).toEqual([
      "requests/ 7",
      "work/ 30",
      "runs/ 365",
    ]);
    expect(all("AWS::S3::BucketPolicy")[0].PolicyDocument.Statement[0]).toMatchObject({
      Effect: "Deny",
      Condition: { Bool: { "aws:SecureTransport": "false" } },
    });
  });

  it("has two arm64 functions, and logs that expire", () => {
    const usual = {
      Architectures: ["arm64"],
      Runtime: "nodejs24.x",
      Timeout: 900,
      LoggingConfig: { LogFormat: "JSON" },
    };
    expect(all("AWS::Lambda::Function")).toMatchObject([
      { ...usual, Handler: "worker.handler", MemorySize: 1769 },
      { ...usual, Handler: "master.handler", MemorySize: 3008 },
    ]);
    expect(all("AWS::Logs::LogGroup").map((group) => group.RetentionInDays)).toEqual([30, 30, 30]);
  });

  it("has a dashboard and an alarm", () => {
    expect(JSON.stringify(all("AWS::CloudWatch::Dashboard"))).toContain("EstimatedDollars");
    expect(JSON.stringify(all("AWS::CloudWatch::Alarm"))).toMatch(/ExecutionsFailed.*ExecutionsAborted/);
  });

  it("has a rule for each job", () => {
    expect(all("AWS::Events::Rule")).toMatchObject([
      { ScheduleExpression: "cron(0 3 * * ? *)" },
      { EventPattern: { detail: { object: { key: [{ prefix: "models/fresh/" }] } } } },
      { EventPattern: { detail: { bucket: { name: ["team-data"] }, object: { key: [{ prefix: "daily/" }] } } } },
    ]);
  });

  it("passes cdk-nag", () => {
    const { stack } = fullStack();
    expect(new AwsSolutionsChecks(stack.node.root).validateScope(stack).violations).toEqual([]);
    // The check does bite.
    new Bucket(stack, "Open");
    expect(new AwsSolutionsChecks(stack.node.root).validateScope(stack).violations).not.toEqual([]);
  });
});

describe("the roles", () => {
  it("have no managed policy", () => {
    expect(all("AWS::IAM::Role").flatMap((role) => role.ManagedPolicyArns ?? [])).toEqual([]);
  });

  it("let a worker write nothing but its output", () => {
    expect(permissionsOf("Worker")).toEqual([
      "s3:GetObject Bucket/requests/*/cancel-*",
      "s3:GetObject Bucket/work/*",
      "s3:ListBucket Bucket",
      "s3:PutObject Bucket/work/*/out/*",
    ]);
  });

  it("let the master read models only where the stack was told, and change none", () => {
    expect(permissionsOf("Master")).toEqual([
      "lambda:GetAccountSettings *",
      ...["requests", "work"].map((folder) => `s3:DeleteObject Bucket/${folder}/*`),
      ...["jobs", "models", "models/fresh", "models/nightly", "requests", "runs", "work"].map(
        (folder) => `s3:GetObject Bucket/${folder}/*`,
      ),
      ...["daily", "plans"].map((folder) => `s3:GetObject arn:aws:s3:::team-data/${folder}/*`),
      "s3:ListBucket Bucket",
      "s3:ListBucket arn:aws:s3:::team-data",
      ...["jobs", "runs", "work"].map((folder) => `s3:PutObject Bucket/${folder}/*`),
    ]);
  });

  it("let the state machine start itself, and no other", () => {
    const { StateMachineName } = all("AWS::StepFunctions::StateMachine")[0];
    const starts = permissionsOf("WorkflowRole").filter((pair) => pair.startsWith("states:Start"));
    expect(starts).toEqual([`states:StartExecution arn:aws:states:Region:AccountId:stateMachine:${StateMachineName}`]);
  });

  it("let a client write models and requests, but no result", () => {
    const writes = permissionsOf("Client").filter((pair) => /^s3:(Put|Delete)/.test(pair));
    expect(writes).toEqual(["s3:PutObject Bucket/models/*", "s3:PutObject Bucket/requests/*"]);
  });
});

describe("the state machine", () => {
  const { States } = definition;
  const { Worker } = States["Inline workers"].ItemProcessor.States;

  it("passes an ASL validator", () => {
    expect(validate(definition).errorsText()).toBe("");
  });

  it("retries with jitter", () => {
    const retriers = [Worker, ...Object.values(States)].flatMap((state) => state.Retry ?? []);
    expect(new Set(retriers.map((retrier) => retrier.JitterStrategy))).toEqual(new Set(["FULL"]));
    expect(Worker.Retry[0].ErrorEquals).toEqual(
      expect.arrayContaining(["Lambda.TooManyRequestsException", "StorageError"]),
    );
  });

  it("cannot fill an execution's history, even if every task uses every retry", () => {
    const task = (state) => 5 + 3 * state.Retry.reduce((sum, retrier) => sum + retrier.MaxAttempts, 0);
    const [choice, pass, map, item] = [2, 2, 4, 2];
    const step = map + INLINE_WIDTH * (item + task(Worker) + pass) + task(States.Master) + choice;
    const once = Object.values(States).reduce((sum, state) => sum + (state.Retry ? task(state) : 0) + choice, 2);
    expect(STEPS_PER_EXECUTION * step + once).toBeLessThan(25_000);
  });

  it("cannot fill its state, even if every worker of the widest wave is lost", () => {
    const outcomes = range(MAX_WIDTH).map(() => "Lambda.ClientExecutionTimeoutException");
    expect(JSON.stringify({ slices: range(MAX_WIDTH), outcomes }).length + 1000).toBeLessThan(256 * 1024);
  });
});

describe("the construct refuses", () => {
  const job = { model: { prefix: "models/a/" }, trigger: "upload" };
  it.each([
    [{ jobs: { "a/b": job } }, /job name/],
    [{ jobs: { a: { ...job, model: { prefix: "work/" } } } }, /must begin with models\//],
    [{ jobs: { a: { ...job, model: { prefix: "models/*/" } } } }, /hold no \*/],
    [{ jobs: { a: { ...job, model: { prefix: "models/a" } } } }, /end with a slash/],
    [{ jobs: { a: { ...job, trigger: "daily" } } }, /needs a Schedule/],
    [{ jobs: { a: { ...job, options: { maxCost: -1 } } } }, /options of job a, at maxCost/],
    [{ worker: { timeout: Duration.seconds(3) } }, /at least 10 seconds/],
  ])("%j", (props, message) => {
    expect(() => new Hedgerow(newStack(), "Solver", props)).toThrow(message);
  });
});
