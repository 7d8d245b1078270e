import type { Program } from "../../../model/model.ts";
import { isFeasible } from "../../../model/program.ts";
import type { Candidate, State } from "./state.ts";

/** Evaluating a decision takes a fraction of the time of a dual step. */
const MOVES_PER_ROUND = 3;
/** A move that costs more in the first stage seldom pays, so it waits until the others are this much smaller. */
const DEARER_DISCOUNT = 0.25;

const keyOf = (x: Float64Array): string => Array.from(x, (value) => value.toPrecision(11)).join();

/**
 * Chooses the decisions to evaluate: those that the nodes suggest, and a compass search over the incumbent's continuous
 * columns, since optima lie on jumps of the recourse that no mean of solutions hits. Move 2j lowers column j, and 2j + 1 raises it.
 */
export class Candidates {
  constructor(
    private readonly firstStage: Program,
    private readonly state: State,
  ) {}

  /** Takes the first that is new and feasible. */
  nominateOneOf(decisions: Iterable<Float64Array>): void {
    for (const x of decisions) if (this.#nominate({ x })) return;
  }

  /** Takes the moves that could save most, as long as that is more than `least`. */
  nominateMoves(incumbent: Float64Array, least: number): void {
    const { cost, columnLower, columnUpper } = this.firstStage;
    const { compass = new Float64Array() } = this.state;
    const moves = Array.from(compass, (length, move) => {
      const j = move >> 1;
      const value = Math.max(
        columnLower[j],
        Math.min(columnUpper[j], incumbent[j] + (move % 2 === 0 ? -length : length)),
      );
      const change = cost[j] * (value - incumbent[j]);
      return { move, value, saving: Math.abs(change) * (change > 0 ? DEARER_DISCOUNT : 1) };
    });
    let wanted = MOVES_PER_ROUND;
    for (const { move, value } of moves.filter(({ saving }) => saving > least).sort((a, b) => b.saving - a.saving)) {
      if (!this.#nominate({ move, x: incumbent.with(move >> 1, value) })) compass[move] /= 2;
      else if (--wanted === 0) return;
    }
  }

  /** A move that fails is halved. A better decision from elsewhere starts the search anew. */
  learn({ move }: Candidate, isBetter: boolean): void {
    const { state } = this;
    const { compass, spreads } = state;
    if (move !== undefined && compass && !isBetter) compass[move] /= 2;
    if (move !== undefined || !isBetter || !spreads) return;
    const firstLength = (j: number): number => (this.firstStage.integer?.[j] ? 0 : spreads[j] / 2);
    state.compass = Float64Array.from({ length: 2 * spreads.length }, (_, k) => firstLength(k >> 1));
  }

  #nominate(candidate: Candidate): boolean {
    const { tried, candidates } = this.state;
    if (keyOf(candidate.x) in tried || !isFeasible(this.firstStage, candidate.x, 1e-9)) return false;
    tried[keyOf(candidate.x)] = true;
    candidates.push(candidate);
    return true;
  }
}
