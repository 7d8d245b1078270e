import { NumericalError } from "../../../model/errors.ts";
import type { Model } from "../../../model/model.ts";
import { Scenarios } from "../../../model/scenarios.ts";
import { SecondStage } from "../../../model/second-stage.ts";
import type { Stop } from "../../../rounds/method.ts";
import { ProgramSolver } from "../../../subproblem/program-solver.ts";
import { product } from "./rows.ts";
import type { ScenarioProgram } from "./stages.ts";

/** Solves scenarios as integer programs. This is in floating point, so it gives upper bounds only, which are checked. */
export class Fallback {
  readonly #scenarios: Scenarios;
  readonly #stage: SecondStage;
  readonly #solver = new ProgramSolver();

  constructor(model: Model) {
    this.#scenarios = new Scenarios(model);
    this.#stage = new SecondStage(model);
  }

  /** The scenario's share of θ at the point (x, θ), or undefined if no y was found that meets the rows exactly. */
  async thetaOf(
    scenario: number,
    exact: ScenarioProgram,
    point: readonly bigint[],
    stop: Stop,
  ): Promise<bigint | undefined> {
    this.#scenarios.load(scenario);
    this.#stage.set(this.#scenarios.values);
    const x = Float64Array.from(point.slice(0, -1), Number);
    const program = { ...this.#stage.at(x), integer: new Uint8Array(exact.gain.length).fill(1) };
    const describe = (): string => `scenario ${this.#scenarios.name(scenario)}`;
    const solution = await this.#solver.solve(program, { describe, gap: 0, stop }).catch((error) => {
      // The method finishes without this bound too.
      if (!(error instanceof NumericalError)) throw error;
    });
    if (solution?.status !== "optimal") return undefined;
    const y = Array.from(solution.primal, (value) => BigInt(Math.round(value)));
    const z = [...y, ...point];
    return exact.rows.every(({ a, b }) => product(a, z) <= b) ? -exact.weight * product(exact.gain, y) : undefined;
  }
}
