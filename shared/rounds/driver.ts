import { setImmediate as nextTurn } from "node:timers/promises";
import { type Ending, endingOf, failed, type Snapshot } from "./ending.ts";
import type { Job, Method } from "./method.ts";
import { type PoolOptions, TaskPool } from "./threads.ts";

/** The fixed cost of a round on threads, in seconds. */
export const THREAD_ROUND_COST = 0.002;

/** All that a run needs to go on. */
export interface Checkpoint extends Snapshot {
  readonly state: unknown;
}

export interface DriverOptions extends PoolOptions {
  readonly signal?: AbortSignal;
  readonly from?: Checkpoint;
  /** Called after each round. The state is live, and must not be kept. */
  readonly onRound?: (checkpoint: Checkpoint) => void | Promise<void>;
}

export type LastSnapshot = Snapshot & { readonly standing: Ending };

/** Runs a job to its end in this process. */
export async function runOnThreads(job: Job, method: Method, options: DriverOptions): Promise<LastSnapshot> {
  const { signal, from, onRound } = options;
  const started = Date.now() - 1000 * (from?.seconds ?? 0);
  const deadline = started + Math.ceil(1000 * job.timeLimit);
  const stop = (): boolean => signal?.aborted === true || Date.now() >= deadline;
  const master = await method.openMaster(job, from?.state);
  const pool = new TaskPool(job, method, options);
  const carries = new Map<number, unknown>();
  let rounds = from?.rounds ?? 0;
  const snapshot = (): Snapshot => ({ standing: master.standing(), rounds, seconds: (Date.now() - started) / 1000 });

  try {
    for (;;) {
      const ending = endingOf(job, snapshot(), signal?.aborted === true);
      if (ending) return { ...snapshot(), standing: ending };
      try {
        const replies = await pool.run(master.plan(), carries, { deadline, signal });
        if (replies.includes(undefined)) {
          if (stop()) continue;
          throw new Error("a task ended without a reply");
        }
        await master.absorb(replies, stop);
      } catch (error) {
        return { ...snapshot(), standing: failed(master.standing(), error) };
      }
      rounds++;
      await onRound?.({ ...snapshot(), state: master.state });
      await nextTurn();
    }
  } finally {
    master.close();
    await pool.close();
  }
}
