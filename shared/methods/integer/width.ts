import type { Job } from "../../rounds/method.ts";

/** A round should hold this many times the work that its fixed cost is worth. */
const WORK_PER_ROUND_COST = 8;
/** Fewer tasks than this would leave the threads of one machine idle. */
const FEWEST_TASKS = 4;
const MOST_NODES = 64;

/**
 * How many nodes share a round: as few as keep the workers busy, since each is chosen without the news from the others.
 * `seconds` is the work for one node, estimated from the model's size, and `tasks` how many tasks it comes in.
 */
export function nodesPerRound({ roundCost }: Job, { seconds, tasks }: { seconds: number; tasks: number }): number {
  const wanted = Math.max((WORK_PER_ROUND_COST * roundCost) / seconds, FEWEST_TASKS / tasks);
  return Math.min(MOST_NODES, Math.ceil(wanted));
}

/** An integer program with more integer columns than this may keep HiGHS busy for long. */
const SURELY_QUICK = 150;

/** Whether rounds that solve such programs should be `blocking`. */
export const blocksFor = (integerColumns: number): boolean => integerColumns > SURELY_QUICK;
