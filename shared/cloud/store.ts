import { CorruptDataError, decode } from "../rounds/codec.ts";
import type { Store, Tagged } from "../rounds/store.ts";

export type { Tagged };

export interface Entry {
  readonly key: string;
  readonly size: number;
  /** In milliseconds, as Date.now() counts. */
  readonly modified: number;
}

/** A store that several processes change at once. */
export interface CloudStore extends Store {
  /** Writes only if the key still has the tag, or is new if none is given. Returns the new tag if it wrote. */
  swap(key: string, bytes: Uint8Array, tag: string | undefined): Promise<string | undefined>;
  /** In ascending order of keys. */
  entries(prefix: string): Promise<Entry[]>;
  /** How many requests were made so far, by price class. */
  readonly requests: { readonly reads: number; readonly writes: number };
}

/** The store could not be reached, or refused. The workflow retries an invocation that ends with this name. */
export class StorageError extends Error {
  override readonly name = "StorageError";
}

/** Something that a run needs is gone. */
export class MissingDataError extends Error {
  override readonly name = "MissingDataError";
}

/** How many requests one process keeps in flight. */
export const PARALLEL_REQUESTS = 32;

const READ_ATTEMPTS = 4;

/** Reads again if the bytes were damaged on their way. */
export async function readParsed<T>(
  store: CloudStore,
  key: string,
  parse: (bytes: Uint8Array, key: string) => T,
): Promise<Tagged<T> | undefined> {
  for (let attempt = 1; ; attempt++) {
    try {
      const found = await store.read(key);
      return found && { value: parse(found.value, key), tag: found.tag };
    } catch (error) {
      if (!(error instanceof CorruptDataError)) throw error;
      if (attempt === READ_ATTEMPTS) throw new StorageError(error.message, { cause: error });
    }
  }
}

export async function readData<T>(store: CloudStore, key: string): Promise<T | undefined> {
  return (await readParsed<T>(store, key, decode))?.value;
}

export async function requireData<T>(store: CloudStore, key: string): Promise<T> {
  const data = await readData<T>(store, key);
  if (data === undefined) throw new MissingDataError(`${key} is not in the bucket; it has expired or was removed`);
  return data;
}

export function readJson<T>(store: CloudStore, key: string): Promise<Tagged<T> | undefined> {
  return readParsed(store, key, (bytes) => {
    try {
      return JSON.parse(Buffer.from(bytes).toString()) as T;
    } catch {
      throw new CorruptDataError(`${key} is not JSON`);
    }
  });
}

/** Replaces a JSON document by what `update` makes of it, unless that is undefined. No concurrent update is lost. */
export async function updateJson<T>(
  store: CloudStore,
  key: string,
  update: (current: T | undefined) => T | undefined,
): Promise<void> {
  for (;;) {
    const current = await readJson<T>(store, key);
    const next = update(current?.value);
    if (next === undefined) return;
    if (await store.swap(key, Buffer.from(`${JSON.stringify(next, null, 2)}\n`), current?.tag)) return;
  }
}
