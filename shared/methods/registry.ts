import { InputError } from "../model/errors.ts";
import type { Method } from "../rounds/method.ts";
import { lShaped } from "./benders/l-shaped.ts";
import { evaluation } from "./evaluation/evaluation.ts";
import { extensive } from "./extensive/extensive.ts";
import { dualBranchAndBound } from "./integer/dual/dual-branch-and-bound.ts";
import { integerLShaped } from "./integer/integer-l-shaped.ts";

/** The methods that `--method` can name. */
export const METHODS: readonly Method[] = [lShaped, integerLShaped, dualBranchAndBound, extensive];

/** Work that runs in rounds too, but solves no model. */
const ANALYSES: readonly Method[] = [evaluation];

export function findMethod(name: string): Method {
  const method = [...METHODS, ...ANALYSES].find((candidate) => candidate.name === name);
  if (!method) throw new InputError(`this release has no method "${name}"`);
  return method;
}
