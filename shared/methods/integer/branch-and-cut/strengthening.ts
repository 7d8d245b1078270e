import { addScaled } from "../../../linalg/dense.ts";
import type { Span } from "../../../linalg/sparse.ts";
import type { Model } from "../../../model/model.ts";
import { Realization } from "../../../model/realization.ts";
import { Scenarios } from "../../../model/scenarios.ts";
import type { Stop } from "../../../rounds/method.ts";
import { LinearSolver } from "../../../subproblem/linear-solver.ts";
import { type Affine, type Sweep, Sweeper } from "../../../subproblem/sweep.ts";

const EFFORT = 1e7;

/**
 * Strengthened Benders cuts (Zou, Ahmed and Sun, 2019). A scenario's cut keeps the slope π of its relaxation, and takes
 * as its intercept the least of qᵀy − πᵀx over the first stage and the scenario, integers included.
 */
export class Strengthener {
  readonly #model: Model;
  readonly #sweeper: Sweeper;
  readonly #scenarios: Scenarios;
  readonly #realization: Realization;
  readonly #solver = new LinearSolver();

  constructor(model: Model) {
    this.#model = model;
    this.#sweeper = new Sweeper({ ...model, core: { ...model.core, integer: undefined } });
    this.#scenarios = new Scenarios(model);
    this.#realization = new Realization(model);
  }

  /** Like a sweep of the relaxation, with higher cuts. Undefined if stopped. */
  async sweep(
    spans: readonly Span[],
    x: Float64Array,
    seed: Int32Array | undefined,
    stop: Stop,
  ): Promise<Sweep[] | undefined> {
    const sweeps: Sweep[] = [];
    for (const { from, to } of spans) {
      const singles = Array.from({ length: to - from }, (_, k) => ({ from: from + k, to: from + k + 1 }));
      const end = await this.#sweeper.sweep(singles, { kind: "point", x }, { seed }, stop);
      if (!end) return undefined;
      const fault = end.sweeps.find((sweep) => sweep.feasibilityCut ?? sweep.unbounded);
      const sum = { intercept: 0, gradient: new Float64Array(x.length) };
      let value = 0;
      for (const [k, sweep] of fault ? [] : end.sweeps.entries()) {
        value += sweep.value;
        sum.intercept += await this.#raisedIntercept(from + k, sweep.cut, stop);
        addScaled(sum.gradient, 1, sweep.cut.gradient);
        if (stop()) return undefined;
      }
      sweeps.push(fault ?? { value, cut: sum, infeasibleScenarios: 0 });
    }
    return sweeps;
  }

  /** The cut is weighted by the scenario's probability. A program that is not finished gives its bound. */
  async #raisedIntercept(scenario: number, { intercept, gradient }: Affine, stop: Stop): Promise<number> {
    const probability = this.#scenarios.load(scenario);
    if (probability === 0) return intercept;
    const whole = this.#realization.set(this.#scenarios.values);
    const cost = whole.cost.slice();
    for (let j = 0; j < gradient.length; j++) cost[j] = -gradient[j] / probability;
    const program = { ...whole, cost, offset: whole.offset - this.#model.core.offset };
    const solution = await this.#solver.attempt(program, { effort: EFFORT, stop });
    return solution && "bound" in solution ? Math.max(intercept, probability * solution.bound) : intercept;
  }
}
