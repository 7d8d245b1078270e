import { dot, maxDistance, maxNorm } from "../../linalg/dense.ts";
import { NumericalError } from "../../model/errors.ts";
import type { Program } from "../../model/model.ts";
import { clampToBounds, isFeasible, objectiveAt } from "../../model/program.ts";
import { countScenarios } from "../../model/scenarios.ts";
import { firstStageOf } from "../../model/second-stage.ts";
import { type Job, type Master, type Round, relativeGap, type Standing, type Stop } from "../../rounds/method.ts";
import { supportOf } from "../../subproblem/certificates.ts";
import { type Infeasible, type Solution, solveProgram } from "../../subproblem/solve-program.ts";
import { scenarioBatches } from "../batches.ts";
import {
  alongColumns,
  type Culprit,
  culpritsOfProof,
  infeasibleStanding,
  unboundedRecourse,
  unboundedStanding,
} from "../conflicts.ts";
import { type Cut, estimatesAt, type Findings, findingsOf } from "./cuts.ts";
import { masterProgram, withinBox } from "./master-program.ts";
import type { Question, Reply, Task } from "./messages.ts";
import { regionAround, type TrustRegion, updateRegion } from "./trust-region.ts";

export interface State {
  standing: Standing;
  question: Question;
  groups: number;
  cuts: Cut[];
  region: TrustRegion;
  /** What the cuts give at the trial decision. */
  predicted: number;
  /** Why the model is unbounded, provided that it is feasible. */
  ray?: string;
}

export class BendersMaster implements Master<State, Question, Task, Reply> {
  readonly state: State;
  readonly #job: Job;
  readonly #firstStage: Program;

  constructor(job: Job, state?: State) {
    this.#job = job;
    this.#firstStage = firstStageOf(job.model);
    this.state = state ?? {
      standing: { objective: Infinity, bound: -Infinity },
      question: { kind: job.start ? "nothing" : "mean-value" },
      groups: Math.min(countScenarios(job.model), Number(job.options.cutGroups ?? 64)),
      cuts: [],
      region: regionAround(
        clampToBounds(this.#firstStage, job.start ?? new Float64Array(this.#firstStage.cost.length)),
      ),
      predicted: -Infinity,
    };
  }

  standing(): Standing {
    return this.state.standing;
  }

  plan(): Round<Question, Task> {
    const common = this.state.question;
    if (common.kind === "nothing") return { common, tasks: [] };
    if (common.kind === "mean-value") return { common, tasks: [{ batch: 0, input: { from: 0, to: 0 } }] };
    return { common, tasks: scenarioBatches(this.#job.model) };
  }

  async absorb(replies: readonly Reply[], stop: Stop): Promise<void> {
    const { state } = this;
    const { question } = state;
    const findings = findingsOf(replies);
    state.cuts.push(...findings.cuts);
    if (question.kind === "point") this.#assessPoint(question.x, findings);
    else if (question.kind === "direction") this.#assessDirection(question.x, findings);
    else if (replies[0]?.start) state.region = regionAround(clampToBounds(this.#firstStage, replies[0].start));

    state.question = { kind: "nothing" };
    if (state.standing.status) return;
    if (state.region.value === Infinity) await this.#seekFeasibility(stop);
    else await this.#seekDescent(stop);
  }

  close(): void {}

  #assessPoint(x: Float64Array, { value, unbounded }: Findings): void {
    const { state } = this;
    const { model } = this.#job;
    const objective = objectiveAt(this.#firstStage, x) + value;
    if (objective === -Infinity && unbounded) {
      state.standing = unboundedRecourse(model, unbounded);
      return;
    }
    if (objective < state.standing.objective) state.standing = { ...state.standing, objective, decision: x };
    updateRegion(state.region, x, objective, state.predicted);
  }

  #assessDirection(direction: Float64Array, { value }: Findings): void {
    const slope = dot(this.#firstStage.cost, direction);
    if (slope + value >= -1e-9 * Math.max(1, Math.abs(slope))) return;
    this.state.standing = unboundedStanding(alongColumns(this.#job.model, supportOf(direction)));
  }

  async #seekFeasibility(stop: Stop): Promise<void> {
    const { state } = this;
    const { region } = state;
    if (state.cuts.length === 0 && isFeasible(this.#firstStage, region.center)) return this.#try(region.center);
    const program = masterProgram(this.#firstStage, state.groups, state.cuts);
    let solution = await this.#solve(withinBox(program, region.center, region.radius), stop);
    if (solution.status === "infeasible") {
      solution = await this.#solve({ ...program, cost: new Float64Array(program.cost.length) }, stop);
    }
    if (solution.status === "infeasible")
      state.standing = infeasibleStanding(this.#job.model, this.#culprits(solution));
    if (solution.status !== "optimal") return;
    const x = this.#decisionOf(solution.primal);
    region.radius = Math.max(region.radius, maxDistance(x, region.center));
    this.#try(x);
  }

  async #seekDescent(stop: Stop): Promise<void> {
    const { state } = this;
    const { region } = state;
    const program = masterProgram(this.#firstStage, state.groups, state.cuts);
    const gap = Math.max(this.#job.gap, 1e-10);
    const whole = await this.#solve(program, stop);
    if (whole.status === "stopped") return;
    if (whole.status === "infeasible") throw new NumericalError("the cuts exclude a decision that was found feasible");
    if (whole.status === "optimal") {
      state.standing = { ...state.standing, bound: Math.max(state.standing.bound, whole.objective) };
      if (relativeGap(state.standing) <= gap) {
        state.standing = { ...state.standing, status: "optimal" };
        return;
      }
    } else {
      const x = whole.direction.slice(0, region.center.length);
      state.question = { kind: "direction", x: x.map((value) => value / maxNorm(x)), groups: state.groups };
      return;
    }
    const reach = maxDistance(region.center, whole.primal);
    for (; ; region.radius *= 4) {
      const local = await this.#solve(withinBox(program, region.center, region.radius), stop);
      if (local.status !== "optimal") return;
      this.#try(this.#decisionOf(local.primal));
      if (relativeGap({ objective: region.value, bound: state.predicted }) > 0.5 * gap) return;
      if (region.radius > reach) break;
    }
    state.standing = { ...state.standing, status: "limit", message: "the gap is as small as the arithmetic allows" };
  }

  #try(x: Float64Array): void {
    const { state } = this;
    const recourse = estimatesAt(state.cuts, state.groups, x).reduce((sum, estimate) => sum + estimate, 0);
    state.predicted = objectiveAt(this.#firstStage, x) + recourse;
    state.question = { kind: "point", x, groups: state.groups };
  }

  #decisionOf(primal: Float64Array): Float64Array {
    return clampToBounds(this.#firstStage, primal.subarray(0, this.#firstStage.cost.length));
  }

  #solve(program: Program, stop: Stop): Promise<Solution> {
    return solveProgram(program, { describe: () => "the master problem", tolerance: 1e-9, stop });
  }

  #culprits(proof: Infeasible): Culprit[] {
    const own = this.#firstStage.matrix.rows;
    return culpritsOfProof(
      proof,
      (row) => (row < own ? [{ scenario: -1, row }] : (this.state.cuts[row - own].culprits ?? [])),
      (column) => ({ scenario: -1, column }),
    );
  }
}
