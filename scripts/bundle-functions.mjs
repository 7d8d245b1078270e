// Bundles the Lambda handlers into dist/lambda/, so that the construct needs no bundler where it is installed.
import { copyFileSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { build } from "esbuild";

const OUT = "dist/lambda";
const KERNELS = "dist/shared/subproblem";

await build({
  entryPoints: {
    master: "functions/master.ts",
    worker: "functions/worker.ts",
    "thread-entry": "shared/methods/thread-entry.ts",
  },
  outdir: OUT,
  outExtension: { ".js": ".mjs" },
  bundle: true,
  platform: "node",
  target: "node20",
  format: "esm",
  // The SDK's ES modules can be shaken down to the few commands in use.
  mainFields: ["module", "main"],
  // An optional native addon, built for the machine that installed it.
  external: ["cbor-extract"],
  minifyWhitespace: true,
  minifySyntax: true,
  banner: {
    js: 'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
  },
  logLevel: "warning",
});

copyFileSync(createRequire(import.meta.url).resolve("highs/runtime"), join(OUT, "highs.wasm"));
for (const name of readdirSync(KERNELS)) if (name.endsWith(".wasm")) copyFileSync(join(KERNELS, name), join(OUT, name));
