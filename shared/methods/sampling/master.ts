import type { Estimate, Job, Master, Round, Standing, Stop } from "../../rounds/method.ts";
import type { Cut } from "../multistage/cuts.ts";
import { boxesOf } from "./boxes.ts";
import { infeasible, unbounded } from "./endings.ts";
import { policyValue } from "./estimate.ts";
import { Horizon } from "./horizon.ts";
import { countCuts, currentOutlooks, type Knowledge, learn, noKnowledge } from "./knowledge.ts";
import type { Appraisal, Common, Findings, Outlook, Reply, Task } from "./messages.ts";
import { policyOf } from "./policy.ts";
import { Schedule } from "./schedule.ts";
import { type Ending, type Mark, markOf, StoppingRule } from "./stopping.ts";

/** A policy that has been evaluated. */
interface Incumbent {
  readonly objective: number;
  readonly estimate?: Estimate;
  readonly decision?: Float64Array;
  /** Only where the result is to hold the policy. */
  readonly outlooks?: readonly Outlook[];
}

export interface State {
  /** A check on few paths that would end the run is confirmed on many new ones, which that choice has not seen. */
  phase: "train" | "check" | "confirm";
  readonly knowledge: Knowledge;
  bound: number;
  incumbent: Incumbent;
  iterations: number;
  paths: number;
  solves: number;
  evaluationSolves: number;
  /** The next check is due after this many `iterations`. */
  checkAt: number;
  /** Where the run stood when it last made progress. */
  progress: Mark;
  ending?: Ending;
  /** In place of all else, for a model that has no optimum. */
  noOptimum?: Standing;
}

const PATHS = { check: 48, confirm: 400 };

/** Trains the policy with rounds of passes, and now and then evaluates it. */
export class SamplingMaster implements Master<State, Common, Task, Reply> {
  readonly state: State;
  readonly #job: Job;
  readonly #horizon: Horizon;
  readonly #schedule: Schedule;
  readonly #rule: StoppingRule;

  /** `firstCuts` makes it the master of CUPPS. */
  constructor(job: Job, state: State | undefined, firstCuts?: (horizon: Horizon) => Cut[][]) {
    this.#job = job;
    this.#horizon = new Horizon(job.model);
    this.#schedule = new Schedule(job, this.#horizon, firstCuts !== undefined);
    this.#rule = new StoppingRule(job, this.#schedule.evaluation);
    this.state = state ?? {
      phase: "train",
      knowledge: noKnowledge(this.#horizon, firstCuts?.(this.#horizon)),
      bound: -Infinity,
      incumbent: { objective: Infinity },
      iterations: 0,
      paths: 0,
      solves: 0,
      evaluationSolves: 0,
      checkAt: 0,
      progress: { iterations: 0, bound: -Infinity, gap: Infinity },
    };
  }

  standing(): Standing {
    const { bound, incumbent, ending, noOptimum, iterations, solves, evaluationSolves, knowledge } = this.state;
    const { estimate, decision, outlooks } = incumbent;
    const statistics = { iterations, cuts: countCuts(knowledge), solves, evaluationSolves };
    // No policy costs less than the bound, whatever a sample says.
    const objective = estimate ? Math.max(bound, incumbent.objective) : incumbent.objective;
    const policy = outlooks && (() => policyOf(this.#horizon, outlooks));
    return { statistics, ...(noOptimum ?? { objective, bound, estimate, decision, policy, ...ending }) };
  }

  plan(): Round<Common, Task> {
    const { phase, knowledge } = this.state;
    const common = { outlooks: currentOutlooks(knowledge), pools: phase === "train" ? knowledge.pools : undefined };
    return this.#schedule.round(common, this.#tasks());
  }

  async absorb(replies: readonly Reply[], stop: Stop): Promise<void> {
    const { state } = this;
    const findings = replies.map((reply) => reply.findings);
    const solves = findings.reduce((sum, found) => sum + found.solves, 0);
    const drawn = this.#tasks().reduce((sum, task) => sum + ("to" in task ? task.to - task.from : 0), 0);
    state.bound = Math.max(state.bound, ...findings.map((found) => found.bound));
    if (state.phase === "train") {
      state.iterations += drawn;
      state.solves += solves;
      await this.#learn(findings, stop);
      if (state.iterations >= state.checkAt) state.phase = "check";
      if (this.#rule.isSpent(state.iterations)) state.phase = "confirm";
    } else {
      state.paths += drawn;
      state.evaluationSolves += solves;
      state.checkAt = state.iterations + this.#schedule.passesBeforeCheck(state.iterations, solves);
      const appraisals = replies.flatMap((reply) => reply.appraisal ?? []);
      await this.#judge(appraisals, findings, stop);
    }
    const blame = findings.find((found) => found.infeasible)?.infeasible;
    if (blame) state.noOptimum = infeasible(this.#job.model, blame);
  }

  close(): void {}

  get #isExact(): boolean {
    return this.#schedule.evaluation === "tree";
  }

  #tasks(): Task[] {
    const { phase, iterations, paths } = this.state;
    if (phase === "train") return this.#schedule.passes(iterations);
    const most = Number(this.#job.options.paths ?? PATHS.confirm);
    return this.#schedule.appraisal("checks", paths, phase === "check" ? Math.min(most, PATHS.check) : most);
  }

  /** Returns whether there was a new cut. */
  async #learn(findings: readonly Findings[], stop: Stop): Promise<boolean> {
    const { state } = this;
    const news = await learn(this.#horizon, state.knowledge, findings, stop);
    if (news.limits) state.progress = { iterations: state.iterations, bound: state.bound, gap: Infinity };
    return news.cuts;
  }

  /** Takes an evaluation of the policy, and decides whether to go on. */
  async #judge(appraisals: readonly Appraisal[], findings: readonly Findings[], stop: Stop): Promise<void> {
    const { state } = this;
    const isFeasible = this.#adopt(appraisals);
    const noOptimum = isFeasible ? this.#unbounded(appraisals, findings) : undefined;
    // CUPPS takes no optimality cut that comes from solving every outcome.
    const lessons = state.knowledge.pools ? findings.map((found) => ({ ...found, trials: [] })) : findings;
    const hasLearned = await this.#learn(lessons, stop);

    const standing = this.standing();
    const now = markOf(state.iterations, standing);
    if ((hasLearned && this.#isExact) || this.#rule.hasProgressed(state.progress, now)) {
      state.progress = { ...now, gap: Math.min(now.gap, state.progress.gap) };
    }
    const ending = this.#rule.reasonToEnd(now, state.progress, standing.objective);
    if (state.phase === "confirm" || this.#schedule.evaluation !== "paths") Object.assign(state, { ending, noOptimum });
    state.phase = ending || noOptimum ? "confirm" : "train";
  }

  /**
   * Returns whether the policy was feasible. The best of several estimates would be a biased one, so a simulated policy
   * always replaces the last.
   */
  #adopt(appraisals: readonly Appraisal[]): boolean {
    const { state } = this;
    const value = policyValue(appraisals, this.#isExact);
    const isFeasible = value.objective < Infinity;
    if (!this.#isExact || value.objective < state.incumbent.objective) {
      const outlooks = this.#job.options.policy === "keep" ? currentOutlooks(state.knowledge) : undefined;
      const isUsable = isFeasible || this.#schedule.evaluation === "none";
      state.incumbent = isUsable ? { ...value, decision: appraisals[0].decision, outlooks } : value;
    }
    return isFeasible;
  }

  /** No cut can bound the last stage. Another is unbounded if it stays so in its last box, with cuts that are exact there. */
  #unbounded(appraisals: readonly Appraisal[], findings: readonly Findings[]): Standing | undefined {
    const { model } = this.#job;
    const stage = Math.max(...appraisals.map(({ looseStage }) => looseStage));
    if (stage < 0) return undefined;
    const { reach } = boxesOf(model);
    const areExact = findings.every(({ trials }) => trials.every((trial) => trial.stage < stage));
    const isEndless =
      stage === this.#horizon.last || (areExact && this.state.knowledge.costsToGo[stage].radius >= reach);
    return isEndless ? unbounded(model, stage, reach) : undefined;
  }
}
