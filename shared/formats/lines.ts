import { describePlace, InputError } from "../model/errors.ts";
import { MAX_LINE_LENGTH } from "./limits.ts";
import { quote } from "./messages.ts";
import { INFINITE_MAGNITUDE, parseNumber, roundToInfinity } from "./numbers.ts";
import { decodeFile, type SourceFile } from "./text.ts";

/** Free fields are separated by blanks. Fixed fields sit in set columns, so names can hold blanks. */
export type Layout = "free" | "fixed";

const WORDS = /\S+/g;

/** A cursor over the lines of an MPS-like file that are neither blank nor comments. */
export class Lines {
  /** The fields of the current line; never empty. */
  fields: string[] = [];
  /** The number of the current line, counting from 1. */
  line = 0;
  /** How many times `next` has been called: how far a parser got. */
  steps = 0;
  readonly warnings: string[] = [];
  #position = 0;
  #raw = "";
  /** The indentation of the first header. Some files indent every line. */
  #margin = Infinity;
  readonly #warned = new Set<string>();

  constructor(
    readonly file: string,
    readonly text: string,
    readonly layout: Layout,
    readonly guessedEncoding: boolean,
  ) {}

  /** Moves on; false at the end of the file. */
  next(): boolean {
    const { text } = this;
    this.steps++;
    while (this.#position < text.length) {
      const from = this.#position;
      const found = text.indexOf("\n", from);
      const to = found < 0 ? text.length : found;
      this.#position = to + 1;
      this.line++;
      if (to === from) continue;
      if (to - from > MAX_LINE_LENGTH) this.failAt(this.line, `the line is longer than ${MAX_LINE_LENGTH} characters`);
      const raw = text.slice(from, to);
      const words = raw.match(WORDS);
      if (words === null || (words[0][0] === "*" && this.#isComment(raw, words[0]))) continue;
      if (this.#margin === Infinity) this.#margin = raw.indexOf(words[0]);
      this.#raw = raw;
      this.fields = (this.layout === "fixed" && fixedFields(raw)) || words;
      // In MPS, a dollar sign by itself in the third field or later starts a comment.
      const comment = this.fields.indexOf("$", 2);
      if (comment > 0) this.fields.length = comment;
      if (this.guessedEncoding && /\P{ASCII}/u.test(this.fields.join(""))) {
        this.warn(
          "encoding",
          "the file is not UTF-8, so names are read as Windows-1252; if they look wrong, convert it",
        );
      }
      return true;
    }
    return false;
  }

  /** Further in than the headers, an asterisk can start a name. */
  #isComment(raw: string, firstWord: string): boolean {
    return raw.indexOf("*") <= this.#margin || /^\*+$/.test(firstWord);
  }

  /** Whether the line starts where headers do. That is a hint only: data lines may start there too. */
  get atMargin(): boolean {
    return this.#raw.indexOf(this.fields[0]) <= this.#margin;
  }

  keyword(index = 0): string {
    return this.fields[index]?.toUpperCase() ?? "";
  }

  /** The fields from one index up to another, as one name. */
  joined(from: number, to?: number): string {
    return this.fields.slice(from, to).join(" ");
  }

  /** A bound, right-hand side or range, which may be infinite. */
  extendedNumber(index: number): number {
    return roundToInfinity(this.#number(index));
  }

  finiteNumber(index: number, role: string): number {
    const value = this.#number(index);
    if (Math.abs(value) < INFINITE_MAGNITUDE) return value;
    return this.fail(`${role} must be below 1e20 in magnitude, but is ${quote(this.fields[index])}`);
  }

  #number(index: number): number {
    const field = this.fields[index];
    const value = parseNumber(field);
    if (!Number.isNaN(value)) return value;
    if (field === undefined) this.fail("a number is missing at the end of the line");
    const hint = /^[+-]?[\d.]*,\d/.test(field) ? "; write a decimal point and no thousands separators" : "";
    return this.fail(`${quote(field)} is not a number${hint}`);
  }

  /** Call on the ENDATA line. What follows it could be a section, and must not be lost unnoticed. */
  expectEnd(): void {
    if (this.next()) this.failAt(this.line, `${quote(this.joined(0))} follows ENDATA`);
  }

  failTruncated(): never {
    if (this.fields.length === 0)
      throw new InputError("the file is empty, or holds only comments", { file: this.file });
    return this.failAt(this.line, "the file ends without ENDATA, so it may be truncated");
  }

  failShape(expected: string): never {
    const section = this.atMargin ? ", which is not a known section either" : "";
    return this.fail(`expected ${expected}, but found ${quote(this.joined(0))}${section}`);
  }

  refuseSection(): never {
    return this.failAt(this.line, `the ${this.keyword()} section is not supported`);
  }

  fail(reason: string): never {
    const cutOff = this.#position > this.text.length && this.keyword() !== "ENDATA";
    return this.failAt(this.line, cutOff ? `${reason} (the file ends within this line: it may be truncated)` : reason);
  }

  failAt(line: number, reason: string): never {
    throw new InputError(reason, { file: this.file, line });
  }

  /** Keeps the first warning on each topic, so that a habit of a file costs one message. */
  warn(topic: string, message: string, line: number = this.line): void {
    if (this.#warned.has(topic)) return;
    this.#warned.add(topic);
    this.warnings.push(`${describePlace({ file: this.file, line })}: ${message}`);
  }
}

/**
 * The fields that are not empty, if the line keeps to the fixed columns: a code in 2-3 and names in 5-12, 15-22 and
 * 40-47. Numbers hold no blanks, so they may stray from theirs.
 */
function fixedFields(raw: string): string[] | undefined {
  const blank = (from: number, to: number): boolean => raw.slice(from, to).trim() === "";
  const name = (from: number, to: number): string[] =>
    blank(from, to) ? [] : [raw.slice(from, to).trim().replace(/\s/g, " ")];
  const words = (from: number, to?: number): string[] => raw.slice(from, to).match(WORDS) ?? [];
  if (!blank(0, 1) || !blank(3, 4) || !blank(12, 14) || !blank(22, 24) || raw.trimEnd().includes("\t"))
    return undefined;
  const rest = blank(38, 39) && blank(47, 49) ? [...words(24, 38), ...name(39, 47), ...words(49)] : words(24);
  return [...name(1, 3), ...name(4, 12), ...name(14, 22), ...rest];
}

/**
 * Parses a file in one layout and, should that fail, in the other: nothing in a file says which it uses. Where both
 * fail, the one that got further has the real fault.
 */
export function parseLines<T>(file: SourceFile, preferred: Layout, parse: (lines: Lines) => T): T {
  const { text: decoded, guessed } = decodeFile(file);
  // The CR of a CRLF is white space like any other, so only a lone CR needs replacing.
  const text = /\r(?![\r\n])/.test(decoded) ? decoded.replace(/\r\n?/g, "\n") : decoded;
  let furthest: { error: InputError; steps: number } | undefined;
  for (const layout of [preferred, preferred === "free" ? "fixed" : "free"] as const) {
    const lines = new Lines(file.name, text, layout, guessed);
    try {
      return parse(lines);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (!furthest || lines.steps > furthest.steps) furthest = { error, steps: lines.steps };
    }
  }
  throw furthest?.error;
}
