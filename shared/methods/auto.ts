import { counted } from "../model/counts.ts";
import { InputError } from "../model/errors.ts";
import type { Model } from "../model/model.ts";
import { countScenarios } from "../model/scenarios.ts";
import type { Job, Method } from "../rounds/method.ts";
import { METHODS } from "./registry.ts";

/** The first method in the registry that takes the model and has the options and the decisions that the user asked for. */
export function chooseMethod(
  model: Model,
  options: object,
  decisions?: Job["decisions"],
): { method: Method; reason: string } {
  const passedOver: string[] = [];
  for (const method of METHODS) {
    const missing = Object.keys(options).find((name) => !method.options.some((option) => option.name === name));
    const withheld =
      decisions && !method.givesTreeDecisions ? "it does not give the decision at every node" : undefined;
    const refusal = method.refuses(model) ?? withheld ?? (missing && `it has no option "${missing}"`);
    if (!refusal) return { method, reason: passedOver.join("; ") || fitReason(method, model) };
    passedOver.push(`${method.name} does not apply: ${refusal}`);
  }
  throw new InputError(`no method can solve this model; ${passedOver.join("; ")}`);
}

function fitReason(method: Method, model: Model): string {
  return `it is made for ${method.solves}, and this one splits into ${counted(countScenarios(model), "subproblem")}`;
}
