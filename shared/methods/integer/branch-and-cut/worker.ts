import type { Model } from "../../../model/model.ts";
import { countScenarios } from "../../../model/scenarios.ts";
import type { Outcome, Stop, Worker } from "../../../rounds/method.ts";
import { IntegerRecourse, type RecourseTotal } from "../../../subproblem/integer-recourse.ts";
import { groupSpans } from "../../batches.ts";
import type { Carry } from "../../benders/messages.ts";
import { BendersWorker } from "../../benders/worker.ts";
import type { Question, Reply, Task } from "./messages.ts";
import { Strengthener } from "./strengthening.ts";

export class BranchAndCutWorker implements Worker<Question, Task, Reply, Carry> {
  readonly #model: Model;
  readonly #linear: BendersWorker;
  #recourse: IntegerRecourse | undefined;
  #strengthener: Strengthener | undefined;

  constructor(model: Model) {
    this.#model = model;
    this.#linear = new BendersWorker({ ...model, core: { ...model.core, integer: undefined } });
  }

  async run(
    { probes, groups, seed }: Question,
    task: Task,
    carry: Carry | undefined,
    stop: Stop,
  ): Promise<Outcome<Reply, Carry> | undefined> {
    const probe = probes[task.probe];
    if (probe.kind === "linear") {
      return this.#linear.run({ kind: "point", x: probe.x, groups, seed }, task.scenarios, carry, stop);
    }
    const { firstGroup, spans } = groupSpans(task.scenarios, countScenarios(this.#model), groups);
    if (probe.kind === "strengthened") {
      this.#strengthener ??= new Strengthener(this.#model);
      const sweeps = await this.#strengthener.sweep(spans, probe.x, seed, stop);
      return sweeps && { reply: { sweeps, firstGroup } };
    }

    this.#recourse ??= new IntegerRecourse(this.#model);
    const totals: RecourseTotal[] = [];
    for (const span of spans) {
      const total = await this.#recourse.total(span, probe.x, { ...probe, stop });
      if (!total) return undefined;
      totals.push(total);
      if (total.bound === Infinity) break;
    }
    return { reply: { totals, firstGroup } };
  }

  close(): void {
    this.#linear.close();
  }
}
