import { setImmediate } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { THROTTLED } from "../../../shared/cloud/losses.ts";
import { resumeRun } from "../../../shared/cloud/runs.ts";
import { StorageError } from "../../../shared/cloud/store.ts";
import { solve } from "../../../shared/index.ts";
import { answerOf, namedError, TestCloud } from "../../support/cloud.ts";
import { newsvendor } from "../../support/newsvendor.ts";
import { dice, randomModel, range } from "../../support/random-models.ts";

const SCHEDULES = Number(process.env.HEDGEROW_FAULT_SCHEDULES ?? 200);
const FAILURE_RATE = 0.2;
const CRASHES = ["Runtime.ExitError", "Runtime.OutOfMemory", "Sandbox.Timedout"];

const models = [newsvendor({ products: 3, outcomes: 12 }).model];
for (let seed = 0; models.length < 5; seed++) {
  const model = randomModel(seed, { size: 2 });
  const { rounds, scenarios } = await solve(model, { method: "l-shaped", threads: 1 });
  if (rounds >= 5 && scenarios >= 6) models.push(model);
}
const optionsOf = (seed) => ({ method: "l-shaped", fanOut: seed % 4 === 3 ? "auto" : "always" });
const seen = new Map();
const note = (kind) => seen.set(kind, (seen.get(kind) ?? 0) + 1);

/** Makes a fifth of all invocations fail, and besides repeats some, damages reads and aborts executions. */
function injectFaults(cloud, seed) {
  const { chance, integer, pick } = dice(seed);
  const strays = [];
  const late = [];

  /** Lets other invocations get ahead, and flips a bit in some reads. */
  const unsteady = async ({ verb }, perform) => {
    for (let turns = integer(0, 2); turns > 0; turns--) await setImmediate();
    const answer = perform();
    if (verb === "read" && answer && chance(0.03)) {
      note("corrupt read");
      answer.value[integer(8, answer.value.length - 1)] ^= 1 << integer(0, 7);
    }
    return answer;
  };

  /** From some request on, all fail. That one may have taken effect, with only its answer lost. */
  const failingWith = (error) => {
    let left = integer(0, 9);
    return (request, perform) => {
      if (left-- > 0) return unsteady(request, perform);
      if (left === -1 && chance(0.5)) perform();
      throw error;
    };
  };

  const twin = (run) => run({ around: unsteady }).catch(() => {});

  cloud.intercept = async (role, event, run) => {
    if (late.length > 0 && chance(0.2)) strays.push(twin(late.splice(integer(0, late.length - 1), 1)[0]));
    if (chance(0.1)) {
      const together = chance(0.5);
      note(`${together ? "concurrent" : "late"} twin of a ${role}`);
      if (together) strays.push(twin(run));
      else late.push(run);
    }
    if (event.action === "step" && chance(0.03)) {
      note("aborted execution");
      cloud.abort(event.execution);
    }
    if (!chance(FAILURE_RATE)) return run({ around: unsteady });
    const kind = pick(["killed", "killed", "throttled", "cut off from S3"]);
    note(`${role} ${kind}`);
    if (kind === "throttled") throw namedError(THROTTLED);
    const error = kind === "killed" ? namedError(pick(CRASHES)) : new StorageError("S3 is unavailable");
    await run({ around: failingWith(error) }).catch(() => {});
    throw error;
  };
  return () => Promise.all([...strays, ...late.map(twin)]);
}

describe("seeded schedules of faults", async () => {
  const clean = new Map();
  for (const [m, model] of models.entries()) {
    for (const seed of [0, 3]) {
      const cloud = new TestCloud();
      clean.set(`${m} ${optionsOf(seed).fanOut}`, await cloud.solve(model, optionsOf(seed)));
      await cloud.close();
    }
  }

  it.each(range(SCHEDULES))("schedule %i ends with the clean run's answer", async (seed) => {
    const m = seed % models.length;
    const cloud = new TestCloud();
    const lastStrays = injectFaults(cloud, seed);
    const { runId } = await cloud.submit(models[m], optionsOf(seed));
    await cloud.settle();
    // As a person would after an abort, and only then.
    while ([...cloud.executions.values()].at(-1).status === "ABORTED") {
      await resumeRun(cloud, runId, {});
      await cloud.settle();
    }
    await lastStrays();
    await cloud.close();

    const result = cloud.resultOf(runId);
    expect(answerOf(result), result.message).toEqual(answerOf(clean.get(`${m} ${optionsOf(seed).fanOut}`)));
    expect((await cloud.recordOf(runId)).result).toEqual(result);
  });

  it("brought in every kind of fault many times", () => {
    expect(seen.size).toBe(12);
    expect(Math.min(...seen.values())).toBeGreaterThan(SCHEDULES / 10);
  });
});
