import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, it } from "vitest";
import { readModel, solve } from "../../../shared/index.ts";
import { prepareJob } from "../../../shared/methods/job.ts";
import { CorruptDataError, decode, encode } from "../../../shared/rounds/codec.ts";
import { TaskPool } from "../../../shared/rounds/threads.ts";
import { powerExample, scratchFolder } from "../../support/cli.ts";
import { expectClose } from "../../support/oracle.ts";
import { range } from "../../support/random-models.ts";

const scratch = scratchFolder();

describe("the power planning example", async () => {
  const model = await readModel(await powerExample(scratch, 3, 20));

  it("has the very same result on any number of threads", async () => {
    const [one, four] = [await solve(model, { threads: 1 }), await solve(model, { threads: 4 })];
    expect(one.status).toBe("optimal");
    expect({ ...four, seconds: 0 }).toEqual({ ...one, seconds: 0 });
  });

  it("has the extensive form's optimum on a sample, whichever way it starts", async () => {
    const truth = await solve(model, { sample: 100, method: "extensive" });
    for (const start of ["samples", "mean-value"]) {
      expectClose((await solve(model, { sample: 100, methodOptions: { start } })).objective, truth.objective);
    }
  });

  it("stops at once for a signal that is already aborted", async () => {
    expect(await solve(model, { signal: AbortSignal.abort() })).toMatchObject({
      status: "limit",
      rounds: 0,
      objective: null,
    });
  });
});

describe("a task pool", async () => {
  const job = prepareJob(await readModel("examples/farmer"), {}, 0);
  const entry = join(scratch, "entry.mjs");
  const built = (path) => JSON.stringify(pathToFileURL(resolve("dist/shared", path)).href);
  writeFileSync(
    entry,
    `import { serveTasks } from ${built("rounds/thread-server.js")};
     import { NumericalError } from ${built("model/errors.js")};
     async function run(action, input, carry = Int32Array.of(0)) {
       if (action === "fail") throw new NumericalError("singular", "NAME dump");
       if (action === "exit") process.exit(7);
       while (action === "hang");
       carry[0] += input;
       return { reply: carry[0], carry };
     }
     await serveTasks(() => ({ openWorker: async () => ({ run }) }));`,
  );
  const round = (common) => ({ common, blocking: true, tasks: range(20).map((batch) => ({ batch, input: batch })) });
  async function withPool(use) {
    const pool = new TaskPool(job, undefined, { threads: 3, entry: pathToFileURL(entry) });
    await use((action, carries = new Map(), deadline = Infinity) =>
      pool.run(round(action), carries, { deadline }),
    ).finally(() => pool.close());
  }

  it("returns replies in task order, and keeps carries in shared memory", () =>
    withPool(async (run) => {
      const carries = new Map();
      await run("add", carries);
      expect(await run("add", carries)).toEqual(range(20).map((k) => 2 * k));
      expect(carries.get(5).buffer).toBeInstanceOf(SharedArrayBuffer);
    }));

  it("passes on an error and the loss of a thread, and can be used again", () =>
    withPool(async (run) => {
      await expect(run("fail")).rejects.toMatchObject({ name: "NumericalError", subproblem: "NAME dump" });
      await expect(run("exit")).rejects.toThrow("ended with code 7");
      expect(await run("add")).toEqual(range(20));
    }));

  it("gives up on a task that ignores the deadline", () =>
    withPool(async (run) => {
      await run("add");
      expect(await run("hang", new Map(), Date.now() + 300)).toEqual(range(20).map(() => undefined));
    }));
});

describe("the codec", () => {
  const data = {
    big: -Infinity,
    list: [Float64Array.of(0.1, Infinity), Int32Array.of(-1, 2, 3).subarray(1)],
    bytes: Uint8Array.of(9),
    none: null,
  };

  it("keeps infinities and typed arrays", () => {
    expect(decode(encode(data))).toEqual(data);
  });

  it("notices any changed byte and any truncation", () => {
    const bytes = encode(data);
    for (const at of range(bytes.length)) {
      expect(() => decode(bytes.map((byte, k) => (k === at ? byte ^ 1 : byte)))).toThrow(/damaged|format version/);
      expect(() => decode(bytes.subarray(0, at))).toThrow(CorruptDataError);
    }
  });
});
