import { execFile, execFileSync } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { LambdaClient, ListFunctionsCommand } from "@aws-sdk/client-lambda";
import {
  DescribeExecutionCommand,
  paginateGetExecutionHistory,
  paginateListExecutions,
  SFNClient,
} from "@aws-sdk/client-sfn";
import { vi } from "vitest";
import { bootstrapLocally, deployLocally } from "../../scripts/localstack/deploy.ts";
import { localEnvironment } from "../../scripts/localstack/environment.ts";
import { startLocalStack } from "../../scripts/localstack/server.ts";
import { ROOT } from "../../scripts/processes.ts";
import { connect, findStack } from "../../shared/cloud/connection.ts";
import { readJson } from "../../shared/cloud/store.ts";

/** Nine tenths of this are just enough for the Distributed Map. */
export const ACCOUNT_CONCURRENCY = 47;

export const eventually = (check, timeout = 120_000) => vi.waitFor(check, { timeout, interval: 250 });

/** One LocalStack with the test app on it. Every AWS client of this process then talks to it alone. */
export class Fixture {
  async start() {
    this.server = await startLocalStack(ACCOUNT_CONCURRENCY);
    const { endpoint } = this.server;
    const environment = localEnvironment(endpoint);
    for (const name of Object.keys({ ...process.env, ...environment })) vi.stubEnv(name, environment[name]);
    await bootstrapLocally(endpoint);
    await deployLocally(endpoint, "Hedgerow", join(import.meta.dirname, "app.mjs"));

    const { outputs } = await findStack("Hedgerow");
    this.machine = outputs.find(({ OutputKey }) => OutputKey === "HedgerowStateMachine").OutputValue;
    this.connection = await connect({});
    this.sfn = new SFNClient();
    this.lambda = new LambdaClient();
    const { Functions } = await this.lambda.send(new ListFunctionsCommand());
    this.functions = Object.fromEntries(Functions.map((found) => [found.Handler.split(".")[0], found]));
  }

  executionArn(name) {
    return `${this.machine.replace(":stateMachine:", ":execution:")}:${name}`;
  }

  async history(name) {
    const pages = paginateGetExecutionHistory({ client: this.sfn }, { executionArn: this.executionArn(name) });
    const events = [];
    for await (const page of pages) events.push(...page.events);
    return events;
  }

  async executions(stateMachineArn = this.machine) {
    const found = [];
    for await (const { executions } of paginateListExecutions({ client: this.sfn }, { stateMachineArn })) {
      for (const { executionArn } of executions)
        found.push(await this.sfn.send(new DescribeExecutionCommand({ executionArn })));
    }
    return found;
  }

  /** The EventBridge events that a rule of the app has passed on. */
  async events() {
    const heard = await this.executions(this.machine.replace(/[^:]+$/, "listener"));
    return heard.map(({ input }) => JSON.parse(input));
  }

  async upload(folder, files) {
    for (const [name, text] of Object.entries(files)) await this.connection.store.put(folder + name, Buffer.from(text));
  }

  async json(key) {
    return (await readJson(this.connection.store, key))?.value;
  }

  async keys(prefix) {
    return (await this.connection.store.entries(prefix)).map(({ key }) => key);
  }
}

/** The processes of a LocalStack that a test started: the server and its Lambda environments. */
export function processesOf(group) {
  return execFileSync("ps", ["-A", "-ww", "-o", "pid=,pgid=,args="], { encoding: "utf8" })
    .split("\n")
    .map((line) => line.trim().split(/\s+/))
    .filter(([, pgid]) => Number(pgid) === group)
    .map(([pid, , ...args]) => ({ pid: Number(pid), args }));
}

/** Runs a built script. A failure is an answer too. */
export async function run(script, args, options = {}) {
  const ended = promisify(execFile)(process.execPath, [join(ROOT, "dist", script), ...args], { cwd: ROOT, ...options });
  const { stdout, stderr, code = 0 } = await ended.catch((failure) => failure);
  return { stdout, stderr, code };
}

export async function hedgerow(...args) {
  const answer = await run("cli/main.js", args);
  return { ...answer, json: args.includes("--json") && answer.stdout ? JSON.parse(answer.stdout) : undefined };
}
