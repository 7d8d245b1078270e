/** Named bytes that outlive a process. Keys are paths with `/` between their parts. */
export interface Store {
  /** Undefined if there is no such key. */
  read(key: string): Promise<Tagged<Uint8Array> | undefined>;
  /** A reader sees the old bytes or the new ones, never a part. */
  put(key: string, bytes: Uint8Array): Promise<void>;
  /** Writes only if the key is new, and says whether it did. Of several writers at once, one wins. */
  create(key: string, bytes: Uint8Array): Promise<boolean>;
  /** Keys that do not exist are passed over. */
  remove(keys: readonly string[]): Promise<void>;
}

export interface Tagged<T> {
  readonly value: T;
  /** Changes whenever the bytes do. */
  readonly tag: string;
}
