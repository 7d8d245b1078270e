import { findMethod } from "../methods/registry.ts";
import { decode } from "../rounds/codec.ts";
import type { Job } from "../rounds/method.ts";
import { type PoolOptions, TaskPool } from "../rounds/threads.ts";
import { jobKey } from "./keys.ts";
import { type CloudStore, MissingDataError, readParsed } from "./store.ts";

/** A run's id could be used again after the run was removed, but not with the same start. */
export interface RunIdentity {
  readonly runId: string;
  readonly startedAt: number;
}

/** Runs that take turns in one environment keep their jobs, up to this size as stored. */
const MAX_JOB_BYTES = 64 * 2 ** 20;

/** What a warm environment keeps between invocations: recent jobs, and the threads and solvers of the last one. */
export class WarmCache {
  readonly #options: PoolOptions;
  /** From the least to the most recently used. */
  readonly #jobs = new Map<string, { readonly job: Job; readonly bytes: number }>();
  #open: { readonly job: Job; readonly pool: TaskPool } | undefined;

  constructor(options: PoolOptions) {
    this.#options = options;
  }

  get threads(): number {
    return this.#options.threads;
  }

  async job(store: CloudStore, { runId, startedAt }: RunIdentity): Promise<Job> {
    const name = `${runId}/${startedAt}`;
    const parse = (bytes: Uint8Array, key: string) => ({ job: decode<Job>(bytes, key), bytes: bytes.length });
    const entry = this.#jobs.get(name) ?? (await readParsed(store, jobKey(runId), parse))?.value;
    if (!entry) throw new MissingDataError("the run's model is not in the bucket; it has expired or was removed");
    this.#jobs.delete(name);
    let total = [...this.#jobs.values()].reduce((sum, { bytes }) => sum + bytes, entry.bytes);
    for (const [oldest, { bytes }] of this.#jobs) {
      if (total <= MAX_JOB_BYTES) break;
      this.#jobs.delete(oldest);
      total -= bytes;
    }
    this.#jobs.set(name, entry);
    return entry.job;
  }

  async pool(job: Job): Promise<TaskPool> {
    if (this.#open?.job !== job) {
      await this.close();
      this.#open = { job, pool: new TaskPool(job, findMethod(job.method), this.#options) };
    }
    return this.#open.pool;
  }

  async close(): Promise<void> {
    await this.#open?.pool.close();
    this.#open = undefined;
  }
}
