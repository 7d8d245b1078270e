import { afterEach, describe, expect, it, vi } from "vitest";
import { STEPS_PER_EXECUTION } from "../../../shared/cloud/protocol.ts";
import { readData } from "../../../shared/cloud/store.ts";
import { answerOf, namedError, TestCloud } from "../../support/cloud.ts";
import { newsvendor } from "../../support/newsvendor.ts";
import { expectClose } from "../../support/oracle.ts";
import { ALWAYS, aroundTasks, clean, clock, method, model, openMaster, optimum } from "./support.ts";

afterEach(() => vi.restoreAllMocks());

const sliceSize = async (cloud, { folder, slice }) =>
  (await readData(cloud.store, `${folder}order`)).slices[slice].tasks.length;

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
