// The construct as a team would use it: with jobs, and with something that listens to its events.
import { App, Duration, Stack } from "aws-cdk-lib";
import { Rule, Schedule } from "aws-cdk-lib/aws-events";
import { SfnStateMachine } from "aws-cdk-lib/aws-events-targets";
import { Runtime } from "aws-cdk-lib/aws-lambda";
import { DefinitionBody, StateMachine, Succeed } from "aws-cdk-lib/aws-stepfunctions";
import { Hedgerow } from "../../dist/cdk/index.js";

const app = new App();
const stack = new Stack(app, app.node.getContext("stack"));
new Hedgerow(stack, "Solver", {
  runtime: new Runtime(app.node.getContext("runtime"), Runtime.NODEJS_LATEST.family),
  jobs: {
    minutely: { model: { prefix: "models/minutely/" }, trigger: Schedule.rate(Duration.minutes(1)) },
    fresh: { model: { prefix: "models/fresh/" }, trigger: "upload", options: { method: "l-shaped" } },
  },
});

const listener = new StateMachine(stack, "Listener", {
  stateMachineName: "listener",
  definitionBody: DefinitionBody.fromChainable(new Succeed(stack, "Heard")),
});
new Rule(stack, "Listen", { eventPattern: { source: ["hedgerow"] }, targets: [new SfnStateMachine(listener)] });
