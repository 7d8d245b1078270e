import { setTimeout } from "node:timers/promises";
import { afterEach, describe, expect, it, vi } from "vitest";
import { THROTTLED } from "../../../shared/cloud/losses.ts";
import { STEPS_PER_EXECUTION } from "../../../shared/cloud/protocol.ts";
import { follow, resumeRun } from "../../../shared/cloud/runs.ts";
import { readData } from "../../../shared/cloud/store.ts";
import { findMethod } from "../../../shared/methods/registry.ts";
import { NumericalError } from "../../../shared/model/errors.ts";
import { answerOf, namedError, TestCloud } from "../../support/cloud.ts";
import { newsvendor } from "../../support/newsvendor.ts";
import { expectClose } from "../../support/oracle.ts";
import { range } from "../../support/random-models.ts";

const { model, optimum } = newsvendor({ products: 3, outcomes: 32 });
const ALWAYS = { method: "l-shaped", fanOut: "always", maxWorkers: 4 };
const clean = await new TestCloud().solve(model, ALWAYS);

const method = findMethod("l-shaped");
const { openWorker, openMaster } = method;
afterEach(() => vi.restoreAllMocks());

/** `around(run, carry)` takes the place of each task. */
function aroundTasks(around) {
  vi.spyOn(method, "openWorker").mockImplementation(async (job) => {
    const worker = await openWorker(job);
    return { run: (...args) => around(() => worker.run(...args), args[2]), close: () => worker.close() };
  });
}

/** Lets the clock run on by itself, plus what is added to it. */
function clock() {
  const now = Date.now;
  let added = 0;
  vi.spyOn(Date, "now").mockImplementation(() => now() + added);
  return (seconds) => (added += 1000 * seconds);
}

const sliceSize = async (cloud, { folder, slice }) =>
  (await readData(cloud.store, `${folder}order`)).slices[slice].tasks.length;

/** Makes workers fail once the run has a decision. */
function failWorkers(cloud, name) {
  cloud.intercept = async (role, event, run) => {
    const record = role === "worker" && (await cloud.recordOf(event.folder.split("/")[1]));
    if (record && record.result.objective !== null) throw namedError(name);
    return run();
  };
}

describe("at scale", () => {
  it("the driver moves to the gear that measured work calls for", async () => {
    const wide = newsvendor({ products: 1, outcomes: 64 });
    const gearsAt = async (secondsPerTask) => {
      const [advance, now] = [clock(), performance.now.bind(performance)];
      let spent = 0;
      vi.spyOn(performance, "now").mockImplementation(() => now() + spent);
      aroundTasks((run) => {
        advance(secondsPerTask);
        spent += 1000 * secondsPerTask;
        return run();
      });
      const cloud = new TestCloud();
      // One at a time, since they share the clock.
      let queue = Promise.resolve();
      cloud.intercept = (_role, _event, run) => (queue = queue.then(() => run()));
      expectClose((await cloud.solve(wide.model, { method: "l-shaped" })).objective, wide.optimum);
      vi.restoreAllMocks();
      return [...new Set(cloud.waves.map(({ next }) => next))];
    };
    expect(await gearsAt(0)).toEqual([]);
    expect(await gearsAt(0.5)).toEqual(["inline"]);
    expect(await gearsAt(30)).toEqual(["distributed"]);
  });

  it("a worker that runs short of time hands back what it finished, and no task is done twice", async () => {
    let tasks = 0;
    const advance = clock();
    const count = async (secondsPerTask) => {
      tasks = 0;
      aroundTasks((run) => {
        tasks++;
        return run().finally(() => advance(secondsPerTask));
      });
      const cloud = new TestCloud();
      expect(answerOf(await cloud.solve(model, { ...ALWAYS, maxWorkers: 1 }))).toEqual(answerOf(clean));
      return { tasks, waves: cloud.waves.length };
    };
    const [quick, slow] = [await count(0), await count(50)];
    expect(slow.tasks).toBe(quick.tasks);
    expect(slow.waves).toBeGreaterThan(1.5 * quick.waves);
  });

  it.each(["Sandbox.Timedout", "Runtime.OutOfMemory"])(
    "a slice that ends in %s is split, and stays so",
    async (name) => {
      const cloud = new TestCloud();
      const lost = [];
      cloud.intercept = async (role, event, run) => {
        const size = role === "worker" ? await sliceSize(cloud, event) : 0;
        if (size <= 2) return run();
        lost.push(size);
        throw namedError(name);
      };
      expect(answerOf(await cloud.solve(model, ALWAYS))).toEqual(answerOf(clean));
      expect(lost).toEqual([8, 8, 8, 8, 4, 4, 4, 4]);
    },
  );

  it("tasks that keep killing the master go to workers", async () => {
    const cloud = new TestCloud();
    let role = "";
    aroundTasks((run) => (role === "master" ? Promise.reject(namedError("Runtime.OutOfMemory")) : run()));
    cloud.intercept = (next, _event, run) => {
      role = next;
      return run();
    };
    expect(answerOf(await cloud.solve(model, { method: "l-shaped" }))).toEqual(answerOf(clean));
  });

  it("a long master step is stopped before the invocation ends, and goes on in the next", async () => {
    const advance = clock();
    let slowSteps = 2;
    const stopped = [];
    vi.spyOn(method, "openMaster").mockImplementation(async (job, state) => {
      const master = await openMaster(job, state);
      const absorb = master.absorb.bind(master);
      master.absorb = (replies, stop) => {
        if (replies.length > 1 && slowSteps-- > 0) stopped.push(stop(), advance(850) && stop());
        return absorb(replies, stop);
      };
      return master;
    });
    const cloud = new TestCloud();
    expectClose((await cloud.solve(model, { method: "l-shaped", fanOut: "never" })).objective, optimum);
    expect(stopped).toEqual([false, true, false, true]);
    expect(cloud.directives.map(({ next }) => next)).toEqual(["master", "master", "master", "announce"]);
  });

  it("a run goes on in new executions", async () => {
    const long = newsvendor({ products: 10, outcomes: 8 });
    const cloud = new TestCloud();
    const result = await cloud.solve(long.model, { ...ALWAYS, maxWorkers: 1, methodOptions: { cutGroups: 1 } });
    expectClose(result.objective, long.optimum);
    expect(cloud.executions.size).toBeGreaterThan(1);
    for (const { directives } of cloud.executions.values())
      expect(directives.length).toBeLessThanOrEqual(STEPS_PER_EXECUTION + 1);
    expect(cloud.announcements).toHaveLength(1);
  });

  it("carries reach their batches in later rounds, whoever runs them", async () => {
    const carried = async (options) => {
      let count = 0;
      aroundTasks((run, carry) => {
        count += Number(carry !== undefined);
        return run();
      });
      await new TestCloud({ cold: true }).solve(model, { ...ALWAYS, ...options });
      return count;
    };
    const alone = await carried({ maxWorkers: 1 });
    expect(alone).toBeGreaterThanOrEqual(32);
    expect(await carried({ maxWorkers: 7 })).toBe(alone);
  });

  it("a warm environment fetches the model once, and requests do not grow with the scenarios", async () => {
    for (const outcomes of [64, 640]) {
      const cloud = new TestCloud();
      const requests = [];
      const around = (request, perform) => requests.push(request) && perform();
      cloud.intercept = (_role, _event, run) => run({ around });
      const { usage } = await cloud.solve(newsvendor({ outcomes }).model, ALWAYS);
      const fetches = requests.filter(({ verb, key }) => verb === "read" && /^work\/.*\/job$/.test(key));
      expect(fetches.length).toBeLessThanOrEqual(1 + 4);
      expect(requests.length / cloud.waves.length).toBeLessThan(14 + 6 * 4);
      const billed = requests.filter(({ verb }) => verb !== "remove").length;
      expect(Math.abs(usage.s3Requests - billed)).toBeLessThan(8);
    }
  });

  it("only the last checkpoint is kept, and none of a solved run", async () => {
    const cloud = new TestCloud();
    const kept = [];
    cloud.intercept = (_role, _event, run) => kept.push(cloud.bucket.keys("work/")) && run();
    const { runId } = await cloud.solve(model, ALWAYS);
    const most = (name) => Math.max(...kept.map((keys) => keys.filter((key) => key.includes(name)).length));
    expect([most("checkpoint"), most("order"), most("replies")]).toEqual([1, 1, 4]);
    expect(most("carries")).toBeLessThanOrEqual(8);
    expect(cloud.bucket.keys()).toEqual([`runs/${runId}/record`, `runs/${runId}/result.json`]);
  });
});

describe("a failure that cannot be retried", () => {
  async function expectFailure(cloud, result, message) {
    expect(result).toMatchObject({ status: "failed", message: expect.stringMatching(message) });
    expect(result.objective).toBeGreaterThanOrEqual(optimum - 1e-6);
    expect(Object.keys(result.firstStage)).toEqual(["buy0", "buy1", "buy2"]);
    expect(cloud.announcements).toMatchObject([{ detailType: "Run Failed", alarm: true }]);

    vi.restoreAllMocks();
    await cloud.close();
    cloud.intercept = (_role, _event, run) => run();
    await resumeRun(cloud, result.runId, {});
    await cloud.settle();
    const { recent, result: last } = await cloud.recordOf(result.runId);
    expect(recent.map(({ rounds }) => rounds)).toEqual(range(last.rounds).map((k) => k + 1));
    expectClose(last.objective, optimum);
  }

  it.each(["always", "never"])(
    "in a task, with fan-out %s, is stored with its cause and the best decision",
    async (fanOut) => {
      let tasks = 0;
      aroundTasks((run) =>
        ++tasks < 70 ? run() : Promise.reject(new NumericalError("scenario 3 is singular", "NAME x")),
      );
      const cloud = new TestCloud();
      const result = await cloud.solve(model, { ...ALWAYS, fanOut });
      expect(result.subproblem).toBe("NAME x");
      expect(tasks).toBeLessThan(70 + 4);
      await expectFailure(cloud, result, /^scenario 3 is singular$/);
    },
  );

  it.each([
    ["Sandbox.Timedout", /single task needs more time or memory/],
    ["Runtime.ExitError", /kept failing with Runtime.ExitError/],
    [THROTTLED, /kept throttling/],
  ])("of workers that always end in %s ends the run", async (name, message) => {
    const cloud = new TestCloud();
    failWorkers(cloud, name);
    await expectFailure(cloud, await cloud.solve(model, ALWAYS), message);
  });

  it("in the method's own step leaves a checkpoint from before it", async () => {
    let steps = 0;
    vi.spyOn(method, "openMaster").mockImplementation(async (job, state) => {
      const master = await openMaster(job, state);
      const absorb = master.absorb.bind(master);
      master.absorb = async (replies, stop) => {
        await absorb(replies, stop);
        if (++steps === 4) throw new NumericalError("the master problem is singular");
      };
      return master;
    });
    const cloud = new TestCloud();
    const result = await cloud.solve(model, ALWAYS);
    await expectFailure(cloud, result, /singular/);
    expect(answerOf(cloud.resultOf(result.runId))).toEqual(answerOf(clean));
  });

  it("of the master ends the run from its record", async () => {
    const cloud = new TestCloud();
    cloud.intercept = (_role, event, run) =>
      event.action === "step" && event.state.step === 3
        ? Promise.reject(namedError("Runtime.OutOfMemory", "no room"))
        : run();
    await expectFailure(cloud, await cloud.solve(model, ALWAYS), /gave up after Runtime.OutOfMemory: no room/);
  });

  it("is what a run gets whose checkpoint has expired", async () => {
    const cloud = new TestCloud({ cold: true });
    const { runId, objective } = await cloud.solve(model, { ...ALWAYS, maxRounds: 3 });
    await cloud.store.remove(cloud.bucket.keys("work/"));
    const result = await follow(cloud, await resumeRun(cloud, runId, { maxRounds: 100 }));
    expect(result).toMatchObject({ status: "failed", objective, message: expect.stringMatching(/has expired/) });
  });
});

describe("limits", () => {
  it("stop a run at its cost", async () => {
    const result = await new TestCloud().solve(model, { ...ALWAYS, maxCost: clean.usage.dollars / 2 });
    expect(result).toMatchObject({ status: "limit", message: expect.stringMatching(/cost limit of \$0\.00/) });
    expect(result.usage.dollars).toBeLessThan(clean.usage.dollars);
  });

  it("stop a worker that would spend the rest of the money", async () => {
    const advance = clock();
    aroundTasks((run) => advance(10) && run());
    const { usage, message } = await new TestCloud().solve(model, { ...ALWAYS, maxWorkers: 1, maxCost: 0.002 });
    expect(message).toMatch(/cost limit/);
    expect(usage.dollars).toBeLessThan(0.0025);
  });

  it("count the invocations that died", async () => {
    const advance = clock();
    for (const victim of ["master", "worker"]) {
      const cloud = new TestCloud();
      let calls = 0;
      cloud.intercept = (role, _event, run) =>
        role === victim && ++calls === 4 && advance(900) ? Promise.reject(namedError("Sandbox.Timedout")) : run();
      const { usage } = await cloud.solve(model, { ...ALWAYS, maxWorkers: 1 });
      expect(usage.gigabyteSeconds).toBeGreaterThan((899 * 1769) / 1024);
    }
  });

  it("stop a run at its time, and leave out the time for which it stood still", async () => {
    const advance = clock();
    aroundTasks((run) => advance(1) && run());
    const cloud = new TestCloud();
    const { runId, message } = await cloud.solve(model, { ...ALWAYS, maxWorkers: 1, timeLimit: 50 });
    expect(message).toBe("reached the time limit of 50 s");
    advance(86_400);
    const result = await follow(cloud, await resumeRun(cloud, runId, { timeLimit: 5000 }));
    expect(result.status).toBe("optimal");
    expectClose(result.objective, optimum);
  });

  it("that were reached are lifted by a resume, except that on cost", async () => {
    const resumedAfter = async (limit) => {
      const cloud = new TestCloud();
      const { runId } = await cloud.solve(model, { ...ALWAYS, ...limit });
      return (await follow(cloud, await resumeRun(cloud, runId, {}))).status;
    };
    expect(await resumedAfter({ maxRounds: 2 })).toBe("optimal");
    expect(await resumedAfter({ maxCost: 1e-4 })).toBe("limit");
  });

  it("of rounds and cost apply by default", async () => {
    const cloud = new TestCloud();
    const { runId } = await cloud.solve(model, {});
    expect((await cloud.recordOf(runId)).settings).toMatchObject({ maxRounds: 10_000, maxCost: 10 });
  });

  it("include a request to cancel, which a worker notices in the middle of its slice", async () => {
    let tasks = 0;
    const cloud = new TestCloud();
    const controller = new AbortController();
    vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
    aroundTasks(async (run) => {
      if (++tasks !== 5) return run();
      controller.abort();
      while (!cloud.bucket.keys("requests/").some((key) => key.includes("cancel"))) await setTimeout(5);
      await vi.advanceTimersByTimeAsync(10_000);
      return run();
    });
    const attempt = await cloud.submit(model, { ...ALWAYS, maxWorkers: 1 });
    const result = await follow(cloud, attempt, { signal: controller.signal }).finally(vi.useRealTimers);
    expect(result).toMatchObject({ status: "limit", message: "stopped by the user" });
    expect(tasks).toBe(5);
  });
});
