import { setTimeout } from "node:timers/promises";
import { afterEach, describe, expect, it, vi } from "vitest";
import { THROTTLED } from "../../../shared/cloud/losses.ts";
import { follow, resumeRun } from "../../../shared/cloud/runs.ts";
import { NumericalError } from "../../../shared/model/errors.ts";
import { answerOf, namedError, TestCloud } from "../../support/cloud.ts";
import { expectClose } from "../../support/oracle.ts";
import { range } from "../../support/random-models.ts";
import { ALWAYS, aroundTasks, clean, clock, method, model, openMaster, optimum } from "./support.ts";

afterEach(() => vi.restoreAllMocks());

/** Makes workers fail once the run has a decision. */
function failWorkers(cloud, name) {
  cloud.intercept = async (role, event, run) => {
    const record = role === "worker" && (await cloud.recordOf(event.folder.split("/")[1]));
    if (record && record.result.objective !== null) throw namedError(name);
    return run();
  };
}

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
