import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll } from "vitest";

/** Runs a program to its end. `watch(stderr, child)` is called as standard error grows. */
export function runProgram(command, args, { watch = () => {}, ...options } = {}) {
  const child = spawn(command, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
  const output = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => {
    output.stdout += text;
  });
  child.stderr.setEncoding("utf8").on("data", (text) => {
    output.stderr += text;
    watch(output.stderr, child);
  });
  return new Promise((done, fail) =>
    child.on("error", fail).on("close", (code, signal) => done({ ...output, code, signal })),
  );
}

export const hedgerow = (args, { nodeFlags = [], ...options } = {}) =>
  runProgram(process.execPath, [...nodeFlags, resolve("dist/cli/main.js"), ...args], options);

/** A folder that is removed after the file's tests. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "hedgerow-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Writes the power planning example, and returns its folder. */
export async function powerExample(folder, regions, weatherYears) {
  const path = join(folder, `power-${regions}-${weatherYears}`);
  await runProgram(process.execPath, ["dist/examples/power-planning.js", path, String(regions), String(weatherYears)]);
  return path;
}

/** Sends a signal once standard error matches. */
export function signalAt(pattern, signal) {
  return (stderr, child) => !child.killed && pattern.test(stderr) && child.kill(signal);
}

/** A row of the progress table that has a bound and a best value. */
export const FULL_ROW = /^ +\d+ +-?\d\S* +-?\d\S* +\d/m;
