// The ready app, which `npm run deploy` and `npm run localstack` deploy.
import { App, Stack } from "aws-cdk-lib";
import { Runtime, RuntimeFamily } from "aws-cdk-lib/aws-lambda";
import { DEFAULT_STACK } from "../shared/cloud/options.ts";
import { Hedgerow } from "./index.ts";

const app = new App();
const runtime: string | undefined = app.node.tryGetContext("runtime");
const stack = new Stack(app, app.node.tryGetContext("stack") ?? DEFAULT_STACK, {
  description: "Hedgerow: a solver for stochastic programs",
});
new Hedgerow(stack, "Solver", {
  runtime: runtime === undefined ? undefined : new Runtime(runtime, RuntimeFamily.NODEJS),
});
