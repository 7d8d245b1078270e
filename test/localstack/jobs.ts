import { expect, it } from "vitest";
import { checksumsOf, newsvendor } from "../support/newsvendor.ts";
import { expectClose } from "../support/oracle.ts";
import { eventually } from "./fixture.ts";

const [before, after] = [10, 10.5].map((scale) => newsvendor({ scale }));

const upload = (stack, job, { files, checksums }) =>
  stack.upload(`models/${job}/`, { SHA256SUMS: checksums, ...files });

function latestFor(stack, job, { optimum }) {
  return eventually(async () => {
    const latest = await stack.json(`jobs/${job}/latest.json`);
    expectClose(latest?.objective, optimum);
    return latest;
  }, 180_000);
}

/** The schedule fires once a minute, so its steps are spread among the other tests. */
export const schedule = {
  begin: (stack) => upload(stack, "minutely", before),

  async changeData(stack) {
    await latestFor(stack, "minutely", before);
    await upload(stack, "minutely", after);
  },

  async check(stack) {
    await latestFor(stack, "minutely", after);
    const keys = await stack.keys("jobs/minutely/2");
    const dated = await Promise.all(keys.map((key) => stack.json(key)));
    const changed = dated.filter(({ job }) => Object.keys(job.changes?.firstStage ?? {}).length > 0);
    expect(changed).toHaveLength(1);
    const { from, to } = changed[0].job.changes.firstStage.buy0;
    expectClose(to, 1.05 * from, 1e-4);
    await eventually(async () =>
      expect((await stack.events()).find(({ detail }) => detail.runId === changed[0].runId)).toMatchObject({
        "detail-type": "Run Succeeded",
        detail: { job: "minutely", status: "optimal", resultKey: keys[dated.indexOf(changed[0])] },
      }),
    );
  },
};

export function uploadTests(stack) {
  /** Waits until the job has been triggered this often, and every execution has ended. */
  const settled = (count) =>
    eventually(async () => {
      const own = (await stack.executions()).filter(({ input }) => JSON.parse(input).job === "fresh");
      expect(own.filter(({ status }) => status !== "RUNNING")).toHaveLength(count);
    });
  const runCount = async () => (await stack.keys("runs/fresh-")).filter((key) => key.endsWith("/record")).length;

  it("starts one run for a whole upload, and none for a part", async () => {
    await stack.upload("models/fresh/", { ...before.files, SHA256SUMS: before.checksums });
    await settled(4);
    await latestFor(stack, "fresh", before);
    expect(await runCount()).toBe(1);

    await stack.upload("models/fresh/", { SHA256SUMS: after.checksums, "news.cor": after.files["news.cor"] });
    await settled(6);
    expect(await runCount()).toBe(1);

    await stack.upload("models/fresh/", { "news.sto": after.files["news.sto"] });
    await settled(7);
    await latestFor(stack, "fresh", after);
    expect(await runCount()).toBe(2);
  });

  it("announces a failure, and leaves latest alone", async () => {
    const files = { ...after.files, "news.cor": after.files["news.cor"].replace("1000000", "many") };
    await upload(stack, "fresh", { files, checksums: checksumsOf(files) });
    await eventually(async () => {
      const failures = (await stack.events()).filter((event) => event["detail-type"] === "Run Failed");
      expect(failures.find(({ detail }) => detail.job === "fresh")?.detail.message).toMatch(/news\.cor:\d+: /);
    });
    await latestFor(stack, "fresh", after);
  });
}
