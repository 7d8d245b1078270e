import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { MAX_FILE_BYTES, MAX_LINE_LENGTH, MAX_TEXT_BYTES } from "../../../shared/formats/limits.ts";
import { decodeText } from "../../../shared/formats/text.ts";
import { EXTENSIONS, fixture, mps, parse, refusal } from "./support.ts";

const utf16 = (text) => Buffer.from(text, "utf16le");
const decode = (bytes) => decodeText({ name: "f", bytes });
const everyFile = (texts, change) =>
  Object.fromEntries(Object.entries(texts).map(([role, text]) => [role, change(text)]));
const KEYWORDS =
  /\b(NAME|OBJSENSE|MAX|ROWS|COLUMNS|RHS|RANGES|BOUNDS|QUADOBJ|ENDATA|TIME|PERIODS|(IM|EX)PLICIT|STOCH|INDEP|BLOCKS|SCENARIOS|DISCRETE|UNIFORM|MULTIPLY|MARKER|INTORG|INTEND|ROOT|N|L|E|UP|BL|SC)\b/g;

const SPELLINGS = {
  "a byte-order mark": (text) => `\ufeff${text}`,
  "UTF-16 LE": (text) => utf16(`\ufeff${text}`),
  "UTF-16 BE": (text) => utf16(`\ufeff${text}`).swap16(),
  "UTF-16 LE without a mark": utf16,
  "UTF-16 BE without a mark": (text) => utf16(text).swap16(),
  "a comment in a code page": (text) => Buffer.from(`* caf\xe9 \x85\n${text}`, "latin1"),
  CR: (text) => text.replaceAll("\n", "\r"),
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  "mixed line ends": (text) => text.replace("\n", "\r\n").replace("0\n", "0\r"),
  "blank lines, comments and trailing blanks": (text) => text.replaceAll("\n", " \t\n\n*note\n  \n"),
  "no final newline": (text) => text.trimEnd(),
  "a final Ctrl-Z": (text) => `${text}\x1a`,
  "lower-case keywords": (text) => text.replace(KEYWORDS, (word) => word.toLowerCase()),
  "no-break spaces": (text) => text.replaceAll(" ", "\xa0"),
  gzip: (text) => gzipSync(text),
  "gzipped UTF-16": (text) => gzipSync(utf16(`\ufeff${text}`)),
};

const FREE_SPELLINGS = {
  tabs: (text) => text.replace(/ +/g, "\t"),
  "no indentation": (text) => text.replace(/^ +/gm, ""),
  "every line indented": (text) => text.replaceAll("ENDATA", "*note\nENDATA").replace(/^/gm, "  "),
};

describe.each([
  ["bakery", { ...SPELLINGS, ...FREE_SPELLINGS }],
  ["dam", SPELLINGS],
])("%s", (name, spellings) => {
  const texts = fixture(name);

  it.each(Object.keys(spellings))("is the same model with %s", (spelling) => {
    expect(parse(everyFile(texts, spellings[spelling]))).toEqual(parse(texts));
  });

  it.each(Object.keys(EXTENSIONS))("is refused wherever its %s file is cut off", (role) => {
    const whole = texts[role].trimEnd();
    for (let length = 0; length < whole.length; length++) {
      const message = refusal(() => parse({ ...texts, [role]: whole.slice(0, length) }));
      expect(message).toMatch(new RegExp(`^m.${EXTENSIONS[role]}:.*(truncated|empty)`));
    }
  });
});

describe("line numbers", () => {
  it.each(["\n", "\r\n", "\r"])("count lines that end in %j", (end) => {
    expect(refusal(() => mps(["ROWS", "", "* note", " Q R", ""].join(end)))).toMatch(/^m.mps:4: /);
  });

  it("point at the fault in a fixed-format file, not at its first blank in a name", () => {
    const texts = fixture("dam");
    expect(refusal(() => parse({ ...texts, core: texts.core.replace("8.0", "8.o") }))).toBe(
      'm.cor:18: "8.o" is not a number',
    );
  });
});

it("warns when it has to guess the code page of a name", () => {
  const { columnNames, warnings } = mps(Buffer.from("ROWS\n N COST\nCOLUMNS\n caf\xe9 COST 1\nENDATA", "latin1"));
  expect([columnNames, warnings]).toEqual([["café"], [expect.stringMatching(/^m.mps:4: .*Windows-1252/)]]);
});

describe("decodeText", () => {
  it("reads Windows-1252 only where the bytes are not UTF-8", () => {
    expect(decode(Buffer.concat([Buffer.from("caf\xe9 \x80\n", "latin1"), Buffer.from("Größe")]))).toBe(
      "café €\nGröße",
    );
  });

  it("reads only its part of a larger buffer", () => {
    expect(decode(new TextEncoder().encode("abcd").subarray(1, 3))).toBe("bc");
  });

  it.each([
    [gzipSync("ROWS\n".repeat(50)).subarray(0, 20), /gzip data is damaged or truncated/],
    [Buffer.from("PK\x03\x04"), /compressed with zip/],
    [Buffer.from("BZh91AY&SY"), /compressed with bzip2/],
    [Buffer.from("ROWS\0\0"), /zero bytes/],
    [utf16("ROWS").subarray(0, 7), /cut off/],
  ])("refuses what is not text (case %#)", (bytes, message) => {
    expect(refusal(() => decode(bytes))).toMatch(message);
  });
});

describe("limits", () => {
  it("bound the file", () => {
    expect(refusal(() => decode(new Uint8Array(MAX_FILE_BYTES + 1)))).toMatch(/the limit is 256 MiB/);
  });

  it("bound what a small gzip file unpacks to", () => {
    const members = new Array(MAX_TEXT_BYTES / 2 ** 20 + 1).fill(gzipSync(Buffer.alloc(2 ** 20, " ")));
    expect(refusal(() => decode(Buffer.concat(members)))).toMatch(/256 MiB after decompression/);
  });

  it("bound a line", () => {
    expect(refusal(() => mps(`ROWS\n${"x".repeat(MAX_LINE_LENGTH + 1)}`))).toMatch(/^m.mps:2: the line is longer than/);
  });
});
