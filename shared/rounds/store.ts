/** Named bytes that outlive a process. Keys are paths with `/` between their parts. */
export interface Store {
  /** Undefined if there is no such key. */
  get(key: string): Promise<Uint8Array | undefined>;
  /** A reader sees the old bytes or the new ones, never a part. */
  put(key: string, bytes: Uint8Array): Promise<void>;
  /** Writes only if the key is new, and says whether it did. Of several writers at once, one wins. */
  create(key: string, bytes: Uint8Array): Promise<boolean>;
  /** All keys that start with the prefix, in ascending order. */
  list(prefix: string): Promise<string[]>;
  /** Keys that do not exist are passed over. */
  remove(keys: readonly string[]): Promise<void>;
}
