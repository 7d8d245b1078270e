import { formatCount } from "../../../model/counts.ts";
import type { Program } from "../../../model/model.ts";
import { objectiveAt } from "../../../model/program.ts";
import { firstStageOf } from "../../../model/second-stage.ts";
import { type Job, type Master, type Round, relativeGap, type Standing, type Stop } from "../../../rounds/method.ts";
import type { Infeasible } from "../../../subproblem/certificates.ts";
import { culpritsOfProof, infeasibleStanding } from "../../conflicts.ts";
import { type CellCost, type CellTask, cellTasks, totalCosts } from "../cells/cell-costs.ts";
import { withoutNoise } from "../cells/first-stage.ts";
import { Pacer } from "../cells/pacer.ts";
import { type Cell, Tenders } from "../cells/tenders.ts";
import { type Completion, complete, newCompletion } from "./buchberger.ts";
import { Candidates, type Position } from "./candidates.ts";
import { Lattice, type Move } from "./lattice.ts";
import { LevelSets, levelOf, type Relaxation, rowsAt } from "./level-set.ts";

export interface Question {
  readonly basis: readonly Move[];
  readonly cells: readonly Cell[];
}

/** The candidates whose level is above `floor` and at most `ceiling`. Those up to `position` have been listed. */
interface Shell {
  readonly floor: number;
  readonly ceiling: number;
  position: Position;
}

export interface State {
  relaxation?: Relaxation;
  /** Buchberger's algorithm while it runs, and then its result. */
  completion?: Completion;
  basis?: Move[];
  /** Absent before the relaxation is solved, and once every candidate has been listed. */
  shell?: Shell;
  /** Listed and not yet evaluated. The next round takes them once the list is `full`. */
  listed: Float64Array[];
  full: boolean;
  evaluated: number;
  standing: Standing;
}

const MOST_MOVES = 3000;
const MOST_REDUCTIONS = 300_000;
const MOST_CROSSINGS = 20_000_000;
const MOST_FRUITLESS = 20_000;
/** Each shell reaches this many times as far above the relaxation's optimum as the last. */
const SHELL_GROWTH = 1.5;
/** The estimated time for one candidate on one scenario, and how many round costs of work a round should hold. */
const SECONDS_PER_REDUCTION = 1e-6;
const WORK_PER_ROUND_COST = 8;
/** Where few crossings are candidates, a round does not wait to be full: an incumbent saves more than it costs. */
const CROSSINGS_PER_CANDIDATE = 8;
const [FEWEST_PER_ROUND, MOST_PER_ROUND] = [32, 4096];

export class GroebnerMaster implements Master<State, Question, CellTask, CellCost[]> {
  readonly state: State;
  readonly #job: Job;
  readonly #firstStage: Program;
  readonly #tenders: Tenders;
  readonly #levelSets: LevelSets;
  readonly #candidates: Candidates;

  constructor(job: Job, state?: State) {
    this.state = state ?? {
      listed: [],
      full: false,
      evaluated: 0,
      standing: { objective: Infinity, bound: -Infinity },
    };
    this.#job = job;
    this.#firstStage = firstStageOf(job.model);
    this.#tenders = new Tenders(job.model);
    this.#levelSets = new LevelSets(this.#firstStage, this.#tenders);
    this.#candidates = new Candidates(this.#firstStage, this.#tenders.axes, job.options.elimination !== "off");
  }

  standing(): Standing {
    const { standing, basis, evaluated } = this.state;
    return { ...standing, statistics: { basis: basis?.length ?? 0, candidates: evaluated } };
  }

  plan(): Round<Question, CellTask> {
    const { basis = [], listed, full } = this.state;
    const cells = full ? listed.map((x) => this.#tenders.cellOf(x)) : [];
    return { common: { basis, cells }, tasks: cellTasks(this.#job.model, cells.length) };
  }

  async absorb(replies: readonly CellCost[][], stop: Stop): Promise<void> {
    const { state } = this;
    const pacer = new Pacer(stop);
    if (state.full) this.#record(replies);
    while (!state.full && !state.standing.status) {
      if (!state.relaxation) await this.#relax(stop);
      else if (!state.basis) this.#extendBasis();
      else if (state.shell) await this.#list(state.relaxation, state.shell, pacer);
      else if (state.listed.length > 0) state.full = true;
      else this.#prove(Infinity);
      if (await pacer.stopped()) return;
    }
  }

  close(): void {}

  async #relax(stop: Stop): Promise<void> {
    const { state } = this;
    const prices = this.#tenders.stage.recourse.cost.map(Math.abs).filter((price) => price > 0);
    const width = prices.length > 0 ? Math.min(...prices) / 4 : 1;
    const relaxation = await this.#levelSets.relax(width, stop);
    if (!("status" in relaxation)) {
      state.relaxation = relaxation;
      state.shell = {
        floor: -Infinity,
        ceiling: relaxation.bound + Math.max(width, 1e-9 * Math.abs(relaxation.bound)),
        position: [],
      };
      state.listed = [relaxation.x];
      state.standing = { objective: Infinity, bound: relaxation.bound };
    } else if (relaxation.status === "infeasible") state.standing = this.#infeasible(relaxation);
    else if (relaxation.status === "unbounded") {
      this.#giveUp("its linear relaxation has no bounded level set", "extensive");
    }
  }

  #extendBasis(): void {
    const { state } = this;
    state.completion ??= newCompletion(new Lattice(this.#tenders).generators);
    const done = complete(state.completion, 64);
    const { basis, reductions } = state.completion;
    if (basis.length > MOST_MOVES || reductions > MOST_REDUCTIONS) {
      const [moves, steps] = [MOST_MOVES, MOST_REDUCTIONS].map(formatCount);
      this.#giveUp(`its Gröbner basis takes more than ${moves} vectors or ${steps} reductions`);
    } else if (basis.some((move) => !move.every(Number.isSafeInteger))) {
      this.#giveUp("its Gröbner basis has entries past 2^53");
    } else if (done) state.basis = basis;
    else return;
    state.completion = undefined;
  }

  /** Lists the candidates of a shell that may beat the incumbent, until a round is full or the shell is done. */
  async #list({ cuts, bound, ranges: widest }: Relaxation, shell: Shell, pacer: Pacer): Promise<void> {
    const { state } = this;
    const { objective } = state.standing;
    const level = Math.min(shell.ceiling, objective);
    const everywhere = this.#candidates.count(widest);
    if (objective === Infinity && everywhere === Infinity && state.evaluated > MOST_FRUITLESS) {
      const count = formatCount(MOST_FRUITLESS);
      return this.#giveUp(`its candidates have no end, and none of the first ${count} is feasible`, "extensive");
    }
    const ranges = await this.#levelSets.rangesAt(cuts, level, pacer.stop);
    if (!ranges) return;
    const crossings = this.#candidates.count(ranges);
    if (!(crossings <= MOST_CROSSINGS)) {
      // A better incumbent may yet shrink the level set.
      if (state.listed.length > 0) state.full = true;
      else this.#giveUp(`its level set has more than ${formatCount(MOST_CROSSINGS)} crossings of breakpoints`);
      return;
    }
    const room = this.#perRound();
    let steps = 0;
    for (const { position, x } of this.#candidates.walk(ranges, rowsAt(cuts, level), shell.position)) {
      shell.position = position;
      const own = x ? levelOf(cuts, x) : Infinity;
      if (x && own > shell.floor && own <= level) state.full = state.listed.push(x) >= room;
      if (state.full || (++steps % 1024 === 0 && (await pacer.stopped()))) return;
    }
    // Without an incumbent nothing would end the shells, so once the tenders can go no further, the next takes the rest.
    const last = objective === Infinity && crossings >= everywhere;
    const ceiling = last ? Infinity : bound + SHELL_GROWTH * (level - bound);
    state.shell = level < objective ? { floor: level, ceiling, position: [] } : undefined;
    if (state.listed.length === 0) this.#prove(state.shell ? level : Infinity);
    else state.full = crossings >= CROSSINGS_PER_CANDIDATE * room;
  }

  #perRound(): number {
    const seconds = this.#tenders.scenarios.count * SECONDS_PER_REDUCTION;
    const wanted = Math.max((WORK_PER_ROUND_COST * this.#job.roundCost) / seconds, this.state.evaluated / 8);
    return Math.min(MOST_PER_ROUND, Math.max(FEWEST_PER_ROUND, wanted));
  }

  #record(replies: readonly CellCost[][]): void {
    const { state } = this;
    totalCosts(this.#job.model, state.listed.length, replies).forEach(({ cost }, c) => {
      const fixed = cost + this.#tenders.offset;
      if (!(fixed + objectiveAt(this.#firstStage, state.listed[c]) < state.standing.objective)) return;
      const decision = withoutNoise(this.#firstStage, state.listed[c]);
      state.standing = { ...state.standing, objective: fixed + objectiveAt(this.#firstStage, decision), decision };
    });
    Object.assign(state, { evaluated: state.evaluated + state.listed.length, listed: [], full: false });
    this.#prove(state.shell?.floor ?? Infinity);
  }

  /** Every candidate up to this level has been evaluated, so an optimum is among those or costs more. */
  #prove(level: number): void {
    const { state } = this;
    const { objective } = state.standing;
    const standing = { ...state.standing, bound: Math.min(objective, Math.max(state.standing.bound, level)) };
    if (standing.bound === Infinity) state.standing = infeasibleStanding(this.#job.model, []);
    else state.standing = relativeGap(standing) <= this.#job.gap ? { ...standing, status: "optimal" } : standing;
  }

  /** The relaxation has the first-stage rows, and then one for each side. */
  #infeasible(proof: Infeasible): Standing {
    const { model } = this.#job;
    const first = this.#firstStage.rowLower.length;
    const culprits = culpritsOfProof(
      proof,
      (row) => {
        const side = this.#tenders.sides[row - first];
        return side?.of === "column" ? [] : [{ scenario: -1, row: side ? first + side.index : row }];
      },
      (column) => ({ scenario: -1, column }),
    );
    const standing = infeasibleStanding(model, culprits);
    if (culprits.length > 0 && culprits.every(({ row = 0 }) => row < first)) return standing;
    const what = culprits.length > 0 ? `rows ${standing.conflict?.rows.join(", ")}` : "bounds of the second stage";
    return { ...standing, message: `the ${what} cannot be met even with the mean of the scenarios` };
  }

  #giveUp(cause: string, other = "tender-branch-and-bound"): void {
    const message = `groebner cannot solve this model: ${cause}; use --method ${other}`;
    this.state.standing = { ...this.state.standing, status: "failed", message };
  }
}
