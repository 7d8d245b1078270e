import { join } from "node:path";
import { Duration, RemovalPolicy, Stack, Validations } from "aws-cdk-lib";
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Architecture, Code, Function as LambdaFunction, LoggingFormat, type Runtime } from "aws-cdk-lib/aws-lambda";
import { LogGroup, RetentionDays } from "aws-cdk-lib/aws-logs";
import { Construct } from "constructs";
import type { Capacity } from "../shared/cloud/platform.ts";

/** The bundle, seen from this file in cdk/ or in dist/cdk/. */
const BUNDLE = join(import.meta.dirname, import.meta.filename.endsWith(".ts") ? "../dist/lambda" : "../lambda");

export function createLogGroup(scope: Construct, id: string, logGroupName?: string): LogGroup {
  return new LogGroup(scope, id, {
    logGroupName,
    retention: RetentionDays.ONE_MONTH,
    removalPolicy: RemovalPolicy.DESTROY,
  });
}

/** A function whose role may at first only write to its own log group. */
export function createFunction(
  parent: Construct,
  id: "Master" | "Worker",
  { megabytes, timeoutSeconds }: Capacity,
  runtime: Runtime,
  environment: Readonly<Record<string, string>>,
): LambdaFunction {
  if (!(timeoutSeconds >= 10)) throw new Error(`the ${id.toLowerCase()} needs a timeout of at least 10 seconds`);
  const scope = new Construct(parent, id);
  const logGroup = createLogGroup(scope, "Logs");
  const role = new Role(scope, "Role", { assumedBy: new ServicePrincipal("lambda.amazonaws.com") });
  logGroup.grantWrite(role);
  const created = new LambdaFunction(scope, "Function", {
    runtime,
    architecture: Architecture.ARM_64,
    code: Code.fromAsset(BUNDLE),
    handler: `${id.toLowerCase()}.handler`,
    memorySize: megabytes,
    timeout: Duration.seconds(timeoutSeconds),
    role,
    logGroup,
    loggingFormat: LoggingFormat.JSON,
    environment: { POWERTOOLS_SERVICE_NAME: Stack.of(scope).stackName, ...environment },
  });
  Validations.of(created).acknowledge({
    id: "AwsSolutions-L1",
    reason: "The runtime is pinned to a supported long-term release, and the `runtime` property changes it.",
  });
  return created;
}
