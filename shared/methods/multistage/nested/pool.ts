import { FEASIBILITY, heightAt } from "../cuts.ts";
import { type Basis, withoutCuts } from "../stage-basis.ts";
import type { Origin, PoolCut } from "./family.ts";

/** The cuts of the nodes of one stage that have one future, and bases to start those nodes from. */
export interface Pool {
  readonly stage: number;
  readonly future: number;
  cuts: PoolCut[];
  /** By the outcome's number, modulo `MOST_BASES`. */
  readonly bases: Basis[];
  /** How often it has been tidied. */
  passes: number;
}

export const MOST_BASES = 4096;
export const NO_BASIS: Basis = new Int32Array();

/** A cut may go after so many idle passes, and one more for each few that the pool has seen, so that nothing cycles. */
const IDLE_PASSES = 4;
const PASSES_PER_GRACE = 8;
/** Fewer idle cuts than this are not worth dropping. */
const FEWEST_DROPPED = 8;

/** Finds the pools of a list, and adds to it those that are asked for the first time. */
export class Pools {
  readonly list: Pool[];
  readonly #byStage: Map<number, Pool>[] = [];

  constructor(list: Pool[]) {
    this.list = list;
    for (const pool of list) this.#ofStage(pool.stage).set(pool.future, pool);
  }

  of(stage: number, future: number): Pool {
    let pool = this.#ofStage(stage).get(future);
    if (!pool) {
      pool = { stage, future, cuts: [], bases: [], passes: 0 };
      this.#ofStage(stage).set(future, pool);
      this.list.push(pool);
    }
    return pool;
  }

  #ofStage(stage: number): Map<number, Pool> {
    this.#byStage[stage] ??= new Map();
    return this.#byStage[stage];
  }
}

/** The highest of a group's cuts at a state. */
export function heightOf(cuts: readonly PoolCut[], group: number, state: Float64Array, from = 0): number {
  let height = -Infinity;
  for (let c = from; c < cuts.length; c++) {
    if (cuts[c].group === group) height = Math.max(height, heightAt(cuts[c], state));
  }
  return height;
}

/** Counts a pass, and drops the optimality cuts that have long been idle. `before` variables precede the cuts' rows. */
export function tidy(pool: Pool, before: number): void {
  const patience = IDLE_PASSES + pool.passes++ / PASSES_PER_GRACE;
  const kept = pool.cuts.map((cut) => ++cut.idle <= patience || cut.group === FEASIBILITY);
  if (kept.filter((keep) => !keep).length < FEWEST_DROPPED) return;
  pool.cuts = pool.cuts.filter((_, c) => kept[c]);
  pool.bases.forEach((basis, b) => {
    if (basis.length > 0) pool.bases[b] = withoutCuts(basis, before, kept);
  });
}

/** Pools in a few long arrays, which cross a thread far quicker than many short ones. */
export interface PackedPools {
  /** For each pool: stage, future, passes, its numbers of cuts and bases; then each cut's group, idleness and terms. */
  readonly numbers: Float64Array;
  /** Each basis behind its length. */
  readonly words: Int32Array;
  /** Of the feasibility cuts, in order. */
  readonly origins: readonly (readonly Origin[])[];
}

export function pack(pools: readonly Pool[]): PackedPools {
  const numbers: ArrayLike<number>[] = [];
  const words: ArrayLike<number>[] = [];
  const origins: (readonly Origin[])[] = [];
  for (const { stage, future, passes, cuts, bases } of pools) {
    numbers.push([stage, future, passes, cuts.length, bases.length]);
    for (const cut of cuts) {
      numbers.push([cut.group, cut.idle, cut.intercept], cut.gradient);
      if (cut.origins) origins.push(cut.origins);
    }
    for (const basis of bases) words.push([basis.length], basis);
  }
  return { numbers: joined(numbers, Float64Array), words: joined(words, Int32Array), origins };
}

/** For more parts than a call can take arguments. */
export function joined<T extends Float64Array | Int32Array>(
  parts: readonly ArrayLike<number>[],
  Type: new (length: number) => T,
): T {
  const whole = new Type(parts.reduce((length, part) => length + part.length, 0));
  parts.reduce((at, part) => {
    whole.set(part, at);
    return at + part.length;
  }, 0);
  return whole;
}

/** The pools own their arrays. `stateSize` is that of the state which leaves a stage. */
export function unpack(packed: PackedPools, stateSize: (stage: number) => number): Pool[] {
  const [numbers, words] = [new Float64Array(packed.numbers), new Int32Array(packed.words)];
  const pools: Pool[] = [];
  for (let at = 0, word = 0, blocked = 0; at < numbers.length; ) {
    const pool: Pool = { stage: numbers[at++], future: numbers[at++], passes: numbers[at++], cuts: [], bases: [] };
    const [cuts, bases, size] = [numbers[at++], numbers[at++], stateSize(pool.stage)];
    for (let c = 0; c < cuts; c++, at += 3 + size) {
      const group = numbers[at] | 0;
      const origins = group === FEASIBILITY ? packed.origins[blocked++] : undefined;
      const gradient = numbers.subarray(at + 3, at + 3 + size);
      pool.cuts.push({ intercept: numbers[at + 2], gradient, group, idle: numbers[at + 1] | 0, origins });
    }
    for (let b = 0; b < bases; b++, word += 1 + words[word]) {
      pool.bases.push(words.subarray(word + 1, word + 1 + words[word]));
    }
    pools.push(pool);
  }
  return pools;
}
