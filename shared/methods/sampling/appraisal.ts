import type { Span } from "../../linalg/sparse.ts";
import { RandomStream } from "../../model/random.ts";
import { evenPart } from "../batches.ts";
import { rises } from "./cost-to-go.ts";
import { type Decider, type Entry, ROOT, type Step } from "./decider.ts";
import { indexAt } from "./horizon.ts";
import type { Appraisal } from "./messages.ts";
import { solveOutcomes } from "./passes.ts";

/** A simulated path solves at most this many outcomes of a stage. */
export const MOST_BRANCHES = 100;
/** For each stage, a task reports at most this many cuts of each kind. */
const MOST_LESSONS = 16;
/** Of the states at which the cuts fall short, this share is solved again for a cut. */
const LESSON_SHARE = 0.25;

interface Branch extends Step {
  readonly probability: number;
}

/** A state that the policy reaches, and how likely that is. */
interface Node {
  readonly state: Float64Array;
  weight: number;
}

/** Follows the policy without changing it. The cuts that it meets on the way go to the findings, for the next policy. */
export class Appraiser {
  readonly #decider: Decider;
  #decision: Float64Array | undefined;
  #lessons: { readonly entry: Entry; readonly gain: number }[] = [];
  #barriers = 0;

  constructor(decider: Decider) {
    this.#decider = decider;
  }

  async firstStage(): Promise<Appraisal> {
    await this.#expand(ROOT, 1);
    return this.#appraisal([Infinity]);
  }

  /**
   * The exact expected cost, stage by stage. Nodes with the same state have the same future, and are merged. Every part
   * makes the same decisions until there are nodes enough to share out, and the first counts their cost.
   */
  async tree(part: number, parts: number): Promise<Appraisal> {
    let nodes: Node[] = [{ state: ROOT.state, weight: 1 }];
    let isShared = true;
    let total = 0;
    for (let stage = 0; stage <= this.#decider.horizon.last; stage++) {
      if (isShared && nodes.length >= parts) {
        const { from, to } = evenPart(nodes.length, parts, part);
        nodes = nodes.slice(from, to);
        isShared = false;
      }
      if (isShared && part > 0 && stage === this.#decider.horizon.last) break;
      const next = new Map<string, Node>();
      for (const { state, weight } of nodes) {
        const branches = await this.#expand({ stage, state }, weight);
        if (!branches) total = Infinity;
        for (const { probability, cost, nextState } of branches ?? []) {
          if (!isShared || part === 0) total += weight * probability * cost;
          const key = keyOf(nextState);
          const node = next.get(key) ?? { state: nextState, weight: 0 };
          node.weight += weight * probability;
          next.set(key, node);
        }
      }
      nodes = [...next.values()];
      await this.#closeStage();
    }
    return this.#appraisal([total]);
  }

  /**
   * An unbiased estimate of the expected cost from each path. With θ the cost-to-go by the cuts, it is
   *
   *     Σₜ  E[costₜ + θₜ | the state that enters t] − θₜ₋₁,
   *
   * the first stage's value plus what the cuts fall short by at each state of the path. The terms θ cancel in
   * expectation, whatever the cuts are. As the cuts become exact the variance goes to 0, unlike that of the path's cost.
   */
  async paths({ from, to }: Span, seed: number): Promise<Appraisal> {
    const { horizon } = this.#decider;
    const walks = Array.from({ length: to - from }, (_, k) => ({
      stream: new RandomStream(seed, from + k),
      state: ROOT.state,
      costToGo: 0,
      estimate: 0,
    }));
    for (let stage = 0, mass = 1; stage <= horizon.last; mass *= horizon.mass(stage++)) {
      const isSampled = horizon.outcomes[stage].count > MOST_BRANCHES;
      const known = new Map<string, Branch[] | undefined>();
      for (const walk of walks.filter(({ estimate }) => estimate < Infinity)) {
        const entry = { stage, state: walk.state };
        const key = keyOf(walk.state);
        if (isSampled) known.set(key, await this.#sample(entry, walk.stream));
        else if (!known.has(key)) known.set(key, await this.#expand(entry, 1));
        const branches = known.get(key);
        const expected = branches?.reduce((sum, b) => sum + b.probability * (b.cost + b.costToGo), 0) ?? Infinity;
        walk.estimate += mass * (expected - walk.costToGo);
        if (!branches) continue;
        let total = 0;
        const totals = branches.map(({ probability }) => (total += probability));
        ({ nextState: walk.state, costToGo: walk.costToGo } = branches[indexAt(totals, walk.stream.next())]);
      }
      await this.#closeStage();
    }
    return this.#appraisal(walks.map(({ estimate }) => estimate));
  }

  /** The policy's step in every outcome; undefined if one has none. */
  async #expand(entry: Entry, weight: number): Promise<Branch[] | undefined> {
    const decider = this.#decider;
    const { stage, state } = entry;
    const branches: Branch[] = [];
    const visit = async (values: Float64Array, probability: number): Promise<number> => {
      const step = await decider.decide(values);
      if (step) branches.push({ probability, ...step });
      return 0;
    };
    const { trial, barrier } = await solveOutcomes(decider, entry, "decisions", visit, weight > 0);
    if (stage === 0) this.#decision = branches[0]?.decision;
    else if (barrier && this.#barriers++ < MOST_LESSONS) decider.findings.barriers.push({ stage: stage - 1, barrier });
    else if (trial && weight > 0) {
      const before = decider.costToGo(stage - 1, state);
      if (rises(trial.height, before)) this.#lessons.push({ entry, gain: weight * (trial.height - before) });
    }
    return branches.length === decider.horizon.outcomes[stage].count ? branches : undefined;
  }

  /** The same for a stratified sample of the outcomes. */
  async #sample(entry: Entry, stream: RandomStream): Promise<Branch[] | undefined> {
    const decider = this.#decider;
    const { horizon } = decider;
    const { stage } = entry;
    const outcomes = horizon.outcomes[stage];
    const branches: Branch[] = [];
    decider.enter(entry, "decisions");
    for (let stratum = 0; stratum < MOST_BRANCHES; stratum++) {
      const outcome = horizon.outcomeAt(stage, (stratum + stream.next()) / MOST_BRANCHES);
      outcomes.load(outcome);
      if (!(await decider.relax(outcomes.values))) {
        decider.findings.barriers.push({ stage: stage - 1, barrier: decider.obstacle(outcome).barrier });
        return undefined;
      }
      const step = await decider.decide(outcomes.values);
      if (!step) return undefined;
      branches.push({ probability: horizon.mass(stage) / MOST_BRANCHES, ...step });
    }
    return branches;
  }

  /** Reports the cuts that correct the policy most. */
  async #closeStage(): Promise<void> {
    const decider = this.#decider;
    const count = Math.min(MOST_LESSONS, Math.ceil(LESSON_SHARE * this.#lessons.length));
    for (const { entry } of this.#lessons.sort((a, b) => b.gain - a.gain || 0).slice(0, count)) {
      const { trial } = await solveOutcomes(decider, entry, "cuts");
      if (trial && rises(trial.height, decider.costToGo(trial.stage, trial.state))) decider.findings.trials.push(trial);
    }
    this.#lessons = [];
    this.#barriers = 0;
  }

  #appraisal(costs: readonly number[]): Appraisal {
    const looseStage = (this.#decider.loose?.stage ?? 0) - 1;
    return { costs: Float64Array.from(costs), decision: this.#decision, looseStage };
  }
}

const keyOf = (state: Float64Array): string =>
  Buffer.from(state.buffer, state.byteOffset, state.byteLength).toString("latin1");
