import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { METHODS } from "../../../shared/methods/registry.ts";

const folder = import.meta.dirname;
const suites = readdirSync(folder).map((name) => readFileSync(join(folder, name), "utf8"));

it.each(METHODS)("$name has a conformance suite", ({ name }) => {
  expect(suites.filter((text) => text.replace(/\s/g, "").includes(`conforms("${name}"`))).not.toEqual([]);
});
