import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect, it } from "vitest";
import { runProgram, scratchFolder } from "../support/cli.ts";

const root = scratchFolder();
const FORBIDDEN = [
  ["shared/model/a.ts", "../rounds/method.ts"],
  ["shared/formats/mps/b.ts", "../../subproblem/highs.ts"],
  ["shared/rounds/c.ts", "../methods/registry.ts"],
  ["shared/methods/benders/d.ts", "../../cloud/client.ts"],
  ["shared/methods/benders/e.ts", "node:worker_threads"],
  ["shared/methods/f.ts", "highs"],
  ["shared/methods/g.ts", "../local.ts"],
  ["shared/analysis/h.ts", "../../cli/output.ts"],
  ["shared/i.ts", "@aws-sdk/client-s3"],
];

it("the linter refuses imports against the direction of the layers, and no others", async () => {
  copyFileSync("biome.json", join(root, "biome.json"));
  for (const [file, target] of [...FORBIDDEN, ["shared/methods/allowed.ts", "../rounds/method.ts"]]) {
    mkdirSync(join(root, dirname(file)), { recursive: true });
    writeFileSync(join(root, file), `export { thing } from "${target}";\n`);
  }
  const biome = resolve("node_modules/@biomejs/biome/bin/biome");
  const { stdout } = await runProgram(process.execPath, [biome, "lint", "--vcs-enabled=false", "--reporter=github"], {
    cwd: root,
  });
  const refused = [...stdout.matchAll(/noRestrictedImports,file=(?:.*?\/)?(shared\/[^,]+)/g)].map(([, file]) => file);
  expect(refused.sort()).toEqual(FORBIDDEN.map(([file]) => file).sort());
});
