import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { readModel, resume, solve } from "../../../shared/index.ts";
import { hedgerow, powerExample, scratchFolder, signalAt } from "../../support/cli.ts";
import { expectClose } from "../../support/oracle.ts";
import { range } from "../../support/random-models.ts";

const scratch = scratchFolder();
const farmer = await readModel("examples/farmer");

describe("a local checkpoint", () => {
  it.each(range(5).map((k) => k + 1))(
    "after round %i keeps the incumbent and bound, and leads to the optimum",
    async (maxRounds) => {
      const checkpoint = join(scratch, `round-${maxRounds}`);
      const { objective, bound, firstStage, status } = await solve(farmer, { checkpoint, maxRounds });
      expect(status).toBe("limit");
      expect(await resume(checkpoint, { maxRounds })).toMatchObject({
        objective,
        bound,
        firstStage,
        rounds: maxRounds,
      });
      const finished = await resume(checkpoint);
      expect(finished.status).toBe("optimal");
      expectClose(finished.objective, -108390);
    },
  );

  it("is taken up by the same solve, and never overwritten by another", async () => {
    const checkpoint = join(scratch, "same");
    await solve(farmer, { checkpoint, maxRounds: 3 });
    await expect(solve(farmer, { checkpoint, sample: 5 })).rejects.toThrow(/another model or other options/);
    const rounds = [];
    await solve(farmer, { checkpoint, onProgress: (progress) => rounds.push(progress.rounds) });
    expect(rounds[0]).toBe(4);
  });

  it("that is damaged is refused, and left as it is", async () => {
    const checkpoint = join(scratch, "damaged");
    await solve(farmer, { checkpoint, maxRounds: 3 });
    const file = join(checkpoint, "checkpoint.hedgerow");
    const damaged = readFileSync(file).subarray(0, 100);
    writeFileSync(file, damaged);
    await expect(resume(checkpoint)).rejects.toMatchObject({
      name: "InputError",
      message: expect.stringContaining("damaged"),
    });
    expect(readFileSync(file)).toEqual(damaged);
  });

  it("survives kill -9, again and again", async () => {
    const model = await powerExample(scratch, 5, 30);
    const clean = await solve(await readModel(model));
    const checkpoint = join(scratch, "killed");
    const threeRows = /(^ +\d+ .* s\n){3}/m;
    for (const args of [
      ["solve", model, "--checkpoint", checkpoint],
      ["resume", checkpoint],
    ]) {
      expect((await hedgerow(args, { watch: signalAt(threeRows, "SIGKILL") })).signal).toBe("SIGKILL");
    }
    const { code, stdout, stderr } = await hedgerow(["resume", checkpoint, "--json"]);
    expect(code).toBe(0);
    expect(Number(/^ +(\d+) /m.exec(stderr)[1])).toBeGreaterThan(1);
    expectClose(JSON.parse(stdout).objective, clean.objective);
    expect(readdirSync(checkpoint).sort()).toEqual(["checkpoint.hedgerow", "job.hedgerow"]);
  });
});
