import type { Model } from "../../model/model.ts";
import { meanValues, Realization } from "../../model/realization.ts";
import { countScenarios } from "../../model/scenarios.ts";
import type { Outcome, Stop, Worker } from "../../rounds/method.ts";
import { solveProgram } from "../../subproblem/solve-program.ts";
import { type Bases, Sweeper } from "../../subproblem/sweep.ts";
import { evenPart } from "../batches.ts";
import type { Question, Reply, Task } from "./messages.ts";

export class BendersWorker implements Worker<Question, Task, Reply, Bases> {
  readonly #model: Model;
  readonly #sweeper: Sweeper;

  constructor(model: Model) {
    this.#model = model;
    this.#sweeper = new Sweeper(model);
  }

  async run(
    question: Question,
    batch: Task,
    carry: Bases | undefined,
    stop: Stop,
  ): Promise<Outcome<Reply, Bases> | undefined> {
    if (question.kind === "mean-value" || question.kind === "nothing") return this.#meanValue(stop);
    const count = countScenarios(this.#model);
    const bases = carry ?? {
      first: batch.from,
      statuses: new Uint8Array((batch.to - batch.from) * this.#sweeper.basisLength),
    };
    const sweeps: Reply["sweeps"][number][] = [];
    for (let from = batch.from; from < batch.to; ) {
      const group = Math.floor((from * question.groups) / count);
      const to = Math.min(batch.to, evenPart(count, question.groups, group).to);
      const sweep = await this.#sweeper.sweep(
        { from, to },
        question,
        question.kind === "point" ? bases : undefined,
        stop,
      );
      if (!sweep) return undefined;
      sweeps.push({ ...sweep, group });
      from = to;
    }
    return { reply: { sweeps }, carry: bases };
  }

  async #meanValue(stop: Stop): Promise<Outcome<Reply, Bases> | undefined> {
    const program = new Realization(this.#model).set(meanValues(this.#model));
    const solution = await solveProgram(program, { describe: () => "the mean-value problem", stop });
    if (solution.status === "stopped") return undefined;
    const start =
      solution.status === "optimal" ? solution.primal.slice(0, this.#model.stages[0].columns.to) : undefined;
    return { reply: { sweeps: [], start } };
  }

  close(): void {}
}
