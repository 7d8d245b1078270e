import type { SpawnOptions } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join, relative } from "node:path";
import { ROOT, runProgram } from "./processes.ts";

const CDK = join(ROOT, "node_modules", "aws-cdk", "bin", "cdk");

export const READY_APP = join(ROOT, "dist", "cdk", "app.js");

/** Runs the CDK's own command line with an app of this checkout. */
export async function cdk(args: readonly string[], app: string | undefined, options: SpawnOptions): Promise<void> {
  mkdirSync(join(ROOT, ".cache"), { recursive: true });
  const output = mkdtempSync(join(ROOT, ".cache", "cdk-"));
  // The CDK hands the app to a shell, so it gets a relative path, in which nothing needs quoting.
  const appFlags = app === undefined ? [] : ["--app", `node ${relative(ROOT, app)}`, "--output", output];
  try {
    await runProgram(process.execPath, [CDK, ...args, ...appFlags], { cwd: ROOT, ...options });
  } finally {
    rmSync(output, { recursive: true, force: true });
  }
}
