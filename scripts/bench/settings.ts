import { join } from "node:path";
import { ROOT } from "../processes.ts";

/** The terms on which every solver runs. */
export const CORES = 2;
export const GAP = 1e-6;

export const CACHE = join(ROOT, ".cache", "bench");

/** Each of two answers may be a gap off, and feasibility tolerances or a published value's rounding add to that. */
const AGREEMENT = 5 * GAP;

export function agree(first: number, second: number): boolean {
  return (
    first === second || Math.abs(first - second) <= AGREEMENT * Math.max(1, Math.min(Math.abs(first), Math.abs(second)))
  );
}

/** Progress goes to standard error, so that standard output holds the tables alone. */
export function progress(line: string): void {
  console.error(line);
}
