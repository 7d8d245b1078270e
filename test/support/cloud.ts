import { stage } from "../../shared/cloud/client.ts";
import { roundCostOf } from "../../shared/cloud/gears.ts";
import { settingsOf } from "../../shared/cloud/input.ts";
import { resultKey } from "../../shared/cloud/keys.ts";
import { THROTTLED } from "../../shared/cloud/losses.ts";
import { masterStep } from "../../shared/cloud/master.ts";
import { readRecord } from "../../shared/cloud/record.ts";
import { WarmCache } from "../../shared/cloud/warm-cache.ts";
import { workerStep } from "../../shared/cloud/worker.ts";
import { prepareJob } from "../../shared/methods/job.ts";
import { MemoryBucket } from "./memory-store.ts";

export const BUCKET = "own-bucket";

const THREAD_ENTRY = new URL("../../dist/shared/methods/thread-entry.js", import.meta.url);
const SIZE = { megabytes: 1769, timeoutSeconds: 900 };
const TRIES = { master: 7, worker: 6 };

export const namedError = (name, message = name) => Object.assign(new Error(message), { name });

/** What passes through a workflow is JSON. */
const asJson = (value) => JSON.parse(JSON.stringify(value));

/**
 * Calls the master and worker steps in this process, on a bucket in memory, and does as the master directs.
 * It is also a client's `Connection`. With `cold`, no invocation finds anything cached.
 */
export class TestCloud {
  bucket = new MemoryBucket();
  store = this.bucket.store();
  otherBuckets = new Map();
  /** By name: the status, the master's directives, and a promise of the end. */
  executions = new Map();
  announcements = [];
  #idle = { master: [], worker: [] };

  constructor({ cold = false, concurrency = 1000, jobs = [], places = [], worker = {} } = {}) {
    Object.assign(this, { cold, concurrency, worker: { ...SIZE, ...worker } });
    this.deployment = { jobs, places: [{ bucket: BUCKET, key: "models/" }, ...places] };
  }

  /** Tests replace this to bring faults in. `run({ around, ...changes })` makes one invocation. */
  intercept = (_role, _event, run) => run();

  async invoke(role, event, { around, ...changes } = {}) {
    const cache = this.#idle[role].pop() ?? new WarmCache({ threads: 1, entry: THREAD_ENTRY });
    const invocation = { ...SIZE, startedAt: Date.now(), store: this.bucket.store(around), cache };
    try {
      if (role === "worker")
        return await workerStep(event, { ...invocation, ...this.worker, ...changes }).then(() => 0);
      const directive = await masterStep(event, {
        ...invocation,
        bucket: BUCKET,
        worker: this.worker,
        otherBucket: (name) => this.otherBuckets.get(name).store(around),
        concurrency: async () => this.concurrency,
        count: () => {},
        ...changes,
      });
      return asJson(directive);
    } finally {
      if (this.cold) await cache.close();
      else this.#idle[role].push(cache);
    }
  }

  async #call(role, event, retries = () => true) {
    const enteredTime = new Date(Date.now()).toISOString();
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.intercept(role, event, (changes) =>
          this.invoke(role, { ...asJson(event), enteredTime, retries: attempt - 1 }, changes),
        );
      } catch (error) {
        if (attempt === TRIES[role] || !retries(error)) throw error;
      }
    }
  }

  async start(name, input) {
    if (this.executions.has(name)) return;
    const execution = { status: "RUNNING", directives: [] };
    this.executions.set(name, execution);
    execution.ended = this.#drive(name, asJson(input), execution)
      .catch((error) => {
        execution.error = error;
        return "FAILED";
      })
      .then((status) => (execution.status = execution.status === "RUNNING" ? status : execution.status));
  }

  async statusOf(name) {
    return this.executions.get(name)?.status;
  }

  abort(name) {
    this.executions.get(name).status = "ABORTED";
  }

  async #drive(name, input, execution) {
    const context = { execution: name, input, startTime: new Date().toISOString(), ...this.deployment };
    const master = (event, state) =>
      this.#call("master", event).catch((cause) => {
        const error = { Error: cause.name, Cause: JSON.stringify({ errorMessage: cause.message }) };
        return this.#call("master", { action: "abandon", ...context, state: { ...state, error } });
      });
    let state = await master({ action: "start", ...context }, {});
    while (execution.status === "RUNNING") {
      execution.directives.push(state);
      if (state.next === "continue") await this.start(state.successor, { formatVersion: 1, continue: state.runId });
      if (state.next === "announce") this.announcements.push(state);
      if (state.next !== "master" && !state.slices)
        return state.alarm || state.next === "reject" ? "FAILED" : "SUCCEEDED";
      if (state.slices) state = { ...state, outcomes: await this.#fanOut(state) };
      if (execution.status === "RUNNING") state = await master({ action: "step", execution: name, state }, state);
    }
  }

  #fanOut({ folder, slices }) {
    const retries = ({ name }) => name === THROTTLED || name === "StorageError";
    return Promise.all(
      slices.map((slice) => this.#call("worker", { folder, slice }, retries).catch(({ name }) => name)),
    );
  }

  /** Waits for every execution, including those that begin meanwhile. */
  async settle() {
    for (const { ended } of this.executions.values()) await ended;
  }

  submit(model, options = {}) {
    return stage(this, prepareJob(model, options, roundCostOf(options.fanOut)), settingsOf(options));
  }

  async solve(model, options) {
    const { runId } = await this.submit(model, options);
    await this.settle();
    return this.resultOf(runId);
  }

  /** Runs an execution with a raw input, and returns its last directive. */
  async execute(name, input) {
    await this.start(name, input);
    await this.settle();
    return this.executions.get(name).directives.at(-1);
  }

  resultOf(runId) {
    return this.bucket.json(resultKey(runId));
  }

  async recordOf(runId) {
    return (await readRecord(this.store, runId))?.value;
  }

  get directives() {
    return [...this.executions.values()].flatMap(({ directives }) => directives);
  }

  get waves() {
    return this.directives.filter(({ slices }) => slices);
  }

  async close() {
    await Promise.all([...this.#idle.master, ...this.#idle.worker].map((cache) => cache.close()));
  }
}

/** The part of a result that does not depend on where and how fast it was computed. */
export function answerOf({ status, objective, bound, firstStage, rounds }) {
  return { status, objective, bound, firstStage, rounds };
}
