import { spawnSync } from "node:child_process";
import { copyFileSync, existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../shared/model/errors.ts";
import { ROOT, runProgram } from "../processes.ts";

export const CACHE = join(ROOT, ".cache", "localstack");

const LOCK = join(ROOT, "scripts", "localstack", "requirements.lock");
const VENV = join(CACHE, "venv");
/** A copy of the lock file, made last, so that an interrupted install is made again. */
const INSTALLED = join(VENV, "installed.lock");

/** Installs the locked LocalStack unless it is there, and returns the Python that runs it. */
export async function installLocalStack(): Promise<string> {
  const python = join(VENV, "bin", "python");
  if (existsSync(python) && existsSync(INSTALLED) && readFileSync(INSTALLED).equals(readFileSync(LOCK))) return python;
  const base = findPython();
  console.error(`Installing LocalStack into ${VENV}; this is needed once.`);
  rmSync(VENV, { recursive: true, force: true });
  await runProgram(base, ["-m", "venv", VENV]);
  // Most of these modules are never loaded, so compiling them all would double the time.
  const flags = ["--no-deps", "--no-compile", "--disable-pip-version-check"];
  await runProgram(python, ["-m", "pip", "install", ...flags, "--requirement", LOCK]);
  copyFileSync(LOCK, INSTALLED);
  return python;
}

function findPython(): string {
  const found = ["python3.11", "python3"].find((name) =>
    spawnSync(name, ["--version"], { encoding: "utf8" }).stdout?.startsWith("Python 3.11."),
  );
  if (found) return found;
  throw new InputError(
    "LocalStack needs Python 3.11 on the PATH, as python3.11 or python3; " +
      "install it, or pass --endpoint with the address of a LocalStack that you run",
  );
}
