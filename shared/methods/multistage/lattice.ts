import type { Model } from "../../model/model.ts";
import { Scenarios } from "../../model/scenarios.ts";
import { FactorTree, type PlaceIndex } from "./factor-tree.ts";
import { placesByStage } from "./stages.ts";

/** The outcomes of a stage that can follow one future of the stage before, made one at a time. */
export interface Outcomes {
  /** Approximate beyond 2⁵³, where only `draw` is of use. */
  readonly count: number;
  /** Of the outcome last loaded or drawn: the value at each of the stage's places, and the future that it leads to. */
  readonly values: Float64Array;
  readonly future: number;
  /** Returns the conditional probability. These total 1, unless they were kept as written or the node before has none. */
  load(outcome: number): number;
  /** Loads an outcome at random, in proportion to the probabilities, and returns its number. */
  draw(uniform: () => number): number;
}

/**
 * The scenario tree with its equal subtrees merged, which is never enumerated. Nodes of a stage have the same *future*
 * if the same values follow them with the same probabilities; they then have one cost-to-go function, and share cuts.
 * A value that is revealed before its stage is part of the future until then.
 *
 * Every factor must be discrete, unless the model has two stages and a sample.
 */
export class Lattice {
  readonly #model: Model;
  readonly #placeCounts: number[];
  readonly #factors: FactorTree[] = [];
  /** For each stage, the factors that have a bearing on it. */
  readonly #active: FactorTree[][];
  /** With a sample, the outcomes of the second stage are its draws. */
  readonly #scenarios: Outcomes | undefined;

  constructor(model: Model) {
    const places = placesByStage(model);
    this.#model = model;
    this.#placeCounts = places.map((list) => list.length);
    this.#active = places.map(() => []);
    this.#scenarios = model.sample && sampleOutcomes(model);
    if (model.sample) return;
    const index = indexOf(places, model.coreValues);
    for (const factor of model.factors) {
      if (factor.kind !== "discrete") throw new Error("a continuous distribution has no finite tree");
      const tree = new FactorTree(factor, index, places.length - 1);
      this.#factors.push(tree);
      for (let stage = tree.first; stage <= tree.last; stage++) this.#active[stage].push(tree);
    }
  }

  /** How many futures the nodes of a stage have among them. They are numbered from 0. */
  futureCount(stage: number): number {
    return this.#active[stage].reduce((count, factor) => count * factor.futureCount(stage), 1);
  }

  nodeCount(stage: number): number {
    if (this.#scenarios && stage > 0) return this.#scenarios.count;
    return this.#factors.reduce((count, factor) => count * factor.classCount(stage), 1);
  }

  /** The first stage whose outcomes say something about later ones; undefined if the stages are independent. */
  firstDependentStage(): number | undefined {
    const stage = this.#active.findIndex((_, t) => this.futureCount(t) > 1);
    return stage < 0 ? undefined : stage;
  }

  /** The first stage has one outcome. */
  outcomes(stage: number, futureBefore = 0): Outcomes {
    if (this.#scenarios && stage > 0) return this.#scenarios;
    return new FactorOutcomes(this.#active[stage], stage, futureBefore, this.#placeCounts[stage]);
  }

  /** The node of a stage that an outcome leads to from a node of the stage before, both numbered as by `treeLevels`. */
  childNode(stage: number, parent: number, outcome: number): number {
    if (this.#model.sample || stage === 0) return outcome;
    let [child, unit, parents, outcomes] = [0, 1, parent, outcome];
    for (let f = this.#factors.length - 1; f >= 0; f--) {
      const factor = this.#factors[f];
      const radix = factor.classCount(stage - 1);
      let node = parents % radix;
      parents = (parents - node) / radix;
      if (stage >= factor.first && stage <= factor.last) {
        const { starts, children } = factor.tier(stage);
        const branches = starts[node + 1] - starts[node];
        node = children[starts[node] + (outcomes % branches)];
        outcomes = Math.floor(outcomes / branches);
      }
      child += unit * node;
      unit *= factor.classCount(stage);
    }
    return child;
  }

  /** The first scenario that begins with these outcomes, from the first stage's 0 on. */
  scenarioAlong(path: readonly number[]): number {
    return this.#active.reduce((node, _, stage) => this.childNode(stage, node, path[stage] ?? 0), 0);
  }
}

/** An outcome's number and a future's have one digit for each factor, the last changing fastest. */
class FactorOutcomes implements Outcomes {
  readonly count: number;
  readonly values: Float64Array;
  future = 0;
  readonly #factors: readonly FactorTree[];
  readonly #stage: number;
  /** For each factor, the classes that can follow, and the one that `values` shows. */
  readonly #choices: Int32Array[] = [];
  readonly #shown: number[];

  constructor(factors: readonly FactorTree[], stage: number, futureBefore: number, places: number) {
    this.#factors = factors;
    this.#stage = stage;
    this.#shown = factors.map(() => -1);
    this.values = new Float64Array(places);
    for (let f = factors.length - 1, rest = futureBefore; f >= 0; f--) {
      const factor = factors[f];
      const radix = factor.futureCount(stage - 1);
      const parent = stage === factor.first ? 0 : factor.tier(stage - 1).examples[rest % radix];
      rest = Math.floor(rest / radix);
      const { starts, children } = factor.tier(stage);
      this.#choices[f] = children.subarray(starts[parent], starts[parent + 1]);
    }
    this.count = this.#choices.reduce((count, choices) => count * choices.length, 1);
  }

  load(outcome: number): number {
    let probability = 1;
    this.future = 0;
    for (let f = this.#factors.length - 1, rest = outcome, unit = 1; f >= 0; f--) {
      const choices = this.#choices[f];
      probability *= this.#show(f, choices[rest % choices.length], unit);
      rest = Math.floor(rest / choices.length);
      unit *= this.#factors[f].futureCount(this.#stage);
    }
    return probability;
  }

  draw(uniform: () => number): number {
    let outcome = 0;
    this.future = 0;
    for (let f = this.#factors.length - 1, place = 1, unit = 1; f >= 0; f--) {
      const choices = this.#choices[f];
      const { probabilities } = this.#factors[f].tier(this.#stage);
      let total = 0;
      for (const node of choices) total += probabilities[node];
      let digit = 0;
      for (let left = uniform() * total; digit < choices.length - 1; digit++) {
        left -= probabilities[choices[digit]];
        if (left < 0) break;
      }
      this.#show(f, choices[digit], unit);
      outcome += place * digit;
      place *= choices.length;
      unit *= this.#factors[f].futureCount(this.#stage);
    }
    return outcome;
  }

  #show(f: number, node: number, unit: number): number {
    const factor = this.#factors[f];
    const { futures, probabilities } = factor.tier(this.#stage);
    if (this.#shown[f] !== node) factor.write(this.#stage, node, this.values);
    this.#shown[f] = node;
    this.future += unit * futures[node];
    return probabilities[node];
  }
}

function sampleOutcomes(model: Model): Outcomes {
  const scenarios = new Scenarios(model);
  const { count, values } = scenarios;
  return {
    count,
    values,
    future: 0,
    load: (outcome) => scenarios.load(outcome),
    draw(uniform) {
      const outcome = Math.floor(uniform() * count);
      scenarios.load(outcome);
      return outcome;
    },
  };
}

function indexOf(places: readonly number[][], coreValues: Float64Array): PlaceIndex {
  const { length } = coreValues;
  const index = { stages: new Int32Array(length), positions: new Int32Array(length), found: new Uint8Array(length) };
  places.forEach((list, stage) => {
    list.forEach((place, position) => {
      index.stages[place] = stage;
      index.positions[place] = position;
    });
  });
  return { ...index, coreValues };
}
