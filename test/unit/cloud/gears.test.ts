import { describe, expect, it } from "vitest";
import { chooseGear, cutEvenly, FIRST_PACE, MAX_WIDTH } from "../../../shared/cloud/gears.ts";
import { threadsOf } from "../../../shared/cloud/platform.ts";
import { range } from "../../support/random-models.ts";

const size = (megabytes, timeoutSeconds = 900) => ({ megabytes, timeoutSeconds });

function choose(tasks, secondsPerTask, { pace, ...changes } = {}) {
  const limits = { fanOut: "auto", maxWorkers: Infinity, concurrency: 1000, master: size(3008), worker: size(1769) };
  const measured = { ...FIRST_PACE, secondsPerTask, fannedOut: true, ...pace };
  return chooseGear({ tasks, blocking: false, secondsHere: 0, pace: measured, ...limits, ...changes });
}

describe("the gear", () => {
  it.each([
    { tasks: 64, seconds: 0.01, gear: undefined },
    { tasks: 1, seconds: 60, gear: undefined },
    { tasks: 64, seconds: 0.2, gear: "inline" },
    { tasks: 1000, seconds: 0.2, gear: "inline" },
    { tasks: 4000, seconds: 1, gear: "distributed" },
  ])("for $tasks tasks of $seconds s is $gear", ({ tasks, seconds, gear }) => {
    expect(choose(tasks, seconds)?.gear).toBe(gear);
  });

  it("is the master's until it has tried for as long as a fan-out costs", () => {
    expect(choose(64, undefined, { pace: FIRST_PACE })).toBeUndefined();
    expect(choose(64, 5, { pace: { fannedOut: false }, secondsHere: 0.5 })).toBeUndefined();
    expect(choose(64, 5, { pace: { fannedOut: false }, secondsHere: 5 }).width).toBe(40);
  });

  it("is a worker's for a blocking task, and for carries that the master cannot hold", () => {
    expect(choose(1, undefined, { blocking: true }).width).toBe(1);
    expect(choose(64, 0.001, { pace: { bytesPerTask: 1e7 } }).width).toBeGreaterThan(1);
  });

  it("follows the user's word", () => {
    expect(choose(4000, 1, { fanOut: "never" })).toBeUndefined();
    expect(choose(64, undefined, { fanOut: "always" })).toMatchObject({ gear: "inline", width: 4, tasks: 64 });
    expect(choose(64, 1e-6, { fanOut: "always", maxWorkers: 50 })).toMatchObject({ gear: "distributed", width: 50 });
  });
});

describe("a wave", () => {
  it("is no wider than the account, the user and the state allow", () => {
    expect(choose(4000, 10).width).toBe(900);
    expect(choose(4000, 10, { concurrency: 10 }).width).toBe(9);
    expect(choose(4000, 10, { concurrency: 0, fanOut: "always" }).width).toBe(1);
    expect(choose(4000, 10, { maxWorkers: 25 }).width).toBe(25);
    expect(choose(100_000, 100, { concurrency: 100_000 }).width).toBe(MAX_WIDTH);
  });

  it("has slices well inside a worker's time, and leaves the other tasks for the next wave", () => {
    const { width, tasks } = choose(4000, 10, { maxWorkers: 8, worker: size(1769, 300) });
    expect({ width, tasks }).toEqual({ width: 8, tasks: 64 });
  });

  it("has slices well inside a worker's memory", () => {
    const { width, tasks } = choose(1000, 0.001, { pace: { bytesPerTask: 50e6 }, maxWorkers: 10 });
    expect((tasks / width) * 50e6).toBeLessThan((1769 * 2 ** 20) / 8);
  });

  it("gives a worker a task for each of its vCPUs", () => {
    expect([128, 1769, 3008, 10240].map((megabytes) => threadsOf({ megabytes }))).toEqual([1, 1, 2, 6]);
    expect(choose(60, 20, { worker: size(10240) }).width).toBe(10);
  });

  it("is cut evenly and in order", () => {
    expect(cutEvenly(range(7), 3)).toEqual([
      [0, 1],
      [2, 3],
      [4, 5, 6],
    ]);
  });
});
