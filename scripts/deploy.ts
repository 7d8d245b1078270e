// Deploys the ready app to the account and region of the current AWS credentials.
// `--stack NAME` names the stack. All other arguments go to `cdk deploy`.
import { findStack } from "../shared/cloud/connection.ts";
import { DEFAULT_STACK } from "../shared/cloud/options.ts";
import { cdk, READY_APP } from "./cdk.ts";
import { runScript, takeOption } from "./processes.ts";

await runScript(async (args) => {
  const stack = takeOption(args, "--stack") ?? DEFAULT_STACK;
  // The checks below and the CDK must look at the same account.
  const profile = takeOption(args, "--profile");
  if (profile !== undefined) process.env.AWS_PROFILE = profile;
  const { region } = await findStack(stack);
  const flags = ["--context", `stack=${stack}`];
  if (!(await findStack("CDKToolkit")).outputs) {
    console.error(`Preparing ${region} for the CDK; this is needed once.`);
    await cdk(["bootstrap", ...flags], READY_APP, { stdio: "inherit" });
  }
  await cdk(["deploy", ...flags, ...args], READY_APP, { stdio: "inherit" });
  console.error(`Try: hedgerow solve examples/farmer --on aws${stack === DEFAULT_STACK ? "" : ` --stack ${stack}`}`);
});
