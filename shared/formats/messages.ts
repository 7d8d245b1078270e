import { shortList } from "../model/counts.ts";

const LONGEST_QUOTE = 60;
const LONGEST_LIST = 5;

/** Escapes what a terminal would act on or hide. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

/** The user's text, made safe and short enough for a message. */
export function quote(text: string): string {
  return `"${printable(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text)}"`;
}

export function quoteList(names: readonly string[]): string {
  return shortList(names, LONGEST_LIST, quote);
}
