import { createHash } from "node:crypto";
import { Encoder } from "cbor-x";
import { InputError } from "../model/errors.ts";

/**
 * Stored plain data: the bytes "HDGR", the format version (32 bits, little-endian), the SHA-256 of the rest, and the
 * rest in CBOR (RFC 8949) with typed arrays as in RFC 8746.
 */
const MAGIC = Buffer.from("HDGR");
const FORMAT_VERSION = 1;
const DIGEST_AT = 8;
const BODY_AT = 40;

const cbor = new Encoder({ useRecords: false, mapsAsObjects: true, tagUint8Array: true, copyBuffers: true });

/** The bytes are not those that were written. Reading them again may help. */
export class CorruptDataError extends Error {
  override readonly name = "CorruptDataError";
}

const digestOf = (body: Uint8Array): Buffer => createHash("sha256").update(body).digest();

export function encode(data: unknown): Uint8Array {
  const body = cbor.encode(data);
  const version = Buffer.alloc(DIGEST_AT - MAGIC.length);
  version.writeUInt32LE(FORMAT_VERSION);
  return Buffer.concat([MAGIC, version, digestOf(body), body]);
}

/** `source` names the bytes in an error. */
export function decode<T>(bytes: Uint8Array, source = "stored data"): T {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const body = buffer.subarray(BODY_AT);
  if (!MAGIC.equals(buffer.subarray(0, MAGIC.length)) || !digestOf(body).equals(buffer.subarray(DIGEST_AT, BODY_AT))) {
    throw new CorruptDataError(`${source} is damaged, or was not written by Hedgerow`);
  }
  const version = buffer.readUInt32LE(MAGIC.length);
  if (version !== FORMAT_VERSION) {
    throw new InputError(`it has format version ${version}, and this release reads ${FORMAT_VERSION}`, {
      file: source,
    });
  }
  return cbor.decode(body) as T;
}
