import type { Span } from "../linalg/sparse.ts";
import type { Model, Program } from "../model/model.ts";
import { Scenarios } from "../model/scenarios.ts";
import { SecondStage } from "../model/second-stage.ts";
import { allowanceAt } from "./batch-engine.ts";
import { supportOf } from "./certificates.ts";
import { LinearSolver } from "./linear-solver.ts";
import type { Request } from "./solve-program.ts";
import type { UnboundedRecourse } from "./sweep.ts";

/** Σ p Q over some scenarios. Both are Infinity if one of them is infeasible, or else −Infinity if one is unbounded. */
export interface RecourseTotal {
  /** The cost of the solutions that were found, and a bound below the best ones. With a limited effort, there may be none. */
  readonly value: number;
  readonly bound: number;
  readonly infeasibleScenario?: number;
  readonly unbounded?: UnboundedRecourse;
}

/** Solves the second stage of a linear two-stage model with its integer columns, if it has any. */
export class IntegerRecourse {
  readonly #scenarios: Scenarios;
  readonly #stage: SecondStage;
  readonly #integer: Uint8Array | undefined;
  readonly #solver = new LinearSolver();

  constructor(model: Model) {
    const integer = model.core.integer?.subarray(model.stages[1].columns.from);
    this.#scenarios = new Scenarios(model);
    this.#stage = new SecondStage(model);
    this.#integer = integer?.includes(1) ? integer : undefined;
  }

  /** The gaps are each scenario's. It ends at the first infeasible one. Undefined if stopped. */
  async total(
    span: Span,
    x: Float64Array,
    terms: Pick<Request, "gap" | "absoluteGap" | "effort" | "stop">,
  ): Promise<RecourseTotal | undefined> {
    const scenarios = this.#scenarios;
    const tolerance = allowanceAt(x);
    let [value, bound] = [0, 0];
    let unbounded: UnboundedRecourse | undefined;
    let basis: Uint8Array | undefined;
    for (let scenario = span.from; scenario < span.to; scenario++) {
      const probability = scenarios.load(scenario);
      const describe = (): string => `the second stage of scenario ${scenarios.name(scenario)}`;
      const solution = await this.#solver.solve(this.#programAt(x, probability), {
        ...terms,
        describe,
        tolerance,
        basis,
      });
      if (terms.stop?.()) return undefined;
      if (solution.status === "infeasible") return { value: Infinity, bound: Infinity, infeasibleScenario: scenario };
      if (solution.status === "unbounded") {
        unbounded ??= { scenario, columns: supportOf(solution.direction).map((j) => x.length + j) };
      } else {
        value += solution.primal ? probability * solution.objective : Infinity;
        bound += probability && probability * solution.bound;
        if (solution.status === "optimal") basis = solution.basis;
      }
    }
    return unbounded ? { value: -Infinity, bound: -Infinity, unbounded } : { value, bound };
  }

  /** A scenario that cannot happen only has to be feasible. */
  #programAt(x: Float64Array, probability: number): Program {
    this.#stage.set(this.#scenarios.values);
    const program = { ...this.#stage.at(x), integer: this.#integer };
    return probability > 0 ? program : { ...program, cost: new Float64Array(program.cost.length) };
  }
}
