import type { Job } from "../../rounds/method.ts";
import { hullValue } from "./frank-wolfe.ts";
import { Iteration } from "./iteration.ts";
import type { Layout } from "./layout.ts";
import type { Accuracy, Question } from "./messages.ts";
import type { State } from "./state.ts";
import { cautiousAverage, neighbours, ownSolutions } from "./targets.ts";

/** A run ends after this many iterations that have not taken a hundredth off the gap. */
const PATIENCE = { convex: 1000, integer: 30, integerWithoutDecision: 100 };
/** After this many it tries more candidates, searches further, and gives up the relaxation. */
const IDLE = { candidates: 3, effort: 4, relaxation: 7 };
/** A relaxed search is meant to be completed. Past the second effort there is no limit, and HiGHS takes over. */
const RELAXED_EFFORT = 6.4e7;
const MOST_EFFORT = 3e8;
const MOST_OWN_SKETCHES = 16;
const MOST_NEIGHBOURS = 64;

const raised = (effort: number): number => (4 * effort > MOST_EFFORT ? Infinity : 4 * effort);

/** The choices on which no bound rests: where to look for decisions, how far to search, and when to give up. */
export class Steering {
  readonly #job: Job;
  readonly #layout: Layout;
  readonly #state: State;

  /** Works on `state` in place. */
  constructor(job: Job, layout: Layout, state: State) {
    this.#job = job;
    this.#layout = layout;
    this.#state = state;
  }

  /** Bounds need be no closer than a small part of the gap that is left. */
  get accuracy(): Question["accuracy"] {
    const { efforts } = this.#state;
    const open = this.#open < Infinity ? this.#open : 0;
    const limit = (effort: number): number | undefined => (effort < Infinity ? effort : undefined);
    return {
      bound: { absoluteGap: Math.max(0.15 * this.#tolerance, 0.05 * open), effort: limit(efforts.bound) },
      trial: { absoluteGap: 0.1 * this.#tolerance, effort: limit(efforts.trial) },
    };
  }

  /** While there is no gap to measure, a new cut or ray counts as progress. */
  noteProgress(hasCertificates: boolean): void {
    const state = this.#state;
    const gap = this.#open;
    if (gap < 0.99 * state.progress.gap || (gap === Infinity && hasCertificates)) state.progress = { gap, idle: 0 };
    else state.progress.idle++;
  }

  /** Searches go further once what they leave in doubt is much of the gap, or the gap no longer narrows. */
  adjustEfforts(boundDoubt: number): void {
    const state = this.#state;
    const { efforts, incumbent, progress } = state;
    const { accuracy } = this;
    const matters = (doubt: number, { absoluteGap }: Accuracy, share: number): boolean =>
      doubt > 1.01 * absoluteGap && (doubt > share * this.#open || progress.idle >= IDLE.effort);

    if (state.counts.iterations === 1 && boundDoubt > this.#tolerance) {
      Object.assign(efforts, { relaxes: true, bound: RELAXED_EFFORT });
    } else if (efforts.relaxes && this.#isRelaxationSpent) {
      efforts.relaxes = false;
      progress.idle = 0;
      new Iteration(this.#job.model, this.#layout, state.iterate).forgetHulls();
      this.#retryIncumbent();
    } else if (matters(boundDoubt, accuracy.bound, 0.4)) efforts.bound = raised(efforts.bound);

    if (incumbent && efforts.trial < Infinity && matters(incumbent.doubt, accuracy.trial, 0.08)) {
      efforts.trial = raised(efforts.trial);
      this.#retryIncumbent();
    }
    state.pauses = efforts.relaxes;
  }

  chooseTargets(): void {
    const { iterate, standing, tried, counts, targets, efforts, incumbent, progress } = this.#state;
    const { model, start } = this.#job;
    const layout = this.#layout;
    const { centre } = iterate.consensus;
    // Only now do the later shared nodes have an average to go with the start.
    if (start && counts.iterations === 1) targets.candidates.push(centre.map((value, slot) => start[slot] ?? value));
    if (!efforts.relaxes || !incumbent) targets.candidates.push(centre);
    if (!model.core.integer) return;

    const cautious = cautiousAverage(model, layout, iterate, 0.5 ** (counts.iterations % 4));
    if (efforts.relaxes) {
      targets.sketches.push(centre, cautious, ...ownSolutions(layout, iterate, tried.sketches, MOST_OWN_SKETCHES));
      if (incumbent) targets.sketches.push(...neighbours(model.core, layout, incumbent.values, MOST_NEIGHBOURS));
    } else if (!(standing.objective - this.#hope <= 0.5 * this.#tolerance) || progress.idle >= IDLE.candidates) {
      targets.candidates.push(cautious, ...ownSolutions(layout, iterate, tried.candidates, 1));
    }
  }

  endIfStalled(): void {
    const state = this.#state;
    const { integer } = this.#job.model.core;
    const { decision } = state.standing;
    const patience = integer ? PATIENCE[decision ? "integer" : "integerWithoutDecision"] : PATIENCE.convex;
    if (state.progress.idle < patience) return;
    const reason = integer ? "; with integer columns, a Lagrangian bound need not reach the optimum" : "";
    const message = decision
      ? `the gap has hardly narrowed in ${patience} iterations${reason}`
      : "found no decision that every scenario can follow, and no proof that there is none";
    state.standing = { ...state.standing, status: decision ? "converged" : "limit", message };
  }

  /** Its bound has all but settled, and short of where it could prove the incumbent. */
  get #isRelaxationSpent(): boolean {
    const { iterate, incumbent, standing, progress } = this.#state;
    if (progress.idle >= IDLE.relaxation) return true;
    if (iterate.phase !== "frank-wolfe" || !incumbent) return false;
    const hope = this.#hope;
    return hope - standing.bound < 0.1 * this.#open && standing.objective - incumbent.doubt - hope > this.#tolerance;
  }

  #retryIncumbent(): void {
    const { tried, targets, incumbent } = this.#state;
    tried.candidates = [];
    if (incumbent) targets.candidates.push(incumbent.values);
  }

  /** The bound that the hulls promise for the next prices. */
  get #hope(): number {
    const { hulls, prices } = this.#state.iterate;
    return hullValue(this.#layout, hulls, prices);
  }

  /** The gap that is left, and the one that is asked for, in the objective's unit. */
  get #open(): number {
    return this.#state.standing.objective - this.#state.standing.bound;
  }

  get #tolerance(): number {
    const { objective, bound } = this.#state.standing;
    const size = objective === Infinity ? Math.abs(bound) : Math.max(bound, -objective);
    return this.#job.gap * (size < Infinity ? Math.max(1, size) : 1);
  }
}
