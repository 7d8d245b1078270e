import { describe, expect, it } from "vitest";
import { cancelRun, follow, listRuns, resultOfRun, resumeRun, statusOf } from "../../../shared/cloud/runs.ts";
import { answerOf, TestCloud } from "../../support/cloud.ts";
import { newsvendor } from "../../support/newsvendor.ts";
import { expectClose } from "../../support/oracle.ts";
import { range } from "../../support/random-models.ts";

const { model } = newsvendor({ products: 3, outcomes: 32 });
const OPTIONS = { method: "l-shaped", fanOut: "always" };
const clean = await new TestCloud().solve(model, OPTIONS);

/** A run whose master is held before its fifth step. */
async function heldRun() {
  const cloud = new TestCloud();
  const gate = {};
  const reached = new Promise((arrive) => {
    cloud.intercept = async (_role, event, run) => {
      if (event.state?.step === 4 && !gate.release)
        await new Promise((release) => arrive(Object.assign(gate, { release })));
      return run();
    };
  });
  const { runId } = await cloud.submit(model, OPTIONS);
  await reached;
  return { cloud, runId, release: gate.release };
}

describe("a client", () => {
  it("sees every round once, and the stored result", async () => {
    const cloud = new TestCloud();
    const rounds = [];
    const result = await follow(cloud, await cloud.submit(model, OPTIONS), {
      onProgress: (p) => rounds.push(p.rounds),
    });
    expect(rounds).toEqual(range(clean.rounds).map((k) => k + 1));
    expect(result).toEqual(cloud.resultOf(result.runId));
  });

  it("gets the status of a running run, but not its result, and cannot resume it", async () => {
    const { cloud, runId, release } = await heldRun();
    const status = await statusOf(cloud, runId);
    expect(status).toMatchObject({ state: "running", objective: expect.any(Number) });
    expect(status).not.toHaveProperty("status");
    await expect(resultOfRun(cloud, runId, {})).rejects.toThrow(/still running/);
    await expect(resumeRun(cloud, runId, {})).rejects.toThrow(/still running/);
    release();
    expect(answerOf(await resultOfRun(cloud, runId, { wait: true }))).toEqual(answerOf(clean));
  });

  it("cancels a run, which keeps its incumbent and its bound when it is resumed", async () => {
    const { cloud, runId, release } = await heldRun();
    const cancelling = cancelRun(cloud, runId);
    await expect.poll(() => cloud.bucket.keys(`requests/${runId}/cancel`)).toHaveLength(1);
    release();
    const stopped = await cancelling;
    expect(stopped).toMatchObject({ status: "limit", message: "stopped by the user" });
    expect(stopped.gap).toBeGreaterThan(0);

    const later = [];
    const result = await follow(cloud, await resumeRun(cloud, runId, {}), { onProgress: (p) => later.push(p) });
    expect(later[0].rounds).toBe(stopped.rounds + 1);
    expect(later[0].objective).toBeLessThanOrEqual(stopped.objective);
    expect(later[0].bound).toBeGreaterThanOrEqual(stopped.bound);
    expectClose(result.objective, clean.objective);
    expect(cloud.resultOf(runId)).toEqual(result);
  });

  it("sees that an execution was aborted, and can end its run", async () => {
    const { cloud, runId } = await heldRun();
    cloud.abort(runId);
    expect(await statusOf(cloud, runId)).toMatchObject({ state: "interrupted", status: "limit" });
    expect(await cancelRun(cloud, runId)).toMatchObject({ status: "limit", message: "stopped by the user" });
    expect(cloud.resultOf(runId).firstStage).not.toBeNull();
  });

  it("gets the same answer by resuming a solved run", async () => {
    const cloud = new TestCloud();
    const solved = await cloud.solve(model, OPTIONS);
    expect(await follow(cloud, await resumeRun(cloud, solved.runId, {}))).toEqual(solved);
  });

  it("lists the latest runs first", async () => {
    const cloud = new TestCloud();
    const ids = [];
    for (const maxRounds of [1, 2, 3]) ids.unshift((await cloud.solve(model, { maxRounds })).runId);
    expect((await listRuns(cloud, 2)).map(({ runId }) => runId)).toEqual(ids.slice(0, 2));
  });

  it.each([
    ["nobody", /there is no run nobody/],
    ["../jobs/x", /is not a run id/],
    ["", /is not a run id/],
  ])("is told that %j is no run", async (runId, message) => {
    await expect(statusOf(new TestCloud(), runId)).rejects.toMatchObject({
      name: "InputError",
      message: expect.stringMatching(message),
    });
  });

  it.each([{ maxCost: 0 }, { maxWorkers: 1.5 }, { fanOut: "sometimes" }])(
    "is refused %j before anything is sent",
    (options) => {
      const cloud = new TestCloud();
      expect(() => cloud.submit(model, options)).toThrow(Object.keys(options)[0]);
      expect(cloud.bucket.keys()).toEqual([]);
    },
  );
});
