// One execution environment: takes a line of JSON per invocation from a socket, and answers on it.
// The arguments are the function's name, for `ps` to show, and the socket's descriptor.
import { Socket } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";

const { env } = process;
const [file, name] = env._HANDLER.split(".");
const channel = new Socket({ fd: Number(process.argv[3]) });
// Exit at once, even if a handler has left threads or timers behind.
channel.on("end", () => process.exit());

async function invoke(request) {
  const module = await import(pathToFileURL(join(env.LAMBDA_TASK_ROOT, `${file}.mjs`)));
  return module[name](JSON.parse(request.payload), {
    awsRequestId: request["invoke-id"],
    invokedFunctionArn: request["invoked-function-arn"],
    functionName: env.AWS_LAMBDA_FUNCTION_NAME,
    functionVersion: env.AWS_LAMBDA_FUNCTION_VERSION,
    memoryLimitInMB: env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE,
    getRemainingTimeInMillis: () => Math.floor(request.deadline - Date.now()),
  });
}

for await (const line of createInterface({ input: channel })) {
  const answer = await invoke(JSON.parse(line)).then(
    (body) => ({ failed: false, body }),
    (error) => ({ failed: true, body: { errorType: error.name, errorMessage: error.message } }),
  );
  channel.write(`${JSON.stringify(answer)}\n`);
}
