import { readdirSync, readFileSync, type Stats, statSync } from "node:fs";
import { InputError, messageOf } from "../model/errors.ts";
import { printable } from "./messages.ts";
import { checkFileSize, type SourceFile } from "./text.ts";

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder",
  ENOTDIR: "there is no such file or folder",
  EACCES: "permission to read it is denied",
  ELOOP: "its symbolic links form a loop",
  ENAMETOOLONG: "the name is too long",
};

/** Runs a file system call, and turns its failure into bad input. */
function attempt<T>(path: string, call: () => T): T {
  try {
    return call();
  } catch (cause) {
    const reason = CAUSES[(cause as NodeJS.ErrnoException).code ?? ""] ?? printable(messageOf(cause));
    throw new InputError(reason, { file: printable(path) }, { cause });
  }
}

/** Nothing if the path does not exist. */
export function inspectPath(path: string): Stats | undefined {
  return attempt(path, () => statSync(path, { throwIfNoEntry: false }));
}

export function listFolder(path: string): string[] {
  return attempt(path, () => readdirSync(path)).sort();
}

/** Checks kind and size first: a pipe would never end, and a huge file would fill the memory. */
export function readSourceFile(path: string): SourceFile {
  const name = printable(path);
  const stats = attempt(path, () => statSync(path));
  if (!stats.isFile()) throw new InputError("this is not a regular file", { file: name });
  checkFileSize(name, stats.size);
  return { name, bytes: attempt(path, () => readFileSync(path)) };
}
