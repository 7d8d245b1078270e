import { dot } from "../linalg/dense.ts";
import { addTransposedProduct, type Span } from "../linalg/sparse.ts";
import type { Model } from "../model/model.ts";
import { Scenarios } from "../model/scenarios.ts";
import { SecondStage } from "../model/second-stage.ts";
import type { Stop } from "../rounds/method.ts";
import { dualObjective, supportOf } from "./certificates.ts";
import { type Infeasible, solveProgram } from "./solve-program.ts";

/** x ↦ intercept + gradientᵀx */
export interface Affine {
  readonly intercept: number;
  readonly gradient: Float64Array;
}

/** A first-stage decision, or a direction in which to look infinitely far. */
export interface Probe {
  readonly kind: "point" | "direction";
  readonly x: Float64Array;
}

/** A function that is positive at the probe, and at most 0 wherever the scenario is feasible. */
export interface FeasibilityCut extends Affine {
  readonly scenario: number;
  readonly violation: number;
  /** The core rows that conflict, or the core column whose bounds cross. */
  readonly rows: readonly number[];
  readonly column?: number;
}

/** The sum over some scenarios. */
export interface Sweep {
  /** Σ p Q at the probe, and a function below Σ p Q everywhere. They hold only if every scenario has an optimum. */
  readonly value: number;
  readonly cut: Affine;
  readonly infeasibleScenarios: number;
  /** From the scenario that is violated most. */
  readonly feasibilityCut?: FeasibilityCut;
  readonly unbounded?: UnboundedRecourse;
}

/** A scenario whose recourse is unbounded, and the core columns that make it so. */
export interface UnboundedRecourse {
  readonly scenario: number;
  readonly columns: readonly number[];
}

/** The bases of consecutive scenarios, one after another; all zeros where there is none yet. */
export interface Bases {
  readonly first: number;
  readonly statuses: Uint8Array;
}

/** Solves the linear second stage of many scenarios at one first-stage decision. */
export class Sweeper {
  readonly basisLength: number;
  readonly #model: Model;
  readonly #scenarios: Scenarios;
  readonly #stage: SecondStage;

  constructor(model: Model) {
    this.#model = model;
    this.#scenarios = new Scenarios(model);
    this.#stage = new SecondStage(model);
    this.basisLength = this.#stage.recourse.matrix.columns + this.#stage.recourse.matrix.rows;
  }

  /** Each scenario starts from its own basis, or else from that of the one before. Undefined if stopped. */
  async sweep(span: Span, probe: Probe, bases: Bases | undefined, stop: Stop): Promise<Sweep | undefined> {
    const stage = this.#stage;
    const gradient = new Float64Array(probe.x.length);
    let [value, intercept, infeasibleScenarios] = [0, 0, 0];
    let feasibilityCut: FeasibilityCut | undefined;
    let unbounded: Sweep["unbounded"];
    let previous: Uint8Array | undefined;

    for (let scenario = span.from; scenario < span.to; scenario++) {
      if (stop()) return undefined;
      const probability = this.#scenarios.load(scenario);
      stage.set(this.#scenarios.values);
      const at = bases ? (scenario - bases.first) * this.basisLength : 0;
      const own = bases?.statuses.subarray(at, at + this.basisLength);
      const solution = await solveProgram(probe.kind === "point" ? stage.at(probe.x) : stage.along(probe.x), {
        basis: own?.includes(1) ? own : previous,
        describe: () => `the second stage of scenario ${this.#scenarios.name(scenario)}`,
      });
      if (solution.status === "optimal") {
        previous = solution.basis;
        if (previous) own?.set(previous);
        value += probability * solution.objective;
        intercept += probability * (stage.offset + dualObjective(stage.recourse, solution.duals, stage.recourse.cost));
        addTransposedProduct(gradient, -probability, stage.technology, solution.duals);
      } else if (solution.status === "infeasible") {
        infeasibleScenarios++;
        const cut = this.#feasibilityCut(scenario, probe, solution);
        if (!feasibilityCut || cut.violation > feasibilityCut.violation) feasibilityCut = cut;
      } else if (solution.status === "unbounded" && probability > 0) {
        const first = this.#model.stages[1].columns.from;
        unbounded ??= { scenario, columns: supportOf(solution.direction).map((j) => first + j) };
      }
    }
    if (probe.kind === "point") intercept = value - dot(gradient, probe.x);
    return { value, cut: { intercept, gradient }, infeasibleScenarios, feasibilityCut, unbounded };
  }

  #feasibilityCut(scenario: number, probe: Probe, proof: Infeasible): FeasibilityCut {
    const { rows, columns } = this.#model.stages[1];
    const gradient = new Float64Array(probe.x.length);
    const hopeless = { scenario, gradient, intercept: 1, violation: Infinity, rows: [] };
    if (proof.cause === "integers") return hopeless;
    if (proof.cause === "column-bounds") return { ...hopeless, column: columns.from + proof.index };
    if (proof.cause !== "rows") return { ...hopeless, rows: [rows.from + proof.index] };
    addTransposedProduct(gradient, -1, this.#stage.technology, proof.multipliers);
    return {
      scenario,
      gradient,
      intercept: dualObjective(this.#stage.recourse, proof.multipliers),
      violation: proof.violation,
      rows: supportOf(proof.multipliers).map((i) => rows.from + i),
    };
  }
}
