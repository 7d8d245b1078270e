import { execFile } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { promisify } from "node:util";
import { afterAll, describe, expect, it } from "vitest";
import { localEnvironment } from "../../../scripts/localstack/environment.ts";

/** Refuses every request as CloudFormation would, with the error that the access key names. */
const server = createServer((request, response) => {
  const code = /Credential=(\w+)/.exec(request.headers.authorization)?.[1];
  const message = code === "ValidationError" ? "Stack with id Hedgerow does not exist" : "refused";
  response
    .writeHead(400)
    .end(`<ErrorResponse><Error><Code>${code}</Code><Message>${message}</Message></Error></ErrorResponse>`);
}).listen(0, "127.0.0.1");
await once(server, "listening");
afterAll(() => server.close());

async function run(args, changes) {
  const env = { ...localEnvironment(`http://127.0.0.1:${server.address().port}`), ...changes };
  return promisify(execFile)(process.execPath, args, { env }).catch((failure) => failure);
}

const NO_CREDENTIALS = { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined };

describe("a bad set-up gets one line that says what to do", () => {
  it.each([
    ["no region", { AWS_REGION: undefined }, /no AWS region is set; set AWS_REGION/],
    ["no credentials", NO_CREDENTIALS, /no AWS credentials were found; run aws configure/],
    ["expired credentials", { AWS_ACCESS_KEY_ID: "ExpiredToken" }, /does not accept your credentials.*renew/],
    ["too few permissions", { AWS_ACCESS_KEY_ID: "AccessDenied" }, /permissions that a client needs/],
    [
      "no stack",
      { AWS_ACCESS_KEY_ID: "ValidationError" },
      /no stack "Hedgerow" in us-east-1; deploy one with npm run deploy/,
    ],
  ])("%s", async (_, changes, message) => {
    const { code, stderr } = await run(["dist/cli/main.js", "solve", "examples/farmer", "--on", "aws"], changes);
    expect(stderr).toMatch(message);
    expect([code, stderr.trim().split("\n").length]).toEqual([2, 1]);
  });

  it("in npm run deploy too", async () => {
    const { code, stderr } = await run(["dist/scripts/deploy.js"], NO_CREDENTIALS);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/^error: no AWS credentials/)]);
  });
});
