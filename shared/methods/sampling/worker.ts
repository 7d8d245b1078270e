import type { Model } from "../../model/model.ts";
import { RandomStream } from "../../model/random.ts";
import type { Outcome, Stop, Worker } from "../../rounds/method.ts";
import { Appraiser } from "./appraisal.ts";
import { boxesOf } from "./boxes.ts";
import { Decider, Stopped } from "./decider.ts";
import { Horizon } from "./horizon.ts";
import type { Appraisal, Common, Reply, Task } from "./messages.ts";
import { backwardPass, type Cutter, iterate } from "./passes.ts";

export type CutterMaker = (decider: Decider, common: Common) => Cutter;

/** A task starts from the cuts of its round, and goes on with its own. It leaves no carry. */
export class SamplingWorker implements Worker<Common, Task, Reply, never> {
  readonly #decider: Decider;
  readonly #makeCutter: CutterMaker;
  readonly #reach: number;

  constructor(model: Model, makeCutter: CutterMaker = backwardPass) {
    this.#decider = new Decider(new Horizon(model));
    this.#makeCutter = makeCutter;
    this.#reach = boxesOf(model).reach;
  }

  async run(common: Common, task: Task, _carry: undefined, stop: Stop): Promise<Outcome<Reply, never> | undefined> {
    this.#decider.begin(common.outlooks, stop);
    try {
      const appraisal = await this.#perform(common, task);
      return { reply: { findings: this.#decider.findings, appraisal } };
    } catch (error) {
      if (error instanceof Stopped) return undefined;
      throw error;
    }
  }

  async #perform(common: Common, task: Task): Promise<Appraisal | undefined> {
    const decider = this.#decider;
    if (task.kind === "first-stage") return new Appraiser(decider).firstStage();
    if (task.kind === "tree") return new Appraiser(decider).tree(task.part, task.parts);
    if (task.kind === "paths") return new Appraiser(decider).paths(task, task.seed);
    const cutter = this.#makeCutter(decider, common);
    for (let pass = task.from; pass < task.to && !decider.findings.infeasible; pass++) {
      decider.isFaithful = common.faithfulEvery !== undefined && (pass + 1) % common.faithfulEvery === 0;
      await iterate(decider, cutter, new RandomStream(task.seed, pass), this.#reach);
    }
    return undefined;
  }

  close(): void {}
}
