import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem } from "node:os";
import { join } from "node:path";
import { Command, InvalidArgumentError } from "commander";
import { parseNumber } from "../../cli/options.ts";
import { checkCount } from "../../shared/methods/job.ts";
import { InputError } from "../../shared/model/errors.ts";
import type { Job } from "../../shared/rounds/method.ts";
import { ROOT, runScript } from "../processes.ts";
import { CASES, selectCases } from "./cases.ts";
import { type Measurement, measureCase, type Plan, peersOf, readCase } from "./measure.ts";
import { installPeers } from "./peers/install.ts";
import { PEERS, type Peer } from "./peers/peers.ts";
import { type Benchmark, markdownOf } from "./report.ts";
import { progress } from "./settings.ts";

interface Flags extends Omit<Plan, "peers"> {
  readonly peers?: readonly Peer[] | false;
  readonly method?: string;
  readonly json?: string;
}

const LONGEST_LIMIT = 86_400;
const PEER_NAMES = PEERS.map(({ name }) => name).join(",");

function parsePeers(text: string): Peer[] {
  return [...new Set(text.split(","))].map((word) => {
    const peer = PEERS.find(({ name }) => name === word);
    if (!peer) throw new InvalidArgumentError(`Choose from ${PEER_NAMES}.`);
    return peer;
  });
}

async function runBenchmark(words: readonly string[], flags: Flags, args: readonly string[]): Promise<void> {
  checkCount("number of runs", flags.runs, 1);
  if (!(flags.peerLimit > 0 && flags.peerLimit <= LONGEST_LIMIT)) {
    throw new InputError(`the peer limit must be above 0 and at most ${LONGEST_LIMIT} seconds`);
  }
  const plan: Plan = { ...flags, peers: flags.peers === false ? [] : (flags.peers ?? PEERS) };
  const cases = selectCases(words, process.env.HEDGEROW_INSTANCES).map((subject) => ({
    ...subject,
    method: flags.method ?? subject.method,
  }));
  // All are read first, so that a wrong name does not show up an hour into the run.
  const jobs: Job[] = [];
  for (const subject of cases) jobs.push(await readCase(subject));

  const needsPeers = cases.some((subject, k) => peersOf(subject, jobs[k].model, plan).length > 0);
  const { version, dependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const own = { Hedgerow: version, Node: process.versions.node, "npm highs": dependencies.highs };
  const measurements: Measurement[] = [];
  const benchmark: Benchmark = {
    command: ["npm run bench", ...(args.length > 0 ? ["--", ...args] : [])].join(" "),
    machine: {
      processor: cpus()[0]?.model ?? process.arch,
      cores: availableParallelism(),
      gibibytes: totalmem() / 2 ** 30,
    },
    versions: { ...own, ...(needsPeers ? await installPeers() : {}) },
    measurements,
  };
  // Saved before the first case and after each, so that a bad path shows at once and an interruption loses little.
  const save = (): void => {
    if (flags.json) writeFileSync(flags.json, `${JSON.stringify(benchmark, undefined, 2)}\n`);
  };
  save();
  for (const [k, subject] of cases.entries()) {
    progress(`${subject.name} (${k + 1} of ${cases.length})`);
    measurements.push(await measureCase(subject, jobs[k], plan));
    save();
  }
  process.stdout.write(markdownOf(benchmark));
  if (measurements.some(({ failures }) => failures.length > 0)) process.exitCode = 1;
}

await runScript(async (args) => {
  await new Command("npm run bench --")
    .description("Times Hedgerow against other open solvers, and prints Markdown tables.")
    .argument(
      "[cases...]",
      `PATH[:SAMPLE], or any of these (default: all): ${CASES.map(({ name }) => name).join(", ")}`,
    )
    .option("--runs <n>", "how often to time Hedgerow, unless it takes over ten seconds", parseNumber, 5)
    .option("--method <name>", "solve every case by this method, not by its own")
    .option("--peer-limit <seconds>", "stop a peer after this long", parseNumber, 120)
    .option("--peers <names>", `which of a case's peers to run, in this order (default: ${PEER_NAMES})`, parsePeers)
    .option("--no-peers", "run no peer; this needs no Python")
    .option("--no-floor", "leave out the plain HiGHS sweep")
    .option("--no-replay", "leave out the replay of subproblems")
    .option("--json <file>", "also write every measurement to a file")
    .action((words: string[], flags: Flags) => runBenchmark(words, flags, args))
    .parseAsync(args, { from: "user" });
});
