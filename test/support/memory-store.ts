import { createHash } from "node:crypto";

/** A bucket's objects, which any number of stores share. */
export class MemoryBucket {
  objects = new Map();
  #clock = 0;

  keys(prefix = "") {
    return [...this.objects.keys()].filter((key) => key.startsWith(prefix)).sort();
  }

  /** As in S3, the tag is a digest of the bytes. No two writes have the same time. */
  write(key, content) {
    const bytes = Buffer.from(content);
    this.#clock = Math.max(this.#clock + 1, Date.now());
    const tag = createHash("md5").update(bytes).digest("hex");
    this.objects.set(key, { bytes, tag, modified: this.#clock });
    return tag;
  }

  json(key) {
    return this.objects.has(key) ? JSON.parse(this.objects.get(key).bytes) : undefined;
  }

  /** A CloudStore. `around(request, perform)` stands between it and the objects, and may delay or spoil a request. */
  store(around = (_request, perform) => perform()) {
    const requests = { reads: 0, writes: 0 };
    const request = async (verb, key, perform) => {
      if (verb !== "remove") requests[verb === "read" ? "reads" : "writes"]++;
      return around({ verb, key }, perform);
    };
    const swap = (key, bytes, tag) =>
      request("write", key, () => (this.objects.get(key)?.tag === tag ? this.write(key, bytes) : undefined));
    return {
      requests,
      swap,
      create: async (key, bytes) => (await swap(key, bytes, undefined)) !== undefined,
      put: (key, bytes) => request("write", key, () => void this.write(key, bytes)),
      read: (key) =>
        request("read", key, () => {
          const object = this.objects.get(key);
          return object && { value: Buffer.from(object.bytes), tag: object.tag };
        }),
      entries: (prefix) =>
        request("list", prefix, () =>
          this.keys(prefix).map((key) => {
            const { bytes, modified } = this.objects.get(key);
            return { key, size: bytes.length, modified };
          }),
        ),
      remove: (keys) =>
        request("remove", keys[0], () => {
          for (const key of keys) this.objects.delete(key);
        }),
    };
  }
}
