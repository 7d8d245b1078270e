import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";

/** The folder of public instances. A suite that needs it fails without it; it is never skipped. */
export function instancePath(name = "") {
  const folder = process.env.HEDGEROW_INSTANCES;
  if (!folder || !existsSync(join(folder, "index.tsv"))) {
    throw new Error("set HEDGEROW_INSTANCES to the folder of public instances (the one that holds index.tsv)");
  }
  return resolve(folder, name);
}

/** The rows of a tab-separated table in that folder, keyed by its header. */
export function instanceTable(file = "index.tsv") {
  const [header, ...rows] = readFileSync(instancePath(file), "utf8")
    .split("\n")
    .filter(Boolean)
    .map((line) => line.split("\t"));
  return rows.map((row) => Object.fromEntries(header.map((name, i) => [name, row[i] ?? ""])));
}
