import { createHash } from "node:crypto";
import { modelOf, range } from "./random-models.ts";

/**
 * Products are bought at 1 before their demand is known, and sold at lowestPrice + k. Each has `outcomes` equally likely
 * demands, scale × (1, 2, …), and they move together. So the optimum has a closed form; by default it is unique.
 */
export function newsvendor({ products = 2, outcomes = 7, scale = 10, lowestPrice = 3 } = {}) {
  const items = range(products).map((k) => ({ k, price: lowestPrice + k }));
  const demands = range(outcomes).map((s) => scale * (s + 1));
  const lines = {
    core: [
      ...[
        "NAME newsvendor",
        "ROWS",
        " N cost",
        " L budget",
        ...items.flatMap(({ k }) => [` L stock${k}`, ` L demand${k}`]),
      ],
      "COLUMNS",
      ...items.flatMap(({ k }) => [` buy${k} cost 1 budget 1`, ` buy${k} stock${k} -1`]),
      ...items.flatMap(({ k, price }) => [` sell${k} cost ${-price} stock${k} 1`, ` sell${k} demand${k} 1`]),
      ...["RHS", " RHS budget 1000000", ...items.map(({ k }) => ` RHS demand${k} ${scale}`)],
    ],
    time: ["TIME newsvendor", "PERIODS", " buy0 budget now", " sell0 stock0 later"],
    stoch: [
      ...["STOCH newsvendor", "BLOCKS DISCRETE"],
      ...demands.flatMap((demand) => [
        ` BL day later ${1 / outcomes}`,
        ...items.map(({ k }) => `  RHS demand${k} ${demand}`),
      ]),
    ],
  };
  const costOf = (price, bought) =>
    bought - (price * demands.reduce((sum, d) => sum + Math.min(d, bought), 0)) / outcomes;
  const optimum = items.reduce((sum, { price }) => sum + Math.min(...demands.map((d) => costOf(price, d))), 0);
  const text = (part) => `${part.join("\n")}\nENDATA\n`;
  const files = { "news.cor": text(lines.core), "news.tim": text(lines.time), "news.sto": text(lines.stoch) };
  return { model: modelOf(lines), optimum, files, checksums: checksumsOf(files) };
}

/** As `sha256sum` prints them. */
export const checksumsOf = (files) =>
  Object.entries(files)
    .map(([name, content]) => `${createHash("sha256").update(content).digest("hex")}  ${name}\n`)
    .join("");
