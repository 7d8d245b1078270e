import { spawn } from "node:child_process";
import { once } from "node:events";

export interface TimedProcess {
  /** From before the start of the process to its exit. */
  readonly seconds: number;
  readonly timedOut: boolean;
  /** The exit code, or the signal that ended it. */
  readonly ending: number | string;
  readonly output: string;
  readonly errors: string;
}

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Runs a program in a process group of its own, so that a limit or Ctrl-C also ends what it started. */
export async function timeProcess(
  [program, ...args]: readonly string[],
  { limit, environment }: { limit: number; environment?: NodeJS.ProcessEnv },
): Promise<TimedProcess> {
  const started = performance.now();
  const env = { ...process.env, ...environment };
  const child = spawn(program, args, { env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  const run = { seconds: 0, timedOut: false, output: "", errors: "" };
  child.stdout.setEncoding("utf8").on("data", (text: string) => (run.output += text));
  child.stderr.setEncoding("utf8").on("data", (text: string) => (run.errors += text));

  const endGroup = (): void => {
    try {
      if (child.pid) process.kill(-child.pid, "SIGKILL");
    } catch {
      // The group is empty already.
    }
  };
  const onSignal = (signal: NodeJS.Signals): void => {
    endGroup();
    process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.once(signal, onSignal);
  const timer = setTimeout(() => {
    run.timedOut = true;
    endGroup();
  }, 1000 * limit);
  child.once("exit", () => {
    run.seconds = (performance.now() - started) / 1000;
    clearTimeout(timer);
    endGroup();
  });

  try {
    const [code, signal] = await once(child, "close");
    return { ...run, ending: code ?? signal };
  } finally {
    clearTimeout(timer);
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }
}

/** Why a process failed, in one line. */
export function causeOf({ errors, ending }: TimedProcess): string {
  // SCIP puts the path of its own source file before a message.
  const text = errors.replace(/^\[\S+\] /gm, "");
  const lines = text.split("\n").filter((line) => line.trim() !== "");
  const telling = lines.find((line) => /^\w*(error|exception):/i.test(line)) ?? lines.at(-1);
  const end = typeof ending === "number" ? `exit code ${ending}` : `ended by ${ending}`;
  return telling ? `${telling.trim().slice(0, 200)} (${end})` : end;
}
