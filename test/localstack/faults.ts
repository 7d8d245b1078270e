import {
  DeleteFunctionConcurrencyCommand,
  InvokeCommand,
  PutFunctionConcurrencyCommand,
  UpdateFunctionConfigurationCommand,
  waitUntilFunctionUpdatedV2,
} from "@aws-sdk/client-lambda";
import { StopExecutionCommand } from "@aws-sdk/client-sfn";
import { afterAll, afterEach, beforeAll, expect, it } from "vitest";
import { result, resume, solve, status, submit } from "../../shared/index.ts";
import { answerOf } from "../support/cloud.ts";
import { newsvendor } from "../support/newsvendor.ts";
import { expectClose } from "../support/oracle.ts";
import { eventually, processesOf } from "./fixture.ts";
import { startProxy } from "./s3-proxy.ts";

const { model, optimum } = newsvendor({ products: 1, outcomes: 4 });
const OPTIONS = { method: "l-shaped", fanOut: "always", maxWorkers: 2 };
const WORKER_SECONDS = 10;

/** Matches a request of a submitted run in its third round. The scheduled job's runs have other ids. */
const inThirdRound = (method, name) => (request) =>
  request.method === method && new RegExp(`/work/\\d[^/]*/\\d+-round-3-[^/]*/${name}`).test(request.url);

/** Applies a fault to the first few requests that match. */
function first(count, matches, fault) {
  let left = count;
  return (request) => (matches(request) && left-- > 0 ? fault(request) : undefined);
}

export function faultTests(stack) {
  let proxy = null;
  let clean = null;

  async function configure(role, variables, Timeout) {
    const { FunctionName, Environment, Timeout: usual } = stack.functions[role];
    const Variables = { ...Environment.Variables, ...variables };
    await stack.lambda.send(
      new UpdateFunctionConfigurationCommand({ FunctionName, Environment: { Variables }, Timeout: Timeout ?? usual }),
    );
    await waitUntilFunctionUpdatedV2({ client: stack.lambda, maxWaitTime: 120 }, { FunctionName });
  }

  /** These are children of the LocalStack that this test started. */
  function kill(role) {
    for (const { pid, args } of processesOf(stack.server.pid)) {
      if (args.includes(stack.functions[role].FunctionName)) process.kill(pid, "SIGKILL");
    }
    return "drop";
  }

  /** Solves with the faults in place, and returns the errors that the workflow saw. */
  async function survive() {
    const ended = await solve(model, { on: "aws", ...OPTIONS });
    expect(answerOf(ended), ended.message).toEqual(answerOf(clean));
    return (await stack.history(ended.runId)).flatMap((event) => event.taskFailedEventDetails?.error ?? []);
  }

  beforeAll(async () => {
    proxy = await startProxy(stack.server.endpoint);
    await configure("master", { AWS_ENDPOINT_URL_S3: proxy.endpoint });
    await configure("worker", { AWS_ENDPOINT_URL_S3: proxy.endpoint }, WORKER_SECONDS);
    clean = await solve(model, { on: "aws", ...OPTIONS });
    expectClose(clean.objective, optimum);
  });

  afterEach(() => {
    proxy.fault = () => undefined;
  });

  afterAll(async () => {
    await configure("master", {});
    await configure("worker", {});
    proxy.close();
  });

  it("survives killed workers", async () => {
    proxy.fault = first(1, inThirdRound("PUT", "out/replies"), () => kill("worker"));
    expect(await survive()).toContain("Runtime.ExitError");
  });

  it("survives a killed master", async () => {
    proxy.fault = first(1, inThirdRound("PUT", "checkpoint"), () => kill("master"));
    expect(await survive()).toContain("Runtime.ExitError");
  });

  it("survives a worker that times out", async () => {
    proxy.fault = first(1, inThirdRound("PUT", "out/replies"), () => new Promise(() => {}));
    expect(await survive()).toContain("Sandbox.Timedout");
  });

  it("survives throttling", async () => {
    const { FunctionName } = stack.functions.worker;
    await stack.lambda.send(new PutFunctionConcurrencyCommand({ FunctionName, ReservedConcurrentExecutions: 0 }));
    const { runId } = await submit(model, OPTIONS);
    await eventually(async () => {
      const errors = (await stack.history(runId)).map((event) => event.taskFailedEventDetails?.error);
      expect(errors).toContain("Lambda.TooManyRequestsException");
    }).finally(() => stack.lambda.send(new DeleteFunctionConcurrencyCommand({ FunctionName })));
    expect(answerOf(await result(runId, { wait: true }))).toEqual(answerOf(clean));
  });

  it("survives more failed reads than the SDK retries", async () => {
    proxy.fault = first(6, inThirdRound("GET", "checkpoint"), () => "unavailable");
    expect(await survive()).toContain("StorageError");
  });

  it("survives corrupt reads", async () => {
    const spoiled = new Set();
    proxy.fault = ({ method, url }) =>
      method === "GET" && !spoiled.has(url) && spoiled.add(url) ? "corrupt" : undefined;
    await survive();
    for (const name of ["job", "checkpoint", "order", "replies"]) expect([...spoiled].join()).toContain(`/${name}`);
  });

  it("survives twins of its invocations, beside them and after the end", async () => {
    const repeat = ({ taskScheduledEventDetails: { parameters } }) => {
      const { FunctionName, Payload } = JSON.parse(parameters);
      return stack.lambda.send(new InvokeCommand({ FunctionName, Payload: JSON.stringify(Payload) }));
    };
    const invocationsOf = async (runId) =>
      (await stack.history(runId)).filter((event) => event.taskScheduledEventDetails?.resourceType === "lambda");
    const twins = [];
    // The first is held at its write until its twin has run from start to end.
    const overtake = async ({ url }) => {
      const invocations = await invocationsOf(/work\/([^/]+)/.exec(url)[1]);
      twins.push(...(await Promise.all(invocations.slice(-2).map(repeat))));
    };
    const [master, worker] = ["checkpoint", "out/replies"].map((name) => first(1, inThirdRound("PUT", name), overtake));
    proxy.fault = (request) => master(request) ?? worker(request);
    const ended = await solve(model, { on: "aws", ...OPTIONS });
    expect(answerOf(ended)).toEqual(answerOf(clean));
    expect(twins).toHaveLength(4);

    for (const invocation of await invocationsOf(ended.runId)) twins.push(await repeat(invocation));
    expect(twins.filter(({ FunctionError }) => FunctionError)).toEqual([]);
    expect(await stack.json(`runs/${ended.runId}/result.json`)).toEqual(ended);
  });

  it("resumes an aborted execution", async () => {
    proxy.fault = first(1, inThirdRound("PUT", "checkpoint"), async ({ url }) => {
      const executionArn = stack.executionArn(/work\/([^/]+)/.exec(url)[1]);
      await stack.sfn.send(new StopExecutionCommand({ executionArn }));
    });
    const stopped = await solve(model, { on: "aws", ...OPTIONS });
    expect(stopped).toMatchObject({ status: "limit", message: expect.stringContaining("hedgerow resume") });
    expect((await status(stopped.runId)).state).toBe("interrupted");
    expect(answerOf(await resume(stopped.runId))).toEqual(answerOf(clean));
  });
}
