import type { Span } from "../linalg/sparse.ts";
import type { Model } from "../model/model.ts";
import { countScenarios } from "../model/scenarios.ts";

/** Enough batches to balance a machine's threads, and more where one would pass this many scenarios × nonzeros. */
const USUAL_BATCHES = 64;
const BATCH_WORK = 2_000_000;
const MOST_BATCHES = 4096;

/** Part `index` of `parts` nearly equal parts of 0 … count − 1. Item k lies in part ⌊k · parts / count⌋. */
export function evenPart(count: number, parts: number, index: number): Span {
  return { from: Math.ceil((index * count) / parts), to: Math.ceil(((index + 1) * count) / parts) };
}

/** One task per batch of scenarios. The batches depend on the model alone, so the answer does not depend on the driver. */
export function scenarioBatches(model: Model): { batch: number; input: Span }[] {
  const count = countScenarios(model);
  const byWork = Math.ceil((count * model.core.matrix.values.length) / BATCH_WORK);
  const batches = Math.min(count, MOST_BATCHES, Math.max(USUAL_BATCHES, byWork));
  return Array.from({ length: batches }, (_, batch) => ({ batch, input: evenPart(count, batches, batch) }));
}

/** A batch, cut where one of the equal groups of `count` scenarios ends and the next begins. */
export function groupSpans(batch: Span, count: number, groups: number): { firstGroup: number; spans: Span[] } {
  const firstGroup = Math.floor((batch.from * groups) / count);
  const spans: Span[] = [];
  for (let from = batch.from; from < batch.to; from = spans[spans.length - 1].to) {
    spans.push({ from, to: Math.min(batch.to, evenPart(count, groups, firstGroup + spans.length).to) });
  }
  return { firstGroup, spans };
}
