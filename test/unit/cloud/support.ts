import { vi } from "vitest";
import { findMethod } from "../../../shared/methods/registry.ts";
import { TestCloud } from "../../support/cloud.ts";
import { newsvendor } from "../../support/newsvendor.ts";

export const { model, optimum } = newsvendor({ products: 3, outcomes: 32 });
export const ALWAYS = { method: "l-shaped", fanOut: "always", maxWorkers: 4 };
export const clean = await new TestCloud().solve(model, ALWAYS);

export const method = findMethod("l-shaped");
export const { openWorker, openMaster } = method;

/** `around(run, carry)` takes the place of each task. */
export function aroundTasks(around) {
  vi.spyOn(method, "openWorker").mockImplementation(async (job) => {
    const worker = await openWorker(job);
    return { run: (...args) => around(() => worker.run(...args), args[2]), close: () => worker.close() };
  });
}

/** Lets the clock run on by itself, plus what is added to it. */
export function clock() {
  const now = Date.now;
  let added = 0;
  vi.spyOn(Date, "now").mockImplementation(() => now() + added);
  return (seconds) => (added += 1000 * seconds);
}
