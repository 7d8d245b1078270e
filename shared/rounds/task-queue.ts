import type { Outcome, Round, Stop, Worker } from "./method.ts";
import { share } from "./sharing.ts";

/** A round as every thread sees it. They all take tasks from one shared counter, so none waits while work is left. */
export interface TaskQueue {
  readonly round: Round;
  /** In task order. */
  readonly carries: readonly unknown[];
  /** In milliseconds, as Date.now() counts. */
  readonly deadline: number;
  readonly control: Int32Array;
}

export interface Finished {
  readonly index: number;
  readonly outcome?: Outcome;
}

const NEXT = 0;
const HALTED = 1;

export function openQueue(round: Round, carries: ReadonlyMap<number, unknown>, deadline: number): TaskQueue {
  const control = new Int32Array(new SharedArrayBuffer(8));
  return { round, carries: round.tasks.map(({ batch }) => carries.get(batch)), deadline, control };
}

export function halt(queue: TaskQueue): void {
  Atomics.store(queue.control, HALTED, 1);
}

export function stopOf({ control, deadline }: TaskQueue): Stop {
  return () => Atomics.load(control, HALTED) === 1 || Date.now() >= deadline;
}

/** Runs the next task that no thread has taken, or passes over it once the queue is stopped. */
export async function runNext(queue: TaskQueue, worker: Worker): Promise<Finished | undefined> {
  const { common, tasks } = queue.round;
  const index = Atomics.add(queue.control, NEXT, 1);
  if (index >= tasks.length) return undefined;
  const stop = stopOf(queue);
  const outcome = stop() ? undefined : await worker.run(common, tasks[index].input, queue.carries[index], stop);
  return { index, outcome: outcome && { reply: outcome.reply, carry: share(outcome.carry) } };
}
