import { maxDistance } from "../../../linalg/dense.ts";
import { NumericalError } from "../../../model/errors.ts";
import type { Program } from "../../../model/model.ts";
import { isFeasible } from "../../../model/program.ts";
import type { Stop } from "../../../rounds/method.ts";
import { leaks, roundIntegers } from "../../../subproblem/integrality.ts";
import { LinearSolver } from "../../../subproblem/linear-solver.ts";
import { masterProgram } from "../../benders/master-program.ts";
import { adoptBasis, type Minimum, Relaxation, type Relaxed } from "../../benders/relaxation.ts";
import { type Branchings, boundsAfter, fractionalColumns, fractionality, withBranching } from "../first-stage.ts";
import type { Tree, TreeNode } from "../tree.ts";
import type { Ledger } from "./ledger.ts";
import { chooseColumn, learn, type Rounding, roundingOf } from "./pseudocosts.ts";
import type { Part, State } from "./state.ts";

/** Fractional points are probed at this many of the tree's top levels, where a cut serves the most nodes. */
const SEPARATION_DEPTH = 4;
/** An integral point that comes back this often with all its cuts in place owes that to rounding errors. */
const MOST_RETURNS = 4;
const RECENT_SOLVES = 20;
const ROUNDING_EFFORT = 1e7;

/** Solves the master problem at a node, and then closes the node, branches on it, or lets it wait for a probe. */
export class NodeSolver {
  readonly #relaxation: Relaxation;

  constructor(
    private readonly firstStage: Program,
    private readonly state: State,
    private readonly tree: Tree<Part>,
    private readonly ledger: Ledger,
  ) {
    this.#relaxation = new Relaxation({ ...firstStage, integer: undefined });
  }

  /** If stopped, it leaves the node active. */
  async process(node: TreeNode<Part>, stop: Stop): Promise<void> {
    const { state, tree, ledger } = this;
    const part = node.data;
    const minimum = await this.#minimize(part.branchings, stop);
    if (minimum.status === "stopped") return;
    if (minimum.status === "unbounded")
      throw new NumericalError("rounding errors have left the master problem unbounded");
    if (state.probes.length > 0) state.waited++;
    if (minimum.status === "infeasible") return void tree.raise(node, Infinity);
    if (part.origin) learn(state.pseudocosts, part.origin, minimum.value - part.origin.value);
    part.origin = undefined;
    ledger.age();
    adoptBasis(state.bundle, minimum);
    if (!tree.raise(node, minimum.value - minimum.rounding)) return;

    const fractional = fractionalColumns(this.firstStage, minimum.x);
    if (fractional.length === 0) return this.#settle(node, minimum, stop);
    ledger.guessFrom(minimum.x);
    if (state.tree.explored >= state.searchAt) await this.#searchRoundings(minimum.x);
    if (node.depth > SEPARATION_DEPTH || part.isSeparated) return this.#branch(node, minimum, fractional);
    const isCut = await ledger.cutByMeans(minimum.x, minimum.value, stop);
    part.isSeparated = isCut !== undefined;
    if (isCut !== false) return;
    part.waiting = true;
    ledger.probe({ kind: "linear", x: minimum.x });
  }

  async #settle(node: TreeNode<Part>, minimum: Minimum, stop: Stop): Promise<void> {
    const part = node.data;
    const x = roundIntegers(this.firstStage, minimum.x.slice());
    if (leaks(this.firstStage, minimum.x) || !isFeasible(this.firstStage, x)) return this.#branchOnNoise(node, minimum);
    const step = this.ledger.nextStepAt(x, minimum.value, node);
    if (step === "later") return this.tree.putBack(node);
    if (step !== "known" && step.kind === "linear" && (await this.ledger.cutByMeans(x, minimum.value, stop)) !== false)
      return;
    const isNews = step !== "known" && step.kind === "integer";
    const times = !isNews && part.last && maxDistance(part.last.x, x) === 0 ? part.last.times + 1 : 1;
    part.last = { x, times };
    if (times > MOST_RETURNS) return this.#branchOnNoise(node, minimum);
    if (step === "known") return this.ledger.restoreCuts(x);
    part.waiting = true;
    this.ledger.probe(step);
  }

  /** For a point that passes as integral, but whose rounding does not settle the node. */
  async #branchOnNoise(node: TreeNode<Part>, minimum: Minimum): Promise<void> {
    const offWhole = fractionalColumns(this.firstStage, minimum.x, 0);
    return offWhole.length > 0 ? this.#branch(node, minimum, offWhole) : this.tree.close(node);
  }

  async #branch(node: TreeNode<Part>, { x, value }: Minimum, candidates: number[]): Promise<void> {
    const room = this.tree.cutoff - value;
    const sideOf = ({ column, up }: Rounding): Branchings =>
      withBranching(node.data.branchings, column, up, up ? Math.ceil(x[column]) : Math.floor(x[column]));
    const { column, gains } = await chooseColumn(this.state.pseudocosts, x, candidates, async (rounding) => {
      const side = await this.#minimize(sideOf(rounding), () => false);
      return side.status === "optimal" ? side.value - value : room;
    });
    const upFirst = gains[1] < gains[0];
    const children = [upFirst, !upFirst].map((up) => {
      const rounding = roundingOf(x, column, up);
      return { data: { branchings: sideOf(rounding), origin: { ...rounding, value } } };
    });
    this.tree.branch(node, children);
  }

  /** The best rounding of x that the engine's branch and bound finds in the master (Berthold, 2014), ever more rarely. */
  async #searchRoundings(x: Float64Array): Promise<void> {
    const { firstStage, state } = this;
    const { groups, cuts } = state.bundle;
    const { integer = new Uint8Array(), columnLower, columnUpper } = firstStage;
    const center = roundIntegers(firstStage, x.slice());
    const ends = (round: (value: number) => number, others: Float64Array): Float64Array =>
      x.map((value, j) => (!integer[j] ? others[j] : fractionality(value) < 1e-6 ? center[j] : round(value)));
    const bounds = { columnLower: ends(Math.floor, columnLower), columnUpper: ends(Math.ceil, columnUpper) };
    const recent = cuts.filter(({ group, idle }) => group < 0 || idle <= RECENT_SOLVES);
    const program = masterProgram(firstStage, groups, recent, { center, radius: Infinity, bounds });
    const flags = Uint8Array.from(program.cost, (_, j) => integer[j] ?? 0);
    const solution = await new LinearSolver().attempt(
      { ...program, integer: flags },
      { effort: ROUNDING_EFFORT, gap: 1e-4 },
    );
    const step = solution && "primal" in solution ? solution.primal : undefined;
    if (step) this.ledger.guessFrom(center.map((value, j) => value + step[j]));
    state.searchAt = 2 * state.tree.explored;
  }

  /** The master's numbers are measured from the incumbent, near which the gap is decided. */
  #minimize(branchings: Branchings, stop: Stop): Promise<Relaxed> {
    const bounds = boundsAfter(this.firstStage, branchings);
    const center = this.tree.decision ?? this.state.center;
    return this.#relaxation.minimize(this.state.bundle, { center, radius: Infinity, bounds }, stop);
  }
}
