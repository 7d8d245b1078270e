import {
  DeleteObjectsCommand,
  GetObjectCommand,
  PutObjectCommand,
  type PutObjectCommandInput,
  paginateListObjectsV2,
  S3Client,
} from "@aws-sdk/client-s3";
import { messageOf } from "../model/errors.ts";
import { CorruptDataError } from "../rounds/codec.ts";
import { type CloudStore, type Entry, StorageError, type Tagged } from "./store.ts";

const KEYS_PER_DELETE = 1000;

/** The SDK retries throttling, server errors and stalled connections, with jitter. */
export function openS3(): S3Client {
  return new S3Client({
    maxAttempts: 6,
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000 },
    // An emulator has no host name per bucket.
    forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL),
  });
}

export class S3Store implements CloudStore {
  readonly requests = { reads: 0, writes: 0 };
  readonly #client: S3Client;
  readonly #bucket: string;

  constructor(client: S3Client, bucket: string) {
    this.#client = client;
    this.#bucket = bucket;
  }

  async read(key: string): Promise<Tagged<Uint8Array> | undefined> {
    this.requests.reads++;
    const command = new GetObjectCommand({ Bucket: this.#bucket, Key: key });
    const response = await this.#client.send(command).catch(this.#fail("read", key, ["NoSuchKey"]));
    if (!response?.Body) return undefined;
    // The SDK checks the object's checksum as the body arrives, but does not retry from here.
    const value = await response.Body.transformToByteArray().catch((error: unknown) => {
      throw new CorruptDataError(`s3://${this.#bucket}/${key} did not arrive intact: ${messageOf(error)}`);
    });
    return { value, tag: response.ETag as string };
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    await this.#write({ Key: key, Body: bytes }, []);
  }

  async create(key: string, bytes: Uint8Array): Promise<boolean> {
    return (await this.swap(key, bytes, undefined)) !== undefined;
  }

  swap(key: string, bytes: Uint8Array, tag: string | undefined): Promise<string | undefined> {
    const condition = tag === undefined ? { IfNoneMatch: "*" } : { IfMatch: tag };
    // A 409, from two writes in flight at once, does not tell who won. It is an error, so that the step is retried.
    return this.#write({ Key: key, Body: bytes, ...condition }, ["PreconditionFailed", "NoSuchKey"]);
  }

  async entries(prefix: string): Promise<Entry[]> {
    const entries: Entry[] = [];
    const pages = paginateListObjectsV2({ client: this.#client }, { Bucket: this.#bucket, Prefix: prefix });
    try {
      for await (const { Contents = [] } of pages) {
        this.requests.writes++;
        for (const { Key = "", Size = 0, LastModified } of Contents) {
          entries.push({ key: Key, size: Size, modified: Number(LastModified) });
        }
      }
    } catch (error) {
      this.#fail("list", prefix)(error);
    }
    return entries;
  }

  /** Deleting is free, so it is not counted. */
  async remove(keys: readonly string[]): Promise<void> {
    for (let from = 0; from < keys.length; from += KEYS_PER_DELETE) {
      const Objects = keys.slice(from, from + KEYS_PER_DELETE).map((Key) => ({ Key }));
      const command = new DeleteObjectsCommand({ Bucket: this.#bucket, Delete: { Objects, Quiet: true } });
      await this.#client.send(command).catch(this.#fail("remove", keys[from]));
    }
  }

  async #write(input: Omit<PutObjectCommandInput, "Bucket">, lost: readonly string[]): Promise<string | undefined> {
    this.requests.writes++;
    const ContentType = input.Key?.endsWith(".json") ? "application/json" : undefined;
    const command = new PutObjectCommand({ Bucket: this.#bucket, ContentType, ...input });
    return (await this.#client.send(command).catch(this.#fail("write", input.Key as string, lost)))?.ETag;
  }

  #fail(verb: string, key: string, expected: readonly string[] = []): (error: unknown) => undefined {
    return (error) => {
      if (expected.includes((error as Error).name)) return undefined;
      throw new StorageError(`could not ${verb} s3://${this.#bucket}/${key}: ${messageOf(error)}`, { cause: error });
    };
  }
}
