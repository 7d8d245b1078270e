import { type Command, Option } from "commander";
import { readDecision } from "../../shared/formats/decision.ts";
import { readModel } from "../../shared/formats/read.ts";
import { METHODS } from "../../shared/methods/registry.ts";
import { InputError } from "../../shared/model/errors.ts";
import type { OptionValue } from "../../shared/rounds/method.ts";
import { submit } from "../../shared/runs.ts";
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
import { reportStatus, withCloudOptions } from "./runs.ts";

type Flags = ModelFlags &
  OutputFlags &
  Omit<SolveOptions, "warmStart"> & { warmStart?: string } & Record<string, unknown>;

export function addSolve(program: Command): void {
  const command = modelCommand(program, "solve", "find the best first-stage decision");
  command.addOption(
    new Option("--method <name>", "see `hedgerow methods`").choices(["auto", ...METHODS.map((m) => m.name)]),
  );
  const decisions = new Option("--decisions <which>", "all puts the decision at every node into the JSON result");
  withEffortOptions(command)
    .option("--max-rounds <n>", "stop after this many rounds", parseNumber)
    .option("--warm-start <result>", "begin from the decision in a JSON result")
    .addOption(decisions.choices(["first-stage", "all"]))
    .option("--checkpoint <folder>", "save the run there as it goes; see `hedgerow resume`");
  withOutputOptions(command)
    .addOption(new Option("--on <where>", "threads, or a deployed state machine").choices(["local", "aws"]))
    .optionsGroup("With --on aws:");
  withCloudOptions(command).option("--detach", "start the run, print its id and return");
  addMethodOptions(command);

  command.action(async (path: string, flags: Flags) => {
    checkOutput(flags);
    if (flags.detach && flags.on !== "aws") throw new InputError("--detach applies only with --on aws");
    const warmStart = flags.warmStart === undefined ? undefined : readDecision(flags.warmStart);
    const model = await readModel(path, { probabilities: flags.probabilities });
    warn(model.warnings);
    const options = { ...flags, warmStart, methodOptions: methodOptionsOf(flags) };
    if (flags.detach) await reportStatus(await submit(model, options), flags);
    else await follow(flags, (hooks) => solve(model, { ...options, ...hooks }));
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
