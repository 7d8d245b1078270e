import type { Cut } from "../cuts.ts";

/**
 * A group of siblings at the state that their parent leaves them. Nodes with the same future that leave the same state
 * have the same families, which are solved once for all of them.
 */
export interface Family {
  /** The parent's future. */
  readonly future: number;
  readonly group: number;
  readonly state: Float64Array;
  /** The probability of reaching it. */
  weight: number;
  /** Stays the same from pass to pass, so that a subtree returns to the batch that has its cuts. */
  readonly key: number;
  /** Once the siblings are solved. */
  members?: Members;
  worth?: Worth;
}

/** By sibling. */
export interface Members {
  readonly probabilities: Float64Array;
  /** Its own families are those from `from` to `to` − 1 in the next layer. */
  readonly from: Int32Array;
  readonly to: Int32Array;
  /** Σ p · (the stage's own cost) */
  cost: number;
  /** One sibling's after another, where they are recorded. */
  readonly decisions?: Float64Array;
}

/** What a family, with all that follows it, is known to cost. */
export interface Worth {
  /** Σ p over the siblings. */
  mass: number;
  /** −Infinity while a sibling is unbounded or lacks cuts. */
  lower: number;
  /** The cost of the decisions of this pass; Infinity unless they reach every leaf. */
  upper: number;
  /** For the parent: through `lower`, or a feasibility cut, in which case the family is `isBlocked`. */
  cut?: PoolCut;
  /** For each stage from the family's on, as far as they are recorded, the decisions of this pass at its nodes, depth first. */
  plan?: Float64Array[];
  /** In the search for a ray: the core columns that move. */
  moving?: number[];
}

export interface PoolCut extends Cut {
  /** The passes since it last had a dual value. */
  idle: number;
  /** Of a feasibility cut. */
  readonly origins?: readonly Origin[];
}

/** Core rows, or a core column, at the node that these outcomes lead to. */
export interface Origin {
  readonly path: readonly number[];
  readonly rows: readonly number[];
  readonly column?: number;
}

export const isBlocked = ({ worth }: Family): boolean => worth?.cut?.origins !== undefined;

/** States are taken as equal if they differ by rounding alone. */
const SAME_STATE = 1e-12;
const HASH_GRID = 2 ** 20;

/** The families of a stage as they are found, each once. */
export class LayerBuilder {
  readonly families: Family[] = [];
  readonly #groups: (future: number) => number;
  /** The first family of each parent, by a hash of its future and state. */
  readonly #known = new Map<number, number>();

  constructor(groups: (future: number) => number) {
    this.#groups = groups;
  }

  /** The first of the families of a node. */
  enter(future: number, state: Float64Array, weight: number, key: number): number {
    const { families } = this;
    const groups = this.#groups(future);
    let hash = future | 0;
    for (let s = 0; s < state.length; s++) hash = Math.imul(hash ^ Math.round(state[s] * HASH_GRID), 0x9e3779b1) + s;
    hash >>= 2;
    let first = this.#known.get(hash);
    if (first === undefined || families[first].future !== future || !isSame(families[first].state, state)) {
      first = families.length;
      this.#known.set(hash, first);
      const copy = state.slice();
      for (let group = 0; group < groups; group++) {
        families.push({ future, group, state: copy, weight: 0, key: (Math.imul(key, groups) + group) >>> 0 });
      }
    }
    for (let group = 0; group < groups; group++) families[first + group].weight += weight;
    return first;
  }
}

function isSame(a: Float64Array, b: Float64Array): boolean {
  for (let s = 0; s < a.length; s++) {
    if (Math.abs(a[s] - b[s]) > SAME_STATE * Math.max(1e-2, Math.abs(a[s]))) return false;
  }
  return true;
}
