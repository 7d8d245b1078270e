import pMap from "p-map";
import { encode } from "../rounds/codec.ts";
import { carriesKey } from "./keys.ts";
import { type CloudStore, readData } from "./store.ts";

/** An object that holds the carries which one invocation left, and the batches for which it has the current one. */
export interface Pack {
  readonly key: string;
  readonly batches: readonly number[];
}

/** Packs can be large, and most of one is dropped again by a reader that wants a part. */
const PARALLEL_PACKS = 4;

/** Knows which pack has each batch's carry, and holds the carries that are in use. */
export class CarryShelf {
  readonly held = new Map<number, unknown>();
  readonly #store: CloudStore;
  readonly #keys = new Map<number, string>();
  readonly #changed = new Set<number>();

  constructor(store: CloudStore, packs: readonly Pack[]) {
    this.#store = store;
    for (const pack of packs) this.add(pack);
  }

  /** The pack has newer carries than any that are known. */
  add({ key, batches }: Pack): void {
    for (const batch of batches) {
      this.#keys.set(batch, key);
      this.held.delete(batch);
    }
  }

  packsOf(batches: Iterable<number> = this.#keys.keys()): Pack[] {
    const packs = new Map<string, number[]>();
    for (const batch of batches) {
      const key = this.#keys.get(batch);
      if (key === undefined) continue;
      if (!packs.has(key)) packs.set(key, []);
      packs.get(key)?.push(batch);
    }
    return [...packs].map(([key, batches]) => ({ key, batches }));
  }

  /** Reads the packs that these batches need, and holds all that is current in them. A pack that is gone costs time only. */
  async fetch(batches: readonly number[]): Promise<void> {
    const read = async ({ key }: Pack): Promise<void> => {
      for (const [batch, carry] of (await readData<[number, unknown][]>(this.#store, key)) ?? []) {
        if (this.#keys.get(batch) === key && !this.held.has(batch)) this.held.set(batch, carry);
      }
    };
    const missing = batches.filter((batch) => !this.held.has(batch));
    await pMap(this.packsOf(missing), read, { concurrency: PARALLEL_PACKS });
  }

  /** Tasks have left new carries for these batches in `held`. */
  markChanged(batches: readonly number[]): void {
    for (const batch of batches) if (this.held.has(batch)) this.#changed.add(batch);
  }

  /** Stores the changed carries as one new pack. */
  async flush(folder: string): Promise<(Pack & { readonly bytes: number }) | undefined> {
    if (this.#changed.size === 0) return undefined;
    const batches = [...this.#changed];
    const key = carriesKey(folder);
    const bytes = encode(batches.map((batch) => [batch, this.held.get(batch)]));
    await this.#store.put(key, bytes);
    for (const batch of batches) this.#keys.set(batch, key);
    this.#changed.clear();
    return { key, batches, bytes: bytes.length };
  }
}
