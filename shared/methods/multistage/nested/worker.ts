import type { Job, Outcome, Stop, Worker } from "../../../rounds/method.ts";
import { type Family, isBlocked, type Worth } from "./family.ts";
import type { Carry, Question, Reply, Task } from "./messages.ts";
import { allowed, Passes, scaled, type Tolerance } from "./passes.ts";
import { Pools, pack, unpack } from "./pool.ts";
import { Setup } from "./setup.ts";

/** Subtrees that have no lower bound after this many passes, and as many more for each doubling of the reach, are handed back. */
const UNBOUNDED_PASSES = 15;

/** Runs nested decomposition on a batch of subtrees, until their bounds are as close as the master asks. */
export class NestedWorker implements Worker<Question, Task, Reply, Carry> {
  readonly #setup: Setup;
  readonly #passes: Passes;

  constructor(job: Job) {
    this.#setup = new Setup(job);
    this.#passes = new Passes(this.#setup);
  }

  async run(question: Question, task: Task, carry: Carry | undefined, stop: Stop) {
    const { stage, rays, reach, tolerance } = question;
    const { stages } = this.#setup;
    const passes = this.#passes;
    const pools = new Pools(carry ? unpack(carry, (t) => stages[t].outgoing.length) : []);
    const setting = { pools, rays, reach, stop };
    const roots = task.map((family) => ({ ...family }));
    passes.takeCounts();
    const slack = scaled(tolerance, 1 / (stages.length - stage));
    for (let open = roots, pass = 1; open.length > 0; pass++) {
      const descent = await passes.forward(open, stage, stages.length, setting);
      const improved = descent && (await passes.backward(descent, slack, setting));
      if (improved === undefined) return undefined;
      if (!improved || totalExcess(roots, tolerance) <= 0) break;
      const patient = pass < UNBOUNDED_PASSES * Math.log2(reach);
      open = open.filter((family) => excessOf(family, tolerance) > 0 && (patient || family.worth?.cut));
    }
    const reply = { worths: roots.map(({ worth }) => worth as Worth), counts: passes.takeCounts() };
    return { reply, carry: pack(pools.list) } satisfies Outcome<Reply, Carry>;
  }

  close(): void {}
}

/** By how much the bounds of a subtree are too far apart. */
function excessOf(family: Family, tolerance: Tolerance): number {
  const { mass, lower, upper } = family.worth as Worth;
  if (isBlocked(family)) return 0;
  if (upper === Infinity) return Infinity;
  return upper - lower - allowed(tolerance, mass, upper);
}

function totalExcess(families: readonly Family[], tolerance: Tolerance): number {
  return families.reduce((sum, family) => {
    const excess = excessOf(family, tolerance);
    return sum + (excess === Infinity ? excess : family.weight * excess);
  }, 0);
}
