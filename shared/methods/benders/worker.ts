import type { Span } from "../../linalg/sparse.ts";
import type { Model } from "../../model/model.ts";
import { countScenarios } from "../../model/scenarios.ts";
import type { Outcome, Stop, Worker } from "../../rounds/method.ts";
import { Sweeper } from "../../subproblem/sweep.ts";
import { evenPart } from "../batches.ts";
import type { Carry, Question, Reply, Task } from "./messages.ts";
import { splitObjective } from "./objective.ts";
import { sampleOf } from "./schedule.ts";

/** Factoring a scenario's own basis costs about as much as this many pivots from its neighbour's. */
const PIVOTS_PER_FACTORIZATION = 2;

interface Sampled {
  readonly sample: number | undefined;
  readonly count: number;
  /** Whether the scenarios are independent draws, as opposed to an enumeration. */
  readonly drawn: boolean;
  readonly sweeper: Sweeper;
}

export class BendersWorker implements Worker<Question, Task, Reply, Carry> {
  readonly #model: Model;
  #current: Sampled | undefined;

  constructor(model: Model) {
    this.#model = model.core.hessian ? splitObjective(model).scenarios : model;
  }

  async run(
    question: Question,
    batch: Task,
    kept: Carry | undefined,
    stop: Stop,
  ): Promise<Outcome<Reply, Carry> | undefined> {
    const { sample, groups } = question;
    const { count, sweeper, drawn } = this.#sweeperFor(sample);
    const size = batch.to - batch.from;
    const carry = kept?.sample === sample ? kept : undefined;
    const start = carry ?? { seed: question.seed, bases: new Int32Array(size * sweeper.basisLength) };
    // An independent draw is closer to the mean than to the draw before it.
    if (!carry && drawn && question.seed)
      for (let k = 0; k < size; k++) start.bases?.set(question.seed, k * sweeper.basisLength);
    const firstGroup = Math.floor((batch.from * groups) / count);
    const spans = groupSpans(batch, firstGroup, (group) => evenPart(count, groups, group).to);
    const end = await sweeper.sweep(spans, question, start, stop);
    if (!end) return undefined;

    const reply = { sweeps: end.sweeps, firstGroup };
    if (question.kind === "direction" || carry?.bases) return { reply, carry };
    const keepsBases = !carry && end.pivots > PIVOTS_PER_FACTORIZATION * size;
    return { reply, carry: { sample, seed: end.lastBasis, bases: keepsBases ? start.bases : undefined } };
  }

  /** Without a seed, every batch would solve its first scenario from scratch. */
  seedFor({ x, sample, seed }: Question, means: Float64Array, stop: Stop): Int32Array {
    return this.#sweeperFor(sample).sweeper.basisFor(means, x, seed, stop);
  }

  #sweeperFor(sample: number | undefined): Sampled {
    if (!this.#current || this.#current.sample !== sample) {
      const model = sampleOf(this.#model, sample);
      this.#current = {
        sample,
        count: countScenarios(model),
        drawn: model.sample !== undefined,
        sweeper: new Sweeper(model),
      };
    }
    return this.#current;
  }

  close(): void {
    this.#current = undefined;
  }
}

/** The batch, cut where one group of scenarios ends and the next begins. */
function groupSpans(batch: Span, firstGroup: number, endOf: (group: number) => number): Span[] {
  const spans: Span[] = [];
  for (let from = batch.from; from < batch.to; from = spans[spans.length - 1].to) {
    spans.push({ from, to: Math.min(batch.to, endOf(firstGroup + spans.length)) });
  }
  return spans;
}
