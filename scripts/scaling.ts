// The scaling model of docs/costs.md:  node dist/scripts/scaling.js MODEL [SAMPLE]
// It times a real L-shaped run on one thread, and puts its rounds through the driver's own rules.
import { chooseGear, FIRST_PACE, roundCostOf, type Situation } from "../shared/cloud/gears.ts";
import { charge, gigabyteSecondsOf, NO_USAGE, STEP_TRANSITIONS, workerSpending } from "../shared/cloud/usage.ts";
import { readModel } from "../shared/formats/read.ts";
import type { Span } from "../shared/linalg/sparse.ts";
import { prepareJob } from "../shared/methods/job.ts";
import { findMethod } from "../shared/methods/registry.ts";
import { InputError } from "../shared/model/errors.ts";
import type { Usage } from "../shared/report/result.ts";
import { encode } from "../shared/rounds/codec.ts";
import type { Job } from "../shared/rounds/method.ts";
import { runScript } from "./processes.ts";

/** The construct's defaults, in an account with room for 1,000 workers. */
const STACK = {
  master: { megabytes: 3008, timeoutSeconds: 900 },
  worker: { megabytes: 1769, timeoutSeconds: 900 },
  concurrency: 1200,
};
/** Assumed: what one function moves to or from S3, and how long a worker takes besides its tasks and carries. */
const BYTES_PER_SECOND = 80e6;
const WORKER_OVERHEAD_SECONDS = 0.2;

interface RoundCost {
  readonly tasks: number;
  readonly scenarios: number;
  readonly taskSeconds: number;
  readonly masterSeconds: number;
  readonly carryBytes: number;
}

/** Processor time, so that other work on the machine distorts the figures less. */
async function timed(work: () => Promise<void>): Promise<number> {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

async function measure(job: Job): Promise<RoundCost[]> {
  const method = findMethod(job.method);
  const [master, worker] = [await method.openMaster(job), await method.openWorker(job)];
  const carries = new Map<number, unknown>();
  const rounds: RoundCost[] = [];
  while (!master.standing().status) {
    const { common, tasks } = master.plan();
    const replies: unknown[] = [];
    const taskSeconds = await timed(async () => {
      for (const { batch, input } of tasks) {
        const outcome = await worker.run(common, input, carries.get(batch), () => false);
        replies.push(outcome?.reply);
        carries.set(batch, outcome?.carry);
      }
    });
    rounds.push({
      tasks: tasks.length,
      scenarios: tasks.reduce((sum, { input }) => sum + (input as Span).to - (input as Span).from, 0),
      taskSeconds,
      masterSeconds: await timed(() => master.absorb(replies, () => false)),
      carryBytes: tasks.reduce((sum, { batch }) => sum + encode(carries.get(batch)).length, 0),
    });
  }
  master.close();
  worker.close();
  return rounds;
}

/** The time and the usage of one round. Lambda's vCPU is taken to be as fast as this machine's. */
function onAws(round: RoundCost, choice: Pick<Situation, "fanOut" | "maxWorkers">, before: Usage): [number, Usage] {
  const { tasks, taskSeconds, masterSeconds, carryBytes } = round;
  const pace = {
    ...FIRST_PACE,
    secondsPerTask: taskSeconds / tasks,
    bytesPerTask: carryBytes / tasks,
    fannedOut: true,
  };
  const situation = { ...STACK, ...choice, tasks, pace, blocking: false, secondsHere: 0, retries: 0 };
  const fanOut = tasks > 0 ? chooseGear(situation) : undefined;
  const inMaster = (seconds: number): Usage =>
    charge(before, { gigabyteSeconds: gigabyteSecondsOf(STACK.master.megabytes, seconds) });
  // The master has 1.7 vCPUs.
  const alone = masterSeconds + taskSeconds / (STACK.master.megabytes / STACK.worker.megabytes);
  if (!fanOut) return [alone, inMaster(alone)];

  const { width, gear } = fanOut;
  const transfer = (2 * carryBytes) / width / BYTES_PER_SECOND;
  const each = workerSpending(
    STACK.worker.megabytes,
    WORKER_OVERHEAD_SECONDS + transfer + taskSeconds / width,
    gear === "distributed",
  );
  let usage = charge(inMaster(masterSeconds + 0.5), {
    invocations: 1,
    transitions: STEP_TRANSITIONS + 1,
    reads: 4,
    writes: 4,
  });
  for (let k = 0; k < width; k++) usage = charge(usage, { ...each, reads: 3, writes: 2 });
  return [masterSeconds + transfer + fanOut.seconds, usage];
}

function printMeasured(rounds: readonly RoundCost[]): void {
  console.log(
    "| Scenarios in a round | Rounds | Tasks in each | Seconds in tasks | Seconds in the master | Carries, MB |",
  );
  console.log("|--:|--:|--:|--:|--:|--:|");
  for (const size of new Set(rounds.map(({ scenarios }) => scenarios))) {
    const own = rounds.filter(({ scenarios }) => scenarios === size);
    const total = (field: keyof RoundCost): string => own.reduce((sum, round) => sum + round[field], 0).toFixed(1);
    const { tasks, carryBytes } = own[own.length - 1];
    const cells = [size, own.length, tasks, total("taskSeconds"), total("masterSeconds"), Math.round(carryBytes / 1e6)];
    console.log(`| ${cells.map((cell) => cell.toLocaleString("en-US")).join(" | ")} |`);
  }
}

function printModelled(rounds: readonly RoundCost[]): void {
  console.log("\n| Where | Seconds | Dollars |\n|---|--:|--:|");
  for (const cores of [1, 8, 64]) {
    const seconds = rounds.reduce(
      (sum, r) => sum + r.masterSeconds + r.taskSeconds / Math.max(1, Math.min(cores, r.tasks)),
      0,
    );
    console.log(`| one machine, ${cores} ${cores > 1 ? "cores" : "core"} | ${seconds.toFixed(0)} | |`);
  }
  for (const [label, maxWorkers, forced] of [
    ["at most 40 workers", 40, false],
    ["at most 1,000 workers", 1000, false],
    ["1,000 workers in every full round", 1000, true],
  ] as const) {
    let [seconds, usage] = [0, NO_USAGE];
    for (const round of rounds) {
      const fanOut = forced && round.tasks >= maxWorkers ? "always" : "auto";
      const [taken, after] = onAws(round, { fanOut, maxWorkers }, usage);
      [seconds, usage] = [seconds + taken, after];
    }
    console.log(`| AWS, ${label} | ${seconds.toFixed(0)} | ${usage.dollars.toFixed(3)} |`);
  }
}

await runScript(async ([path, sample = "1000000"]) => {
  if (!path) throw new InputError("usage: scaling MODEL [SAMPLE]");
  const options = { method: "l-shaped", sample: Number(sample) };
  const rounds = await measure(prepareJob(await readModel(path), options, roundCostOf("auto")));
  printMeasured(rounds);
  printModelled(rounds);
});
