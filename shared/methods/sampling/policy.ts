import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { InputError } from "../../model/errors.ts";
import type { Model } from "../../model/model.ts";
import type { Policy } from "../../model/policy.ts";
import { type Cut, FEASIBILITY } from "../multistage/cuts.ts";
import { boxesOf } from "./boxes.ts";
import { unpackCuts } from "./cost-to-go.ts";
import { NO_BLAME } from "./decider.ts";
import type { Horizon } from "./horizon.ts";
import type { Outlook } from "./messages.ts";

const FORMAT_VERSION = 1;

const digestOf = (data: unknown): string => createHash("sha256").update(JSON.stringify(data)).digest("hex");

/** The order of an object's keys does not count, since a tool may sort them. */
function checksumOf({ model, stages }: Pick<Policy, "model" | "stages">): string {
  const rows = stages.map(({ name, state, cuts, feasibilityCuts }) => digestOf([name, state, cuts, feasibilityCuts]));
  return digestOf([model.name, model.digest, rows]);
}

/** Stored policies depend on this exact recipe. */
function digestOfCore({ sense, core }: Model): string {
  const { cost, columnLower, columnUpper, rowLower, rowUpper, matrix, hessian } = core;
  const hash = createHash("sha256").update(String(sense));
  // Adding 0 turns −0 into 0.
  const take = (numbers: ArrayLike<number>): unknown => hash.update(Float64Array.from(numbers, (value) => value + 0));
  for (const numbers of [cost, columnLower, columnUpper, rowLower, rowUpper]) take(numbers);
  for (const { columns, starts, indices, values } of hessian ? [matrix, hessian] : [matrix]) {
    for (let j = 0; j < columns; j++) {
      for (let k = starts[j]; k < starts[j + 1]; k++) if (values[k] !== 0) take([indices[k], j, values[k]]);
    }
  }
  return hash.digest("hex");
}

/** The columns of the state that leaves a stage. */
export function stateNames({ model, stages }: Horizon, stage: number): string[] {
  return Array.from(stages[stage + 1]?.incoming ?? [], (column) => model.columnNames[column]);
}

export function policyOf(horizon: Horizon, outlooks: readonly Outlook[]): Policy {
  const rowOf = ({ intercept, gradient }: Cut): number[] => [intercept, ...gradient].map((value) => value + 0);
  const model = { name: horizon.model.name, digest: digestOfCore(horizon.model) };
  const stages = horizon.stages.map(({ name, outgoing }, t) => ({
    name,
    state: stateNames(horizon, t),
    cuts: unpackCuts(outlooks[t].cuts, outgoing.length).map(rowOf),
    feasibilityCuts: outlooks[t].barriers.map(rowOf),
  }));
  return { formatVersion: FORMAT_VERSION, model, stages, checksum: checksumOf({ model, stages }) };
}

/** Makes sure that a document is a policy as it was written, or a result that holds one. */
export function checkPolicy(document: unknown, file?: string): Policy {
  const refuse = (reason: string): never => {
    throw new InputError(reason, file === undefined ? undefined : { file });
  };
  const given = Object(document);
  const isResult = "firstStage" in given;
  if (isResult && !given.policy) refuse("this result holds no policy; solve with --policy keep to get one");
  const policy = isResult ? Object(given.policy) : given;
  if (!("formatVersion" in policy && "checksum" in policy)) refuse("expected a policy, or a result that holds one");
  if (policy.formatVersion !== FORMAT_VERSION) {
    const version = typeof policy.formatVersion === "number" ? `format version ${policy.formatVersion}` : "no version";
    refuse(`the policy has ${version}, and this release reads ${FORMAT_VERSION}`);
  }
  const isIntact = isWellFormed(policy) && policy.checksum === checksumOf(policy);
  return isIntact ? policy : refuse("the policy is damaged, or was changed after it was written");
}

function isWellFormed({ model, stages }: Policy): boolean {
  const isList = <T>(list: readonly T[], test: (item: T) => boolean): boolean =>
    Array.isArray(list) && list.every(test);
  const isText = (value: unknown): boolean => typeof value === "string";
  const isStage = (stage: Policy["stages"][number]): boolean =>
    isText(stage?.name) &&
    isList(stage.state, isText) &&
    [stage.cuts, stage.feasibilityCuts].every((cuts) =>
      isList(cuts, (cut) => isList(cut, Number.isFinite) && cut.length === stage.state.length + 1),
    );
  return isText(model?.name) && isText(model.digest) && isList(stages, isStage);
}

/** The policy must have been checked. */
export function outlooksOf(horizon: Horizon, policy: Policy): Outlook[] {
  const difference = differenceFrom(horizon, policy);
  if (difference) throw new InputError(`the policy belongs to another model: ${difference}`);
  const { radius } = boxesOf(horizon.model);
  return policy.stages.map(({ cuts, feasibilityCuts }) => ({
    cuts: Float64Array.from(cuts.flat()),
    barriers: feasibilityCuts.map(([intercept, ...slopes]) => ({
      intercept,
      gradient: Float64Array.from(slopes),
      group: FEASIBILITY,
      blame: NO_BLAME,
    })),
    radius,
  }));
}

function differenceFrom(horizon: Horizon, { model, stages }: Policy): string | undefined {
  if (stages.length !== horizon.stages.length) {
    return `it has ${stages.length} stages, and this model ${horizon.stages.length}`;
  }
  const other = horizon.stages.find((_, t) => !isDeepStrictEqual(stages[t].state, stateNames(horizon, t)));
  if (other) return `stage ${other.name} hands on other columns`;
  if (model.digest !== digestOfCore(horizon.model)) return "the sense, costs, bounds or rows differ";
  return stages[horizon.last].cuts.length > 0 ? "its last stage has cuts" : undefined;
}
