import { FEASIBILITY, heightAt } from "../cuts.ts";
import { type Family, isBlocked, type PoolCut } from "./family.ts";
import { LayerSolver, type Setting } from "./layer-solver.ts";
import { heightOf, joined, type Pool } from "./pool.ts";
import type { Setup } from "./setup.ts";

/** The families that a forward pass has reached: a layer for each stage from `first` on. */
export interface Descent {
  readonly first: number;
  readonly layers: Family[][];
}

/** An error that is put up with: so much per unit of probability, or this share of the value, whichever is more. */
export interface Tolerance {
  readonly absolute: number;
  readonly share: number;
}

export const allowed = ({ absolute, share }: Tolerance, mass: number, value: number): number =>
  Math.max(absolute * mass, share * Math.max(mass, Math.abs(value)));

export const scaled = ({ absolute, share }: Tolerance, factor: number): Tolerance => ({
  absolute: factor * absolute,
  share: factor * share,
});

/** A cut is worth adding only if it gains more than this share of its value, which is about what rounding leaves. */
const ROUNDING = 1e-12;

/** The forward and the backward pass of nested decomposition, over any band of stages. */
export class Passes {
  readonly #layers: LayerSolver;
  /** Cuts added so far. */
  cuts = 0;

  constructor(setup: Setup) {
    this.#layers = new LayerSolver(setup);
  }

  /** Since the last call. */
  takeCounts(): { solves: number; pivots: number; cuts: number } {
    const { solver } = this.#layers;
    const counts = { solves: solver.solves, pivots: solver.takePivots(), cuts: this.cuts };
    solver.solves = 0;
    this.cuts = 0;
    return counts;
  }

  /** Solves the stages from `first` to `end` − 1. The families of stage `end` are the last layer, unsolved. Undefined if stopped. */
  async forward(roots: Family[], first: number, end: number, setting: Setting): Promise<Descent | undefined> {
    const layers = [roots];
    for (let stage = first; stage < end; stage++) {
      const next = await this.#layers.advance(stage, layers[stage - first], setting);
      if (!next) return undefined;
      layers.push(next);
    }
    return { first, layers };
  }

  /**
   * Hands cuts and costs up from the last layer to the first. A cut is added if it lifts the cost-to-go at its state by more
   * than `slack`, and a family is solved again only if that happened to one of its members.
   * Says whether any cut was added; undefined if stopped.
   */
  async backward({ first, layers }: Descent, slack: Tolerance, setting: Setting): Promise<boolean | undefined> {
    const cutsBefore = this.cuts;
    for (let depth = layers.length - 2; depth >= 0; depth--) {
      const [families, below] = [layers[depth], layers[depth + 1]];
      const lifted = this.#addCuts(first + depth, below, slack, setting);
      const stale = families.filter((family) => !isBlocked(family) && hasChildAmong(family, lifted));
      if (!(await this.#layers.revalue(first + depth, stale, setting))) return undefined;
      for (const family of families) addUp(family, below);
    }
    return this.cuts > cutsBefore;
  }

  /** Flags the families whose cuts lie above those that their parents were solved with. The highest are added first. */
  #addCuts(stage: number, families: readonly Family[], slack: Tolerance, { pools }: Setting): Uint8Array {
    const lifted = new Uint8Array(families.length);
    const offers: { pool: Pool; known: number; cut: PoolCut; state: Float64Array; floor: number; gain: number }[] = [];
    families.forEach((family, f) => {
      const { worth, state } = family;
      if (!worth?.cut) return;
      const { cut } = worth;
      const pool = pools.of(stage, family.future);
      const height = heightAt(cut, state);
      const blocked = cut.group === FEASIBILITY;
      const floor = blocked
        ? height - Math.abs(height) / 2
        : height - allowed(slack, worth.mass, height) - ROUNDING * Math.abs(height);
      const gain = floor - heightOf(pool.cuts, cut.group, state);
      if (!(gain > 0)) return;
      lifted[f] = 1;
      offers.push({
        pool,
        known: pool.cuts.length,
        cut,
        state,
        floor,
        gain: Math.min(gain, Number.MAX_VALUE) * family.weight,
      });
    });
    for (const { pool, known, cut, state, floor } of offers.sort((a, b) => b.gain - a.gain)) {
      if (heightOf(pool.cuts, cut.group, state, known) >= floor) continue;
      pool.cuts.push(cut);
      this.cuts++;
    }
    return lifted;
  }
}

function hasChildAmong({ members }: Family, flags: Uint8Array): boolean {
  for (let k = 0; members && k < members.from.length; k++) {
    for (let child = members.from[k]; child < members.to[k]; child++) if (flags[child]) return true;
  }
  return false;
}

/** upper = Σ p · (own cost + Σ upper of the member's families) */
function addUp(family: Family, below: readonly Family[]): void {
  const { members, worth } = family;
  if (!members || !worth || isBlocked(family)) return;
  const plans: Float64Array[][] = [];
  let upper = members.cost;
  for (let k = 0; k < members.from.length; k++) {
    for (let child = members.from[k]; child < members.to[k]; child++) {
      const later = below[child].worth;
      if (!later || later.upper === Infinity) return;
      upper += members.probabilities[k] * later.upper;
      if (later.plan) plans.push(later.plan);
      if (later.moving && members.probabilities[k] > 0)
        worth.moving = [...new Set([...(worth.moving ?? []), ...later.moving])];
    }
  }
  worth.upper = upper;
  if (!members.decisions) return;
  worth.plan = [
    members.decisions,
    ...(plans[0] ?? []).map((_, t) =>
      joined(
        plans.map((plan) => plan[t]),
        Float64Array,
      ),
    ),
  ];
}
