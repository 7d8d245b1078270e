import type { Lines } from "../lines.ts";
import type { ReadOptions } from "../options.ts";
import type { DiscreteDraft } from "./drafts.ts";

/** What rounding in the sum itself can explain. */
const ROUNDING = 1e-9;
/** What writing probabilities with few digits can explain. */
const TOLERANCE = 0.02;

export function totalProbability(draft: DiscreteDraft): number {
  return draft.probabilities.reduce((sum, probability) => sum + probability, 0);
}

/** Scales each factor's probabilities to total 1, unless the user keeps them. One warning covers all factors. */
export function settleProbabilities(
  lines: Lines,
  drafts: readonly DiscreteDraft[],
  choice: ReadOptions["probabilities"],
): void {
  const describe = (draft: DiscreteDraft, total: number): string =>
    `the probabilities of ${draft.label} total ${Number(total.toPrecision(10))}`;
  let worst: { draft: DiscreteDraft; total: number; error: number } | undefined;
  let count = 0;
  for (const draft of drafts) {
    const total = totalProbability(draft);
    const error = Math.abs(total - 1);
    if (total === 0) lines.failAt(draft.line, describe(draft, total));
    if (error > TOLERANCE + ROUNDING && !choice) {
      const advice = "correct them, or pass --probabilities normalize or --probabilities as-written";
      lines.failAt(draft.line, `${describe(draft, total)}, which is more than 2% from 1; ${advice}`);
    }
    if (error > ROUNDING) count++;
    if (error > (worst?.error ?? ROUNDING)) worst = { draft, total, error };
    if (choice === "as-written") continue;
    for (let k = 0; k < draft.probabilities.length; k++) draft.probabilities[k] /= total;
  }
  if (!worst) return;
  const others = count > 1 ? ` (the furthest of ${count} totals that are not 1)` : "";
  const action = choice === "as-written" ? "they are kept as written" : "they are normalized to total 1";
  lines.warn("probabilities", `${describe(worst.draft, worst.total)}${others}; ${action}`, worst.draft.line);
}
