import { ROLES, SOF_EXTENSION } from "../formats/file-names.ts";
import { describeBytes, MAX_FILE_BYTES } from "../formats/limits.ts";
import { classifyFileName, parseSmps, type ReadOptions, type SourceFile } from "../formats/smps.ts";
import { parseSof } from "../formats/sof/parse.ts";
import { decodeText } from "../formats/text.ts";
import { InputError } from "../model/errors.ts";
import type { Model } from "../model/model.ts";
import { sha256 } from "./keys.ts";
import type { Location } from "./protocol.ts";
import { type CloudStore, type Entry, readParsed } from "./store.ts";

/** In the format of `sha256sum`. It says which versions of the three files belong together. */
export const CHECKSUMS = "SHA256SUMS";

/** The folder's files are not, or not yet, those that its checksums name. */
export class IncompleteUploadError extends Error {
  override readonly name = "IncompleteUploadError";
}

/**
 * Reads the SMPS triple or the StochOptFormat file in a folder of S3. Where there are checksums, it is the one that they
 * name. A StochOptFormat file may also be named itself.
 */
export async function readSource(store: CloudStore, { bucket, key }: Location): Promise<Source> {
  if (SOF_EXTENSION.test(key)) {
    const entry = (await store.entries(key)).find((each) => each.key === key);
    if (!entry) throw new InputError("there is no such file", { file: `s3://${bucket}/${key}` });
    const file = await fetchFile(store, entry, `s3://${bucket}/${key}`);
    return { parse: (options) => parseSof(file, options) };
  }
  const folder = key.endsWith("/") ? key : `${key}/`;
  const address = `s3://${bucket}/${folder}`;
  const entries = new Map((await store.entries(folder)).map((entry) => [entry.key.slice(folder.length), entry]));
  const fetch = (name: string): Promise<SourceFile> => fetchFile(store, entries.get(name), address + name);
  const listed = entries.get(CHECKSUMS);
  const text = listed && decodeText(await fetch(CHECKSUMS));
  const sums = text === undefined ? undefined : parseChecksums(text);
  const names = modelAmong([...(sums ?? entries).keys()], sums ? address + CHECKSUMS : address);
  const [core, time, stoch] = await Promise.all(
    names.map(async (name) => {
      const file = await fetch(name);
      if (!sums || sums.get(name) === sha256(file.bytes)) return file;
      throw new IncompleteUploadError(`${file.name} does not match ${CHECKSUMS}`);
    }),
  );
  return {
    upload: listed && { modified: listed.modified, digest: sha256(text as string) },
    parse: (options) => (time ? parseSmps({ core, time, stoch }, options) : parseSof(core, options)),
  };
}

export interface Source {
  /** When the checksums were uploaded, as Date.now() counts, and their own digest. */
  readonly upload?: { readonly modified: number; readonly digest: string };
  parse(options: ReadOptions): Model;
}

export async function hasChecksums(store: CloudStore, folder: string): Promise<boolean> {
  return (await store.entries(folder + CHECKSUMS)).some(({ key }) => key === folder + CHECKSUMS);
}

async function fetchFile(store: CloudStore, entry: Entry | undefined, name: string): Promise<SourceFile> {
  if (entry && entry.size > MAX_FILE_BYTES) {
    throw new InputError(`it is larger than ${describeBytes(MAX_FILE_BYTES)}`, { file: name });
  }
  const found = entry && (await readParsed(store, entry.key, (bytes) => bytes));
  if (!found) throw new IncompleteUploadError(`${name} is missing`);
  return { name, bytes: found.value };
}

/** By file name, without any folders that the name had where the checksums were made. */
function parseChecksums(text: string): Map<string, string> {
  const lines = text.matchAll(/^([0-9a-f]{64})[ \t]+\*?(?:.*[/\\])?(.+)$/gim);
  return new Map(Array.from(lines, ([, digest, name]) => [name.trim(), digest.toLowerCase()]));
}

function modelAmong(names: readonly string[], place: string): string[] {
  const visible = names.filter((name) => !name.includes("/") && !name.startsWith("."));
  const sofs = visible.filter((name) => SOF_EXTENSION.test(name));
  if (sofs.length > 0 && !visible.some(classifyFileName)) {
    if (sofs.length === 1) return sofs;
    throw new InputError(`expected one .sof.json file, but found ${sofs.length}`, { file: place });
  }
  return ROLES.map((role) => {
    const found = visible.filter((name) => classifyFileName(name)?.role === role);
    if (found.length === 1) return found[0];
    throw new InputError(`expected one ${role} file, but found ${found.length}`, { file: place });
  });
}
