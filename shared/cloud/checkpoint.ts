import { findMethod } from "../methods/registry.ts";
import type { Job, Master, Round, Stop } from "../rounds/method.ts";
import { CarryShelf, type Pack } from "./carries.ts";
import { revisionOf, workFolder } from "./keys.ts";
import type { RunRecord } from "./record.ts";
import { type CloudStore, requireData, StorageError } from "./store.ts";

/** A run between two waves, which may be in the middle of a round. */
export interface Checkpoint {
  readonly state: unknown;
  readonly rounds: number;
  /** The replies that the planned round has so far, each with its task's position. */
  readonly replies: readonly (readonly [number, unknown])[];
  readonly packs: readonly Pack[];
}

/** A checkpoint brought to life: the method's master, and the round that it is waiting for. */
export class OpenRound {
  readonly master: Master;
  readonly shelf: CarryShelf;
  readonly replies: Map<number, unknown>;
  rounds: number;
  /** False once the master has failed in the middle of a step, which may have left its state half changed. */
  intact = true;
  #round: Round | undefined;

  private constructor(master: Master, store: CloudStore, checkpoint: Checkpoint | undefined) {
    this.master = master;
    this.shelf = new CarryShelf(store, checkpoint?.packs ?? []);
    this.replies = new Map(checkpoint?.replies);
    this.rounds = checkpoint?.rounds ?? 0;
  }

  static async open(store: CloudStore, job: Job, key: string | undefined): Promise<OpenRound> {
    const checkpoint = key === undefined ? undefined : await requireData<Checkpoint>(store, key);
    return new OpenRound(await findMethod(job.method).openMaster(job, checkpoint?.state), store, checkpoint);
  }

  get round(): Round {
    this.#round ??= this.master.plan();
    return this.#round;
  }

  /** The positions of the tasks that have no reply yet. */
  pending(): number[] {
    return [...this.round.tasks.keys()].filter((index) => !this.replies.has(index));
  }

  async absorb(stop: Stop): Promise<void> {
    const replies = this.round.tasks.map((_, index) => this.replies.get(index));
    this.intact = false;
    await this.master.absorb(replies, stop);
    this.intact = true;
    this.replies.clear();
    this.#round = undefined;
    if (replies.length > 0) this.rounds++;
  }

  /** The shelf must have been flushed. */
  checkpoint(): Checkpoint {
    return { state: this.master.state, rounds: this.rounds, replies: [...this.replies], packs: this.shelf.packsOf() };
  }
}

/** Removes what neither this revision of the record nor a later one can need. */
export async function sweep(store: CloudStore, record: RunRecord, packs: readonly Pack[]): Promise<void> {
  const { runId, revision, checkpoint, wave } = record;
  const needed = new Set([checkpoint, ...packs.map(({ key }) => key)]);
  const isStale = (key: string): boolean =>
    revisionOf(runId, key) <= revision && !needed.has(key) && !(wave && key.startsWith(wave.folder));
  try {
    const entries = await store.entries(workFolder(runId));
    await store.remove(entries.map(({ key }) => key).filter(isStale));
  } catch (error) {
    // The next sweep takes what this one left.
    if (!(error instanceof StorageError)) throw error;
  }
}
