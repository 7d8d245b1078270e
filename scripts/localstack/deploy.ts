import type { SpawnOptions } from "node:child_process";
import { join } from "node:path";
import { cdk, READY_APP } from "../cdk.ts";
import { localEnvironment } from "./environment.ts";
import { CACHE } from "./install.ts";

/** The newest that this LocalStack knows. The handlers run on this machine's Node whatever it says. */
export const LOCAL_RUNTIME = "nodejs22.x";

const QUIET = ["--no-notices", "--no-version-reporting"];

/** The CDK remembers which account an access key belongs to, which should not reach the user's own cache. */
const optionsFor = (endpoint: string): SpawnOptions => ({
  env: { ...localEnvironment(endpoint), CDK_HOME: join(CACHE, "cdk") },
});

export function bootstrapLocally(endpoint: string): Promise<void> {
  return cdk(["bootstrap", "aws://000000000000/us-east-1", ...QUIET], undefined, optionsFor(endpoint));
}

export function deployLocally(endpoint: string, stack: string, app = READY_APP): Promise<void> {
  const context = ["--context", `stack=${stack}`, "--context", `runtime=${LOCAL_RUNTIME}`];
  // LocalStack cannot take over a parameter's previous value when a stack is deployed again.
  const args = ["deploy", "--require-approval", "never", "--no-previous-parameters", ...context, ...QUIET];
  return cdk(args, app, optionsFor(endpoint));
}
