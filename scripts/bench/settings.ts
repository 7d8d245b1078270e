import { join } from "node:path";
import { ROOT } from "../processes.ts";

/** Every solver gets as many. */
export const CORES = 2;

export const CACHE = join(ROOT, ".cache", "bench");

/** What feasibility tolerances or a published value's rounding can explain. */
const AGREEMENT = 5e-6;

export function agree(first: number, second: number): boolean {
  return (
    first === second || Math.abs(first - second) <= AGREEMENT * Math.max(1, Math.min(Math.abs(first), Math.abs(second)))
  );
}

/** Where the optimum of a minimization is known to lie. */
export interface Bracket {
  readonly lower: number;
  readonly upper: number;
}

/** What a solver says of a minimization: the value of its best decision, and its bound. */
export interface Claim {
  readonly objective?: number | null;
  readonly bound?: number | null;
}

/** How a claim contradicts what is known, if it does. `gap` is the one within which it says it is optimal. */
export function contradiction({ objective, bound }: Claim, known: Bracket, gap = Infinity): string | undefined {
  const exceeds = (first: number, second: number): boolean => first > second && !agree(first, second);
  if (typeof bound === "number" && exceeds(bound, known.upper)) return "its bound cuts off the optimum";
  if (typeof objective !== "number") return undefined;
  if (exceeds(known.lower, objective)) return "its objective is better than the optimum, so it has relaxed the model";
  const allowed = known.upper + gap * Math.max(1, Math.abs(objective), Math.abs(known.upper));
  return exceeds(objective, allowed) ? "its objective is further from the optimum than the gap" : undefined;
}

/** Progress goes to standard error, so that standard output holds the tables alone. */
export function progress(line: string): void {
  console.error(line);
}
