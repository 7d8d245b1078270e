import { CloudFormationClient, DescribeStacksCommand, type Output } from "@aws-sdk/client-cloudformation";
import { DescribeExecutionCommand, SFNClient, StartExecutionCommand } from "@aws-sdk/client-sfn";
import { InputError, messageOf } from "../model/errors.ts";
import type { WorkflowInput } from "./input.ts";
import { DEFAULT_STACK, type StackOptions } from "./options.ts";
import { STACK_OUTPUTS } from "./protocol.ts";
import { openS3, S3Store } from "./s3-store.ts";
import type { CloudStore } from "./store.ts";

/** A deployed stack, as a client sees it. */
export interface Connection {
  readonly store: CloudStore;
  start(execution: string, input: WorkflowInput): Promise<void>;
  /** RUNNING, SUCCEEDED, FAILED, ABORTED and so on; undefined if there is no such execution. */
  statusOf(execution: string): Promise<string | undefined>;
}

export async function connect({ stack = DEFAULT_STACK }: StackOptions): Promise<Connection> {
  const found = await findStack(stack);
  const [bucket, stateMachineArn] = [STACK_OUTPUTS.bucket, STACK_OUTPUTS.stateMachine].map(
    (name) => found.outputs?.find(({ OutputKey }) => OutputKey === name)?.OutputValue,
  );
  if (!bucket || !stateMachineArn) {
    const problem = found.outputs ? `the stack "${stack}" holds no Hedgerow construct` : `there is no stack "${stack}"`;
    throw new InputError(`${problem} in ${found.region}; deploy one with npm run deploy, or name another with --stack`);
  }
  const client = new SFNClient({ maxAttempts: 6 });
  return {
    store: new S3Store(openS3(), bucket),
    async start(name, input) {
      try {
        await client.send(new StartExecutionCommand({ stateMachineArn, name, input: JSON.stringify(input) }));
      } catch (error) {
        // The names are random, so this is the SDK's own repeat of a request that did arrive.
        if ((error as Error).name !== "ExecutionAlreadyExists") throw error;
      }
    },
    async statusOf(name) {
      const executionArn = `${stateMachineArn.replace(":stateMachine:", ":execution:")}:${name}`;
      try {
        return (await client.send(new DescribeExecutionCommand({ executionArn }))).status;
      } catch (error) {
        if ((error as Error).name === "ExecutionDoesNotExist") return undefined;
        throw error;
      }
    },
  };
}

/** There are no outputs if there is no such stack. This is a command's first request, so it explains a bad set-up. */
export async function findStack(name: string): Promise<{ readonly region: string; readonly outputs?: Output[] }> {
  if (!/^[A-Za-z][A-Za-z0-9-]{0,127}$/.test(name)) throw new InputError(`"${name}" is not the name of a stack`);
  // It warns of its later releases, but Hedgerow pins one.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const client = new CloudFormationClient();
  const region = await client.config.region().catch((cause: unknown) => {
    const advice = "set AWS_REGION, or give your profile a region with aws configure";
    throw new InputError(`no AWS region is set; ${advice}`, undefined, { cause });
  });
  try {
    const { Stacks } = await client.send(new DescribeStacksCommand({ StackName: name }));
    return { region, outputs: Stacks?.[0]?.Outputs ?? [] };
  } catch (cause) {
    if (/does not exist/.test(messageOf(cause))) return { region };
    const advice = adviceOn(cause as NodeJS.ErrnoException);
    throw advice ? new InputError(advice, undefined, { cause }) : cause;
  }
}

function adviceOn({ name, code, message }: NodeJS.ErrnoException): string | undefined {
  if (name === "CredentialsProviderError" || name === "TokenProviderError") {
    return "no AWS credentials were found; run aws configure or aws sso login, or set AWS_PROFILE";
  }
  if (/^(ExpiredToken|InvalidClientTokenId|SignatureDoesNotMatch)/.test(name)) {
    return `AWS does not accept your credentials (${name}); renew them with aws sso login or aws configure`;
  }
  if (name.startsWith("AccessDenied")) return `${message}; docs/cloud.md lists the permissions that a client needs`;
  if (code === "ECONNREFUSED" || code === "ENOTFOUND" || code === "EAI_AGAIN") {
    return `AWS cannot be reached (${message || code}); check the network, AWS_REGION and AWS_ENDPOINT_URL`;
  }
  return undefined;
}
