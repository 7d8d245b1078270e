import { spawnSync } from "node:child_process";
import { copyFileSync, existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../../shared/model/errors.ts";
import { ROOT, runProgram } from "../../processes.ts";
import { CACHE, progress } from "../settings.ts";

/** The runners are not compiled, so they stay among the sources. */
export const RUNNERS = join(ROOT, "scripts", "bench", "peers");

const LOCK = join(RUNNERS, "requirements.lock");
const VENV = join(CACHE, "venv");
/** A copy of the lock file, made last, so that an interrupted install is made again. */
const INSTALLED = join(VENV, "installed.lock");

export const installedProgram = (name: string): string => join(VENV, "bin", name);

/** Installs the locked peers unless they are there, and returns the version of each package. */
export async function installPeers(): Promise<Record<string, string>> {
  const python = installedProgram("python");
  const lock = readFileSync(LOCK, "utf8");
  if (!existsSync(python) || !existsSync(INSTALLED) || readFileSync(INSTALLED, "utf8") !== lock) {
    const base = findPython();
    progress(`Installing the peers into ${VENV}; this is needed once.`);
    rmSync(VENV, { recursive: true, force: true });
    await runProgram(base, ["-m", "venv", VENV]);
    await runProgram(python, ["-m", "pip", "install", "--no-deps", "--disable-pip-version-check", "-r", LOCK]);
    copyFileSync(LOCK, INSTALLED);
  }
  const versions = Object.fromEntries([...lock.matchAll(/^([\w-]+)==(\S+)/gm)].map(([, name, pin]) => [name, pin]));
  const askScip = "import pyscipopt; m = pyscipopt.Model(); print(f'{m.version()}.{m.getTechVersion()}')";
  return { SCIP: spawnSync(python, ["-c", askScip], { encoding: "utf8" }).stdout.trim(), ...versions };
}

function findPython(): string {
  const check = "import sys; sys.exit(sys.version_info < (3, 11))";
  const found = ["python3.11", "python3"].find((name) => spawnSync(name, ["-c", check]).status === 0);
  if (found) return found;
  throw new InputError("the peers need Python 3.11 or later on the PATH; install it, or pass --no-peers");
}
