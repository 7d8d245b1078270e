import { ArnFormat, Names, Stack, Validations } from "aws-cdk-lib";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import { DefinitionBody, LogLevel, StateMachine } from "aws-cdk-lib/aws-stepfunctions";
import type { Construct } from "constructs";
import { type Deployment, EVENT_SOURCE } from "../shared/cloud/protocol.ts";
import { solverDefinition } from "../statemachines/solver.ts";
import { createLogGroup } from "./functions.ts";
import { acknowledgeWildcards, allow } from "./permissions.ts";

/** The machine has a name of its own making, so that its role can name it without a circular reference. */
const nameOf = (scope: Construct): string => Names.uniqueResourceName(scope, { maxLength: 60, separator: "-" });

function arnOf(scope: Construct, resource: "stateMachine" | "execution", suffix = ""): string {
  const resourceName = nameOf(scope) + suffix;
  return Stack.of(scope).formatArn({
    service: "states",
    resource,
    resourceName,
    arnFormat: ArnFormat.COLON_RESOURCE_NAME,
  });
}

export const executionsOf = (scope: Construct): string => arnOf(scope, "execution", ":*");

export function createWorkflow(
  scope: Construct,
  master: IFunction,
  worker: IFunction,
  deployment: Deployment,
): StateMachine {
  const stack = Stack.of(scope);
  const resources = { partition: stack.partition, master: master.functionArn, worker: worker.functionArn, deployment };
  const machine = new StateMachine(scope, "Workflow", {
    stateMachineName: nameOf(scope),
    definitionBody: DefinitionBody.fromString(stack.toJsonString(solverDefinition(resources))),
    // Under this prefix, the account's log delivery policy does not grow with each group.
    logs: {
      destination: createLogGroup(scope, "WorkflowLogs", `/aws/vendedlogs/states/${nameOf(scope)}`),
      level: LogLevel.ERROR,
    },
  });
  allow(machine, ["lambda:InvokeFunction"], [master.functionArn, worker.functionArn]);
  // It starts itself to go on with a fresh history, and to run the children of the Distributed Map.
  allow(machine, ["states:StartExecution"], [arnOf(scope, "stateMachine")]);
  allow(
    machine,
    ["states:DescribeExecution", "states:StopExecution"],
    [executionsOf(scope), arnOf(scope, "execution", "/*")],
  );
  const bus = stack.formatArn({ service: "events", resource: "event-bus", resourceName: "default" });
  allow(machine, ["events:PutEvents"], [bus], { StringEquals: { "events:source": EVENT_SOURCE } });

  acknowledgeWildcards(machine, "Executions have new names each time, and the log delivery actions take no resource.");
  Validations.of(machine).acknowledge(
    {
      id: "AwsSolutions-SF1",
      reason: "Errors are logged. Logging every event of every worker would only repeat the history.",
    },
    {
      id: "AwsSolutions-SF2",
      reason: "A run is one loop over two functions, whose logs and metrics carry the timings.",
    },
  );
  return machine;
}
