import { closeSync, openSync, writeFileSync } from "node:fs";

const CHUNK_CHARACTERS = 1 << 20;

/** Writes in chunks, because an extensive form can be longer than the longest string. */
export function writeLines(path: string, lines: Iterable<string>): void {
  const file = openSync(path, "w");
  try {
    let chunk = "";
    for (const line of lines) {
      chunk += `${line}\n`;
      if (chunk.length < CHUNK_CHARACTERS) continue;
      writeFileSync(file, chunk);
      chunk = "";
    }
    writeFileSync(file, chunk);
  } finally {
    closeSync(file);
  }
}
