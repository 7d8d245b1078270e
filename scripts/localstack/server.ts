import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { ROOT } from "../processes.ts";
import { CACHE, installLocalStack } from "./install.ts";

const SERVICES = "cloudformation,cloudwatch,ecr,events,iam,kms,lambda,logs,s3,ssm,stepfunctions,sts";
const START_MILLISECONDS = 180_000;

export interface LocalStack {
  readonly endpoint: string;
  /** The server's process id, which is also that of the group that holds its Lambda processes. */
  readonly pid: number;
  /** Ends the server and its Lambda processes, and removes their files. */
  stop(): Promise<void>;
}

/**
 * Starts a LocalStack of its own on a free loopback port. It ends with this process at the latest. Each invocation
 * is a process on this machine, so the account's `concurrency` is by default that of a small one.
 */
export async function startLocalStack(concurrency = 2 + 2 * availableParallelism()): Promise<LocalStack> {
  const python = await installLocalStack();
  const address = `127.0.0.1:${await freePort()}`;
  const scratch = mkdtempSync(join(CACHE, "scratch-"));
  const logFile = join(scratch, "server.log");
  const log = openSync(logFile, "w");
  const server = spawn(python, ["-m", "localstack.runtime.main"], {
    cwd: scratch,
    env: { ...serverEnvironment(address, scratch), LAMBDA_LIMITS_CONCURRENT_EXECUTIONS: String(concurrency) },
    stdio: ["pipe", log, log],
    detached: true,
  });
  closeSync(log);
  await once(server, "spawn");
  const pid = server.pid as number;
  const exited = once(server, "exit");
  const running = (): boolean => server.exitCode === null && server.signalCode === null;
  const stop = async (): Promise<void> => {
    // It keeps nothing worth saving, and takes many seconds to end on SIGTERM.
    if (running()) process.kill(-pid, "SIGKILL");
    await exited;
    rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
  };

  const deadline = Date.now() + START_MILLISECONDS;
  while (!/^Ready\.$/m.test(readFileSync(logFile, "utf8"))) {
    if (!running() || Date.now() > deadline) {
      const output = readFileSync(logFile, "utf8");
      await stop();
      throw new Error(`${output}LocalStack did not start`);
    }
    await setTimeout(200);
  }
  return { endpoint: `http://${address}`, pid, stop };
}

/** Nothing is inherited but the PATH, so the server sees neither the user's credentials nor their settings. */
function serverEnvironment(address: string, scratch: string): NodeJS.ProcessEnv {
  return {
    PATH: process.env.PATH,
    HOME: scratch,
    TMPDIR: scratch,
    FILESYSTEM_ROOT: scratch,
    PYTHONPATH: join(ROOT, "scripts", "localstack", "plugin"),
    PYTHONPYCACHEPREFIX: join(CACHE, "bytecode"),
    HEDGEROW_NODE: process.execPath,
    LAMBDA_RUNTIME_EXECUTOR: "node-process",
    GATEWAY_SERVER: "loopback",
    GATEWAY_LISTEN: address,
    LOCALSTACK_HOST: address,
    SERVICES,
    LS_LOG: "warn",
    LAMBDA_LIMITS_MINIMUM_UNRESERVED_CONCURRENCY: "1",
    // No name server, telemetry, downloads, instance metadata or Docker.
    DNS_ADDRESS: "0",
    DISABLE_EVENTS: "1",
    SKIP_SSL_CERT_DOWNLOAD: "1",
    SKIP_INFRA_DOWNLOADS: "1",
    AWS_EC2_METADATA_DISABLED: "true",
    OVERRIDE_IN_DOCKER: "0",
    DOCKER_CMD: "false",
    DOCKER_HOST: "unix:///dev/null",
  };
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}
