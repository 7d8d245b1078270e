import { type Command, Option } from "commander";
import { FAN_OUT_MODES } from "../../shared/cloud/options.ts";
import { readModel } from "../../shared/formats/read.ts";
import { METHODS } from "../../shared/methods/registry.ts";
import type { OptionValue } from "../../shared/rounds/method.ts";
import { type SolveOptions, solve } from "../../shared/solve.ts";
import {
  flagOf,
  type ModelFlags,
  modelCommand,
  type OutputFlags,
  parseNumber,
  withEffortOptions,
  withOutputOptions,
} from "../options.ts";
import { checkOutput, warn } from "../output.ts";
import { follow } from "../summary.ts";

type Flags = ModelFlags & OutputFlags & SolveOptions & Record<string, unknown>;

export function addSolve(program: Command): void {
  const command = modelCommand(program, "solve", "find the best first-stage decision");
  command.addOption(
    new Option("--method <name>", "see `hedgerow methods`").choices(["auto", ...METHODS.map((m) => m.name)]),
  );
  withEffortOptions(command).option("--max-rounds <n>", "stop after this many rounds", parseNumber);
  withOutputOptions(command)
    .addOption(new Option("--on <where>", "threads, or a deployed state machine").choices(["local", "aws"]))
    .optionsGroup("With --on aws:")
    .addOption(new Option("--fan-out <when>", "when rounds go to workers (default: auto)").choices(FAN_OUT_MODES))
    .option("--stack <name>", "the deployed stack (default: Hedgerow)")
    .option("--max-workers <n>", "the most workers at a time", parseNumber)
    .option("--max-cost <dollars>", "stop at this estimated cost (default: 10)", parseNumber);
  addMethodOptions(command);

  command.action(async (path: string, flags: Flags) => {
    checkOutput(flags);
    const model = await readModel(path, { probabilities: flags.probabilities });
    warn(model.warnings);
    await follow(flags, (hooks) => solve(model, { ...flags, methodOptions: methodOptionsOf(flags), ...hooks }));
  });
}

function addMethodOptions(command: Command): void {
  for (const method of METHODS) {
    command.optionsGroup(`With --method ${method.name}:`);
    for (const spec of method.options) {
      const flag = flagOf(spec.name);
      if (command.options.some((option) => option.long === flag)) continue;
      const option = new Option(`${flag} <${spec.kind === "count" ? "n" : "name"}>`, spec.description);
      command.addOption(spec.kind === "count" ? option.argParser(parseNumber) : option.choices(spec.choices));
    }
  }
}

function methodOptionsOf(flags: Flags): Record<string, OptionValue> {
  const names = METHODS.flatMap((method) => method.options.map((spec) => spec.name));
  return Object.fromEntries(names.filter((name) => name in flags).map((name) => [name, flags[name] as OptionValue]));
}
