import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { InputError } from "../../../shared/model/errors.ts";
import { RandomStream } from "../../../shared/model/random.ts";
import { CHAIN, EXTENSIONS, fixture, parse } from "./support.ts";

const CASES = 4000;
const WORDS =
  `0 -1 1e30 -1e30 1e19 1e-320 inf NaN 0x1 . * $ __proto__ \x1b[0m é N L G E UP LO FX FR MI BV UI SC SI BL BDU
  BDL ROOT RHS RANGES BOUNDS ROWS COLUMNS QMATRIX OBJSENSE OBJNAME MAX ENDATA PERIODS EXPLICIT INDEP BLOCKS SCENARIOS
  ADD MULTIPLY NORMAL GAMMA 'MARKER' 'INTORG'`.split(/\s+/);

const TRIPLES = {
  bakery: fixture("bakery"),
  dam: fixture("dam"),
  chain: {
    ...CHAIN,
    stoch: `STOCH CHAIN
INDEP NORMAL ADD
 RHS COST 0 T2 1
BLOCKS DISCRETE MULTIPLY
 BL K T2 1
 Y BDU 2
 X COST 2 D 3
SCENARIOS
 SC S ROOT 0.5 T1
 RHS A 1 D 2
 SC T S 0.5 T3
 FX BND Z 1
 RHS D 2 F 3
ENDATA
`,
  },
};

function mutate(text, names, below) {
  const pick = (items) => items[below(items.length)];
  const lines = text.split("\n");
  const at = below(lines.length);
  const parts = lines[at].split(/(\s+)/);
  const replaceWord = (word) => {
    const part = 2 * below(Math.ceil(parts.length / 2));
    lines[at] = parts.with(part, word.padEnd(parts[part].length)).join("");
  };
  pick([
    () => lines.splice(at, 1),
    () => lines.splice(at, 0, pick(lines)),
    () => lines.splice(below(lines.length), 0, ...lines.splice(at, 1)),
    () => lines.splice(at, 0, pick(WORDS)),
    () => lines.splice(at, 2, lines.slice(at, at + 2).join(" ")),
    () => lines.splice(at, 1, lines[at].replace(/-?\d+\.?\d*(?= |$)/, pick(WORDS.slice(0, 7)))),
    () => replaceWord(pick(WORDS)),
    () => replaceWord(pick(names)),
    () => replaceWord(""),
  ])();
  return lines.join("\n");
}

function damage(text, below) {
  const bytes = [Buffer.from(text), Buffer.from(text, "utf16le"), gzipSync(text)][below(3)];
  bytes[below(bytes.length)] = below(256);
  return bytes;
}

it.each(Object.keys(TRIPLES))("every mutation of %s ends in a sound model or a clear error", (name) => {
  const original = TRIPLES[name];
  const names = Object.values(original).join(" ").split(/\s+/);
  let accepted = 0;
  for (let seed = 0; seed < CASES; seed++) {
    const stream = new RandomStream(seed);
    const below = (size) => Math.floor(stream.next() * size);
    const files = { ...original };
    const anyRole = () => Object.keys(EXTENSIONS)[below(3)];
    for (let count = below(3); count >= 0; count--) {
      const role = anyRole();
      files[role] = mutate(files[role], names, below);
    }
    if (below(8) === 0) {
      const role = anyRole();
      files[role] = damage(files[role], below);
    }
    try {
      // parse() checks the invariants.
      parse(files, { probabilities: [undefined, "normalize", "as-written"][below(3)] });
      accepted++;
    } catch (cause) {
      if (!(cause instanceof InputError)) throw new Error(`seed ${seed}: ${JSON.stringify(files)}`, { cause });
      expect(cause.message, `seed ${seed}`).toMatch(/^m\.(cor|tim|sto)(:\d+)?: \P{Cc}{10,400}$/u);
    }
  }
  expect(accepted).toBeGreaterThan(CASES / 20);
  expect(accepted).toBeLessThan(CASES / 2);
});
