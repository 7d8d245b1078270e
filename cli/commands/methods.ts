import type { Command } from "commander";
import { type MethodDescription, methods } from "../../shared/analysis/inspect.ts";
import { flagOf, type OutputFlags } from "../options.ts";
import { deliver } from "../output.ts";
import { indent, table } from "../text.ts";

export function addMethods(program: Command): void {
  program
    .command("methods")
    .description("list the methods and their options, in the order in which `auto` tries them")
    .option("--json", "print one JSON document and nothing else")
    .action((flags: OutputFlags) => deliver(methods(), flags, () => methods().flatMap(describe).slice(1)));
}

function describe({ name, summary, solves, options }: MethodDescription): string[] {
  const flags = options.map((option) => [flagOf(option.name), option.description]);
  return ["", `${name}: ${summary}`, ...indent(table([["solves", solves], ...flags]))];
}
