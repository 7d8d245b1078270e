import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { TestCloud } from "../../support/cloud.ts";
import { MemoryBucket } from "../../support/memory-store.ts";
import { newsvendor } from "../../support/newsvendor.ts";
import { expectClose } from "../../support/oracle.ts";

const { files, optimum } = newsvendor();

function cloudWithModels() {
  const cloud = new TestCloud({ places: [{ bucket: "team", key: "plans/" }] });
  const team = new MemoryBucket();
  cloud.otherBuckets.set("team", team);
  for (const [name, text] of Object.entries(files)) {
    for (const folder of ["models/news/", "models/news/old/", "models/news-2/", "models-private/", "jobs/"])
      cloud.bucket.write(folder + name, text);
    for (const folder of ["plans/a b/", "secrets/"]) team.write(`${folder}${name}.gz`, gzipSync(text));
  }
  cloud.bucket.write("models/half/news.cor", files["news.cor"]);
  return cloud;
}

describe("the input of an execution", () => {
  it.each(["models/news/", "models/news", "s3://own-bucket/models/news/", "s3://team/plans/a b/"])(
    "may name %s",
    async (model) => {
      const cloud = cloudWithModels();
      const { detail } = await cloud.execute("mine", {
        formatVersion: 1,
        model,
        options: { gap: 1e-8, fanOut: "never" },
      });
      expect(detail).toMatchObject({ runId: "mine", status: "optimal", resultKey: "runs/mine/result.json" });
      expectClose(cloud.resultOf("mine").objective, optimum);
    },
  );

  it.each([
    "jobs/",
    "models-private/",
    "models/../jobs/",
    "/models/news/",
    "s3://team/secrets/",
    "s3://team/models/news/",
    "s3://other/plans/",
    "https://team/plans/",
    "",
  ])("may not name %j, and nothing is read there", async (model) => {
    const cloud = cloudWithModels();
    const keys = [];
    cloud.intercept = (_role, _event, run) => run({ around: ({ key }, perform) => keys.push(key) && perform() });
    await cloud.execute("mine", { formatVersion: 1, model });
    expect(cloud.resultOf("mine")).toMatchObject({
      status: "failed",
      message: expect.stringMatching(/outside the places/),
    });
    expect(keys.filter((key) => !/^(runs|requests|work)\/mine\//.test(key))).toEqual([]);
  });

  const valid = { formatVersion: 1, model: "models/news/" };
  it.each([
    [null, /must be a JSON object/],
    [{}, /must be a JSON object/],
    [{ model: "models/news/" }, /formatVersion/],
    [{ ...valid, formatVersion: 2 }, /formatVersion/],
    [{ ...valid, places: [] }, /places/],
    [{ ...valid, options: { maxCost: "1" } }, /options.maxCost/],
    [{ ...valid, options: { gpa: 1 } }, /gpa/],
    [{ ...valid, options: { gap: -1 } }, /the gap must be/],
    [{ ...valid, options: { method: "guess" } }, /no method "guess"/],
    [{ ...valid, model: "models/half/" }, /models\/half\/: expected one time file, but found 0/],
    [{ formatVersion: 1, job: "nightly" }, /no job "nightly"/],
    [{ formatVersion: 1, staged: true }, /not in the bucket/],
  ])("%j makes a failed run that says why", async (input, message) => {
    const cloud = cloudWithModels();
    expect(await cloud.execute("mine", input)).toMatchObject({ detailType: "Run Failed", alarm: true });
    expect(cloud.resultOf("mine")).toMatchObject({ status: "failed", message: expect.stringMatching(message) });
  });

  it.each([{ resume: "nobody" }, { resume: "../x" }, { continue: "nobody" }])(
    "%j is rejected, and stores nothing",
    async (input) => {
      const cloud = new TestCloud();
      expect(await cloud.execute("mine", { formatVersion: 1, ...input })).toMatchObject({ next: "reject" });
      expect(cloud.bucket.keys()).toEqual([]);
    },
  );

  it("cannot lose the cause of a refusal by resuming it", async () => {
    const cloud = cloudWithModels();
    await cloud.execute("mine", { ...valid, model: "jobs/" });
    expect((await cloud.execute("again", { formatVersion: 1, resume: "mine" })).detail.message).toMatch(/outside/);
  });

  it("cannot take a run away by claiming to continue it", async () => {
    const cloud = cloudWithModels();
    await cloud.execute("mine", { ...valid, options: { maxRounds: 1 } });
    expect(await cloud.execute("other", { formatVersion: 1, continue: "mine" })).toMatchObject({ next: "skip" });
  });

  it("gets a safe run id for any name of an execution", async () => {
    const { detail } = await cloudWithModels().execute("März..2026", valid);
    expect(detail).toMatchObject({ status: "optimal", runId: expect.stringMatching(/^run-[0-9a-f]{32}$/) });
  });
});
