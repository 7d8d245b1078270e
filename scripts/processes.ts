import { type SpawnOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { InputError, messageOf } from "../shared/model/errors.ts";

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

/** Runs a script's body with its arguments. A failure is one message, and the CLI's exit code for its kind. */
export async function runScript(body: (args: string[]) => Promise<void>): Promise<void> {
  try {
    await body(process.argv.slice(2));
  } catch (error) {
    console.error(`error: ${messageOf(error)}`);
    process.exitCode = error instanceof InputError ? 2 : 1;
  }
}

/** Takes an option and its value out of arguments that are otherwise meant for another program. */
export function takeOption(args: string[], flag: string): string | undefined {
  const at = args.findIndex((arg) => arg === flag || arg.startsWith(`${flag}=`));
  if (at < 0) return undefined;
  const value = args[at] === flag ? args.splice(at, 2)[1] : args.splice(at, 1)[0].slice(flag.length + 1);
  if (!value) throw new InputError(`${flag} needs a value`);
  return value;
}
