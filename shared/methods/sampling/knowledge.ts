import { setImmediate as nextTurn } from "node:timers/promises";
import type { Stop } from "../../rounds/method.ts";
import type { Cut } from "../multistage/cuts.ts";
import { boxesOf } from "./boxes.ts";
import { addBarrier, addTrials, type CostToGo, dominantCuts, unknownCostToGo } from "./cost-to-go.ts";
import { DualPool } from "./dual-pool.ts";
import type { Horizon } from "./horizon.ts";
import type { Findings, Outlook } from "./messages.ts";

/** The event loop turns after a stage whose new cuts took this many products to rank. */
const LONG_RANKING = 5_000_000;

/** What the tasks have found so far, stage by stage. */
export interface Knowledge {
  readonly costsToGo: readonly CostToGo[];
  /** For CUPPS, which also keeps every cut in its programs. */
  readonly pools?: Float64Array[];
}

/** CUPPS gives the cuts that it starts from. */
export function noKnowledge({ model, stages }: Horizon, firstCuts?: readonly Cut[][]): Knowledge {
  const { radius } = boxesOf(model);
  return {
    costsToGo: stages.map(({ outgoing }, t) => unknownCostToGo(outgoing.length, radius, firstCuts?.[t])),
    pools: firstCuts && stages.map(() => new Float64Array()),
  };
}

export function currentOutlooks({ costsToGo, pools }: Knowledge): Outlook[] {
  return costsToGo.map((known) => ({
    cuts: pools ? known.cuts : dominantCuts(known),
    barriers: [...known.barriers],
    radius: known.radius,
  }));
}

export function countCuts({ costsToGo }: Knowledge): number {
  return costsToGo.reduce((sum, { cuts, states, barriers }) => sum + cuts.length / (states + 1) + barriers.length, 0);
}

/** Whether there was a new optimality cut, and whether a feasibility cut or a box changed where a policy may go. */
export interface News {
  cuts: boolean;
  limits: boolean;
}

/** Merges findings in their order. If stopped, it does without the later stages'. */
export async function learn(
  horizon: Horizon,
  { costsToGo, pools }: Knowledge,
  findings: readonly Findings[],
  stop: Stop,
): Promise<News> {
  const byStage = <T extends { readonly stage: number }>(pick: (found: Findings) => readonly T[]): T[][] => {
    const lists = costsToGo.map((): T[] => []);
    for (const item of findings.flatMap(pick)) lists[item.stage].push(item);
    return lists;
  };
  const [trials, barriers, duals] = [byStage((f) => f.trials), byStage((f) => f.barriers), byStage((f) => f.duals)];
  const news = { cuts: false, limits: false };
  for (const [t, known] of costsToGo.entries()) {
    if (pools && duals[t].length > 0) {
      const pool = new DualPool(horizon.stages[t], pools[t]);
      for (const { dual } of duals[t]) pool.add(dual);
      pools[t] = pool.table();
    }
    const radius = Math.max(...findings.map(({ radii }) => radii[t]));
    if (radius > known.radius) news.limits = true;
    known.radius = radius;
    for (const { barrier } of barriers[t]) if (addBarrier(known.barriers, barrier)) news.limits = true;
    if (trials[t].length > 0 && addTrials(known, trials[t])) news.cuts = true;
    if (trials[t].length * known.points.length < LONG_RANKING) continue;
    await nextTurn();
    if (stop()) break;
  }
  return news;
}
