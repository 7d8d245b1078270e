import { type SpawnOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";

/** The checkout, seen from this file in scripts/ or in dist/scripts/. */
export const ROOT = join(import.meta.dirname, import.meta.filename.endsWith(".ts") ? ".." : "../..");

/** Runs a program to its end. Unless `stdio` says otherwise, its output is kept back, and shown only if it fails. */
export async function runProgram(program: string, args: readonly string[], options: SpawnOptions = {}): Promise<void> {
  const child = spawn(program, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream?.on("data", (text) => (output += text));
  const [code] = await once(child, "close");
  if (code !== 0) throw new Error(`${output}${[program, ...args].join(" ")} failed`);
}
