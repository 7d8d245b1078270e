import { isUtf8 } from "node:buffer";
import { InputError, messageOf } from "../model/errors.ts";
import { describeBytes, MAX_FILE_BYTES, MAX_TEXT_BYTES } from "./limits.ts";

export interface SourceFile {
  /** Used in messages only. */
  readonly name: string;
  readonly bytes: Uint8Array;
}

const PIECE_BYTES = 2 ** 20;
const GZIP_SIGNATURE = "\x1f\x8b";
const OTHER_ARCHIVES = { zip: "PK\x03\x04", bzip2: "1AY&SY", xz: "\xfd7zXZ", zstd: "\x28\xb5\x2f\xfd" };

/** The text of a file that may be gzipped, and in UTF-8, UTF-16 or a legacy code page. Line ends are left alone. */
export function decodeText(file: SourceFile): string {
  return decodeFile(file).text;
}

export interface Decoded {
  readonly text: string;
  /** Whether some of it is in a code page. A file does not say which, so those letters are a guess. */
  readonly guessed: boolean;
}

export function decodeFile(file: SourceFile): Decoded {
  checkFileSize(file.name, file.bytes.length);
  const stored = Buffer.from(file.bytes.buffer, file.bytes.byteOffset, file.bytes.length);
  const bytes = stored.toString("latin1", 0, 2) === GZIP_SIGNATURE ? gunzip(file.name, stored) : stored;
  refuseArchive(file.name, bytes);
  const { text, guessed } = decode(file.name, bytes);
  // Besides the byte-order mark, DOS editors leave a Ctrl-Z at the end.
  return { text: text.slice(text.startsWith("\ufeff") ? 1 : 0, text.endsWith("\x1a") ? -1 : undefined), guessed };
}

export function checkFileSize(file: string, bytes: number): void {
  if (bytes <= MAX_FILE_BYTES) return;
  throw new InputError(`the file has ${describeBytes(bytes)}; the limit is ${describeBytes(MAX_FILE_BYTES)}`, { file });
}

function gunzip(file: string, bytes: Buffer): Buffer {
  // Loaded on demand: most runs never need it, and start-up time counts.
  const { gunzipSync } = process.getBuiltinModule("node:zlib");
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_TEXT_BYTES, chunkSize: 2 ** 18 });
  } catch (cause) {
    const reason =
      (cause as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE"
        ? `the file is over the limit of ${describeBytes(MAX_TEXT_BYTES)} after decompression`
        : `the gzip data is damaged or truncated (${messageOf(cause)})`;
    throw new InputError(reason, { file }, { cause });
  }
}

function refuseArchive(file: string, bytes: Buffer): void {
  const head = bytes.toString("latin1", 0, 10);
  for (const [format, signature] of Object.entries(OTHER_ARCHIVES)) {
    // bzip2 opens with plain letters, so it is told by the signature of its first block.
    if (head.startsWith(signature, head.startsWith("BZh") ? 4 : 0)) {
      throw new InputError(`the file is compressed with ${format}; unpack it, or use gzip`, { file });
    }
  }
}

function decode(file: string, bytes: Buffer): Decoded {
  const wide = utf16Encoding(bytes);
  if (wide && bytes.length % 2 === 1) {
    throw new InputError("the file is binary, or UTF-16 that is cut off within a character", { file });
  }
  const text = wide && new TextDecoder(wide).decode(bytes);
  if (text ? text.includes("\0") : bytes.includes(0)) {
    throw new InputError("the file holds zero bytes, so it is not text in UTF-8, UTF-16 or a code page", { file });
  }
  if (text !== undefined) return { text, guessed: false };
  return isUtf8(bytes)
    ? { text: bytes.toString("utf8"), guessed: false }
    : { text: decodeLegacy(bytes), guessed: true };
}

/** Without a byte-order mark, UTF-16 shows in the zero half of its first character, which is ASCII in our formats. */
function utf16Encoding([first, second]: Buffer): string | undefined {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return "utf-16be";
  return undefined;
}

/** Decides for each run of non-ASCII bytes, so that one comment in a code page does not garble names in UTF-8. */
function decodeLegacy(bytes: Buffer): string {
  const windows = new TextDecoder("windows-1252");
  const decodeRun = (run: string): string => {
    const part = Buffer.from(run, "latin1");
    // Without `stream`, some Node releases decode Windows-1252 as Latin-1.
    return isUtf8(part) ? part.toString("utf8") : windows.decode(part, { stream: true });
  };
  // In pieces that split no run, because replace() holds all its matches at once.
  let text = "";
  for (let from = 0, to = 0; from < bytes.length; from = to) {
    to = from + PIECE_BYTES;
    while (to < bytes.length && bytes[to] >= 0x80) to++;
    text += bytes.toString("latin1", from, to).replace(/[\x80-\xff]+/g, decodeRun);
  }
  return text;
}
