import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, it } from "vitest";
import { powerExample, runProgram, scratchFolder } from "../support/cli.ts";
import { expectClose } from "../support/oracle.ts";

const scratch = scratchFolder();
const clone = join(scratch, "clone");
// The settings of the npm that runs these tests must not reach the ones that they start.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local|command)/.test(name)),
);

async function succeed(cwd, command, ...args) {
  const { code, stdout, stderr } = await runProgram(command, args, { cwd, env });
  expect(code, `${command} ${args.join(" ")}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

/** A repository of the files as they are now, so that what is tested need not be committed yet. */
beforeAll(async () => {
  const files = await succeed(".", "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\0").filter(existsSync)) cpSync(file, join(clone, file));
  await succeed(clone, "git", "init", "--quiet");
  await succeed(clone, "git", "add", ".");
  await succeed(clone, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "Test");
});

it("npm start installs, builds and solves in a fresh clone", async () => {
  expect(await succeed(clone, "npm", "start")).toMatch(/Status +optimal[\s\S]*Scenarios +2,000/);
});

async function packed() {
  await succeed(clone, "node", "scripts/setup.mjs");
  await succeed(clone, "npm", "pack", "--pack-destination", scratch);
  return join(
    scratch,
    readdirSync(scratch).find((name) => name.endsWith(".tgz")),
  );
}

describe.each([
  ["a packed file", packed],
  ["a git URL", () => `git+${pathToFileURL(clone)}`],
])("installed from %s", (name, source) => {
  const project = join(scratch, name);
  const farmer = "node_modules/hedgerow/examples/farmer";
  const script = (code) => succeed(project, "node", "--input-type=module", "--eval", code);

  beforeAll(async () => {
    mkdirSync(project);
    writeFileSync(join(project, "package.json"), '{ "private": true, "type": "module" }');
    await succeed(project, "npm", "install", "--prefer-offline", await source());
  });

  it("has a command that solves, by HiGHS too", async () => {
    for (const method of ["l-shaped", "extensive"]) {
      const stdout = await succeed(
        project,
        "node_modules/.bin/hedgerow",
        "solve",
        farmer,
        "--method",
        method,
        "--json",
      );
      expectClose(JSON.parse(stdout).objective, -108390);
    }
  });

  it("has a library that solves on threads, with checkpoints", async () => {
    const model = JSON.stringify(await powerExample(scratch, 3, 20));
    const stdout = await script(`import { readModel, solve } from "hedgerow";
      console.log((await solve(await readModel(${model}), { threads: 2, checkpoint: "run" })).status);`);
    expect(stdout).toBe("optimal\n");
  });

  it("has types that need no other package", async () => {
    writeFileSync(
      join(project, "use.ts"),
      `import { readModel, type Result, solve } from "hedgerow";
       export const result: Result = await solve(await readModel("model"), { gap: 1e-4 });
       // @ts-expect-error: a gap is a number
       await solve(await readModel("model"), { gap: "small" });`,
    );
    const tsc = resolve("node_modules/typescript/bin/tsc");
    expect(await succeed(project, "node", tsc, "--noEmit", "--strict", "--module", "nodenext", "use.ts")).toBe("");
  });

  it("has a construct that brings its own handlers", async () => {
    for (const peer of ["aws-cdk-lib", "constructs"])
      symlinkSync(resolve("node_modules", peer), join(project, "node_modules", peer));
    const stdout = await script(`import { App, Stack } from "aws-cdk-lib";
      import { Hedgerow } from "hedgerow/cdk";
      const app = new App({ outdir: "out" });
      new Hedgerow(new Stack(app, "Test"), "Solver");
      app.synth();`);
    expect(stdout).toBe("");
    const assets = readdirSync(join(project, "out"), { recursive: true }).join();
    for (const file of ["master.mjs", "worker.mjs", "highs.wasm", "engine.wasm"]) expect(assets).toContain(file);
  });
});
