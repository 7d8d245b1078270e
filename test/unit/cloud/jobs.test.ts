import { describe, expect, it } from "vitest";
import { readData } from "../../../shared/cloud/store.ts";
import { BUCKET, namedError, TestCloud } from "../../support/cloud.ts";
import { checksumsOf, newsvendor } from "../../support/newsvendor.ts";
import { expectClose } from "../../support/oracle.ts";

const [monday, tuesday] = [10, 10.5].map((scale) => newsvendor({ scale }));
const day = (number) => `2026-03-0${number}T03:00:00Z`;

function cloudWithJob(trigger, options = {}) {
  const cloud = new TestCloud({
    jobs: [{ name: "plan", model: { bucket: BUCKET, key: "models/plan/" }, trigger, options }],
  });
  let triggers = 0;
  return Object.assign(cloud, {
    upload(files) {
      for (const [name, text] of Object.entries(files)) cloud.bucket.write(`models/plan/${name}`, text);
    },
    trigger: (time) => cloud.start(`trigger-${triggers++}`, { formatVersion: 1, job: "plan", time }),
    fire: (time) => cloud.execute(`trigger-${triggers++}`, { formatVersion: 1, job: "plan", time }),
    latest: () => cloud.bucket.json("jobs/plan/latest.json"),
  });
}

describe("a scheduled job", () => {
  it("publishes a dated result and latest, with what changed", async () => {
    const cloud = cloudWithJob("schedule");
    cloud.upload(monday.files);
    await cloud.fire(day(2));
    const first = cloud.latest();
    expect(first.job).toMatchObject({ name: "plan", asOf: "2026-03-02T03:00:00.000Z", changes: null });

    cloud.upload(tuesday.files);
    const { detailType, detail } = await cloud.fire(day(3));
    expect([detailType, detail.resultKey]).toEqual([
      "Run Succeeded",
      "jobs/plan/2026-03-03/plan-20260303T030000Z.json",
    ]);
    const second = cloud.latest();
    expect(cloud.bucket.json(detail.resultKey)).toEqual(second);
    expectClose(second.objective, tuesday.optimum);
    expect(second.job.changes).toMatchObject({
      since: first.runId,
      objective: { from: first.objective, to: second.objective },
      firstStage: { buy0: { from: first.firstStage.buy0, to: second.firstStage.buy0 } },
    });

    await cloud.fire(day(4));
    expect(cloud.latest().job.changes.firstStage).toEqual({});
  });

  it("begins from its last decision, unless the columns are all new", async () => {
    const cloud = cloudWithJob("schedule");
    const starts = [];
    cloud.intercept = async (_role, { state }, run) => {
      if (state?.step === 0) starts.push((await readData(cloud.store, `work/${state.runId}/job`)).start);
      return run();
    };
    cloud.upload(monday.files);
    await cloud.fire(day(2));
    const decision = Float64Array.from(Object.values(cloud.latest().firstStage));
    await cloud.fire(day(3));
    cloud.upload(
      Object.fromEntries(Object.entries(monday.files).map(([name, text]) => [name, text.replaceAll("buy", "order")])),
    );
    await cloud.fire(day(4));
    expect(starts).toEqual([undefined, decision, undefined]);
    expect(cloud.latest().job.changes.firstStage).toMatchObject({ buy0: { to: null }, order0: { from: null } });
  });

  it("makes one run of a repeated trigger", async () => {
    const cloud = cloudWithJob("schedule");
    cloud.upload(monday.files);
    await Promise.all([cloud.trigger(day(2)), cloud.trigger(day(2))]);
    await cloud.settle();
    expect(await cloud.fire(day(2))).toMatchObject({ next: "skip" });
    expect(cloud.announcements).toHaveLength(1);
  });

  it("lets runs overlap, and latest never goes back in time", async () => {
    const cloud = cloudWithJob("schedule");
    const overtake = async () => {
      cloud.upload(tuesday.files);
      await cloud.trigger(day(3));
      await cloud.executions.get("trigger-1").ended;
    };
    // The older run is overtaken between reading latest and writing it.
    const around = async ({ verb, key }, perform) => {
      if (verb === "write" && key.endsWith("latest.json") && cloud.executions.size === 1) await overtake();
      return perform();
    };
    cloud.intercept = (_role, _event, run) => run({ around });
    cloud.upload(monday.files);
    await cloud.fire(day(2));
    expectClose(cloud.latest().objective, tuesday.optimum);
    expect(cloud.bucket.keys("jobs/plan/2")).toHaveLength(2);
  });

  it("refuses a time in the future, which would freeze latest", async () => {
    const cloud = cloudWithJob("schedule");
    cloud.upload(monday.files);
    expect((await cloud.fire("2999-01-01T00:00:00Z")).detail.message).toMatch(/in the future/);
    expect(cloud.latest()).toBeUndefined();
  });

  it.each([
    ["bad data", { "news.tim": "TIME\n" }, /news\.tim/],
    ["data that is only half replaced", { SHA256SUMS: tuesday.checksums }, /news\.\w+ does not match SHA256SUMS/],
    ["an infeasible model", { "news.cor": monday.files["news.cor"].replace("1000000", "-1") }, /first stage/],
  ])("announces %s as a failure, and leaves latest alone", async (_, files, message) => {
    const cloud = cloudWithJob("schedule");
    cloud.upload(monday.files);
    await cloud.fire(day(2));
    const latest = cloud.latest();
    cloud.upload(files);
    const { detail, ...directive } = await cloud.fire(day(3));
    expect(directive).toMatchObject({ detailType: "Run Failed", alarm: true });
    expect(cloud.bucket.json(detail.resultKey).message).toMatch(message);
    expect(cloud.latest()).toEqual(latest);
  });

  it("announces a failure even if its first step never gets through", async () => {
    const cloud = cloudWithJob("schedule");
    cloud.intercept = (_role, { action }, run) =>
      action === "start" ? Promise.reject(namedError("Runtime.OutOfMemory")) : run();
    expect(await cloud.fire(day(2))).toMatchObject({
      detailType: "Run Failed",
      detail: { job: "plan", status: "failed" },
    });
  });

  it("publishes a decision that a limit cut short", async () => {
    const cloud = cloudWithJob("schedule", { method: "l-shaped", maxRounds: 2 });
    cloud.upload(monday.files);
    expect(await cloud.fire(day(2))).toMatchObject({ detailType: "Run Succeeded", alarm: false });
    expect(cloud.latest().status).toBe("limit");
  });
});

describe("a job on upload", () => {
  const edited = Object.fromEntries(Object.entries(tuesday.files).map(([name, text]) => [name, `* edited\n${text}`]));
  const whole = { ...edited, SHA256SUMS: checksumsOf(edited) };

  it.each([0, 1, 2, 3])("waits for the whole upload, with file %i coming last", async (last) => {
    const cloud = cloudWithJob("upload");
    cloud.upload(monday.files);
    expect(await cloud.fire()).toMatchObject({ next: "skip" });
    cloud.upload({ SHA256SUMS: monday.checksums });
    await cloud.fire();

    const names = Object.keys(whole);
    for (const name of [...names.slice(last + 1), ...names.slice(0, last + 1)]) {
      expect(cloud.announcements).toHaveLength(1);
      cloud.upload({ [name]: whole[name] });
      await cloud.fire();
    }
    await cloud.fire();
    expect(cloud.announcements).toHaveLength(2);
    expectClose(cloud.latest().objective, tuesday.optimum);
  });

  it("reads checksums as other tools write them, and passes over files that they do not name", async () => {
    const cloud = cloudWithJob("upload");
    const foreign = monday.checksums
      .replace(/^\w+/gm, (sum) => sum.toUpperCase())
      .replaceAll("  ", " *data\\")
      .replaceAll("\n", "\r\n");
    cloud.upload({ ...monday.files, "older.sto": "", SHA256SUMS: `\ufeff${foreign}` });
    expect((await cloud.fire()).detail.status).toBe("optimal");
  });
});
