import type { DiscreteFactor } from "../../model/model.ts";

/** The classes of a factor's outcomes that cannot be told apart at one stage, numbered as by `treeLevels`. */
export interface Tier {
  readonly count: number;
  /** An outcome in each class. */
  readonly members: Int32Array;
  /** Of each class, given the class before it. */
  readonly probabilities: Float64Array;
  /** The classes that follow class c of the stage before are children[starts[c]] to children[starts[c + 1] − 1]. */
  readonly starts: Int32Array;
  readonly children: Int32Array;
  /** Classes with the same later values and probabilities have the same future. */
  readonly futures: Int32Array;
  /** A class with each future. */
  readonly examples: number[];
  /** The factor's places in this stage's data. */
  readonly places: number[];
}

/** Where each of the model's places is needed: its stage, and its position among that stage's places. */
export interface PlaceIndex {
  readonly stages: Int32Array;
  readonly positions: Int32Array;
  readonly coreValues: Float64Array;
  /** Scratch space, by place. */
  readonly found: Uint8Array;
}

/** Conditional probabilities are quotients, so equal ones may differ in their last digits. */
const PROBABILITY_DIGITS = 13;

/** How one factor unfolds, from the stage at which it first branches to the last that it has any bearing on. */
export class FactorTree {
  readonly first: number;
  readonly last: number;
  readonly outcomes: number;
  readonly #factor: DiscreteFactor;
  readonly #index: PlaceIndex;
  readonly #tiers: Tier[] = [];

  constructor(factor: DiscreteFactor, index: PlaceIndex, lastStage: number) {
    this.#factor = factor;
    this.#index = index;
    this.outcomes = factor.parents.length;
    const stages = [...new Set(factor.branchStages), ...new Set(factor.places.map((place) => index.stages[place]))];
    this.first = Math.min(lastStage, ...stages);
    this.last = Math.min(lastStage, Math.max(...stages));
    let before: Classes = { classOf: new Int32Array(this.outcomes), masses: [1], members: [0] };
    for (let stage = this.first; stage <= this.last; stage++) {
      const classes = classesOf(factor, stage === this.last ? Infinity : stage);
      const places = [...factor.places].filter((place) => index.stages[place] === stage);
      this.#tiers.push(tierOf(classes, before, places));
      before = classes;
    }
    for (let stage = this.last - 1; stage >= this.first; stage--) this.#mergeFutures(stage);
  }

  /** For a stage from `first` to `last`. */
  tier(stage: number): Tier {
    return this.#tiers[stage - this.first];
  }

  classCount(stage: number): number {
    return stage < this.first ? 1 : stage > this.last ? this.outcomes : this.tier(stage).count;
  }

  futureCount(stage: number): number {
    return stage < this.first || stage > this.last ? 1 : this.tier(stage).examples.length;
  }

  /** Writes a class's values to their positions among the stage's places: each from the nearest ancestor that sets it. */
  write(stage: number, node: number, values: Float64Array): void {
    const { parents, starts, changedPlaces, changedValues } = this.#factor;
    const { stages, positions, coreValues, found } = this.#index;
    const { places, members } = this.tier(stage);
    let missing = places.length;
    for (let outcome = members[node]; outcome >= 0 && missing > 0; outcome = parents[outcome]) {
      for (let k = starts[outcome]; k < starts[outcome + 1]; k++) {
        const place = changedPlaces[k];
        if (stages[place] !== stage || found[place]) continue;
        found[place] = 1;
        values[positions[place]] = changedValues[k];
        missing--;
      }
    }
    for (const place of places) {
      if (!found[place]) values[positions[place]] = coreValues[place];
      found[place] = 0;
    }
  }

  #mergeFutures(stage: number): void {
    const { count, futures, examples } = this.tier(stage);
    const next = this.tier(stage + 1);
    const positions = next.places.map((place) => this.#index.positions[place]);
    const values = new Float64Array(positions.reduce((length, position) => Math.max(length, position + 1), 0));
    const known = new Map<string, number>();
    examples.length = 0;
    for (let node = 0; node < count; node++) {
      const signature = Array.from(next.children.subarray(next.starts[node], next.starts[node + 1]), (child) => {
        this.write(stage + 1, child, values);
        const probability = next.probabilities[child].toPrecision(PROBABILITY_DIGITS);
        return `${probability} ${next.futures[child]} ${positions.map((position) => values[position])}`;
      }).join(";");
      if (!known.has(signature)) known.set(signature, examples.push(node) - 1);
      futures[node] = known.get(signature) ?? 0;
    }
  }
}

interface Classes {
  readonly classOf: Int32Array;
  readonly masses: number[];
  readonly members: number[];
}

function classesOf({ parents, branchStages, probabilities }: DiscreteFactor, stage: number): Classes {
  const classes: Classes = { classOf: new Int32Array(parents.length), masses: [], members: [] };
  const { classOf, masses, members } = classes;
  let ofCore = -1;
  parents.forEach((parent, k) => {
    const branched = branchStages[k] <= stage;
    const shared = branched ? -1 : parent < 0 ? ofCore : classOf[parent];
    classOf[k] = shared < 0 ? members.push(k) - 1 : shared;
    if (!branched && parent < 0) ofCore = classOf[k];
    masses[classOf[k]] = (masses[classOf[k]] ?? 0) + probabilities[k];
  });
  return classes;
}

function tierOf({ masses, members }: Classes, before: Classes, places: number[]): Tier {
  const parents = members.map((member) => before.classOf[member]);
  const starts = new Int32Array(before.members.length + 1);
  for (const parent of parents) starts[parent + 1]++;
  for (let c = 1; c < starts.length; c++) starts[c] += starts[c - 1];
  const next = starts.slice();
  const children = new Int32Array(members.length);
  parents.forEach((parent, node) => {
    children[next[parent]++] = node;
  });
  return {
    count: members.length,
    members: Int32Array.from(members),
    probabilities: Float64Array.from(masses, (mass, node) => mass && mass / before.masses[parents[node]]),
    starts,
    children,
    futures: new Int32Array(members.length),
    examples: [0],
    places,
  };
}
