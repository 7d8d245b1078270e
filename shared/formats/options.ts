import { InputError } from "../model/errors.ts";
import { quote } from "./messages.ts";

export interface ReadOptions {
  /** What to do with probabilities that do not total 1. Without it, a total more than 2% off is an error. */
  readonly probabilities?: "normalize" | "as-written";
}

export function checkReadOptions({ probabilities }: ReadOptions): void {
  if (probabilities === undefined || probabilities === "normalize" || probabilities === "as-written") return;
  throw new InputError(`probabilities must be "normalize" or "as-written", not ${quote(String(probabilities))}`);
}
