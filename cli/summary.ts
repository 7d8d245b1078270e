import type { Result, Usage } from "../shared/report/result.ts";
import type { OutputFlags } from "./options.ts";
import { deliver, EXIT_CODES, interruptibly, warn } from "./output.ts";
import { ProgressTable } from "./progress.ts";
import { counted, formatCount, formatGap, formatSeconds, formatValue, indent, table } from "./text.ts";

const VALUES_SHOWN = 40;

/** Runs a solve with the progress table and Ctrl-C handling, and reports its result. */
export async function follow(
  flags: OutputFlags,
  run: (hooks: { signal: AbortSignal; onProgress: ProgressTable["update"] }) => Promise<Result>,
): Promise<void> {
  const progress = new ProgressTable();
  const result = await interruptibly((signal) => run({ signal, onProgress: progress.update }));
  progress.close();
  await report(result, flags);
}

/** Prints and stores a result, and sets the exit code. */
export async function report(result: Result, flags: OutputFlags): Promise<void> {
  warn(result.warnings);
  process.exitCode = EXIT_CODES[result.status];
  await deliver(result, flags, () => [...table(factsOf(result)), ...decisionLines(result.firstStage)]);
}

function factsOf(result: Result): string[][] {
  const { objective, bound, gap, method, methodReason, rounds, seconds, subproblem } = result;
  return [
    statusFact(result),
    ...(objective === null ? [] : [["Objective", `${formatValue(objective)} (${result.sense})`]]),
    ...(bound === null ? [] : [["Bound", formatValue(bound) + (gap === null ? "" : ` (gap ${formatGap(gap)})`)]]),
    ["Method", methodReason ? `${method}, because ${methodReason}` : method],
    scenarioFact(result),
    ["Time", `${formatSeconds(seconds)} for ${counted(rounds, "round")}`],
    ...(result.statistics ? [statisticsFact(result.statistics)] : []),
    ...(result.decisions
      ? [["Decisions", `at ${counted(result.decisions.length, "node")}; --json and --out give them`]]
      : []),
    ...(result.runId ? [["Run", result.runId]] : []),
    ...(result.usage ? [usageFact(result.usage)] : []),
    ...(subproblem ? [["Subproblem", "the JSON result (--out) holds it as MPS text"]] : []),
  ];
}

function statisticsFact(statistics: Readonly<Record<string, number>>): string[] {
  const inWords = (name: string): string => name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  const counts = Object.entries(statistics).map(([name, count]) => `${inWords(name)} ${formatCount(count)}`);
  return ["Counts", counts.join(", ")];
}

export function statusFact({ status, message }: { status: string; message?: string }): string[] {
  return ["Status", message ? `${status}: ${message}` : status];
}

export function scenarioFact({ scenarios, sample }: Pick<Result, "scenarios" | "sample">): string[] {
  const how = sample?.perStage ? `from ${counted(sample.size, "draw")} for each stage` : "sampled";
  return ["Scenarios", formatCount(scenarios) + (sample ? `, ${how} with seed ${sample.seed}` : "")];
}

export function usageFact({ dollars, gigabyteSeconds, transitions, s3Requests }: Usage): string[] {
  const parts = [
    `${gigabyteSeconds.toFixed(1)} GB-s`,
    counted(transitions, "transition"),
    counted(s3Requests, "S3 request"),
  ];
  return ["Cost", `about $${dollars.toFixed(4)}, for ${parts.join(", ")}`];
}

function decisionLines(firstStage: Result["firstStage"]): string[] {
  if (!firstStage) return [];
  const all = Object.entries(firstStage);
  const nonzero = all.filter(([, value]) => Math.abs(value) > 1e-9);
  const shown = nonzero.slice(0, VALUES_SHOWN).map(([name, value]) => [name, formatValue(value)]);
  const more = nonzero.length - shown.length;
  return [
    "",
    `First stage (${nonzero.length} of ${counted(all.length, "column")} nonzero)`,
    ...indent(table(shown)),
    ...(more > 0 ? [`  and ${more} more; --json and --out give them all`] : []),
  ];
}
