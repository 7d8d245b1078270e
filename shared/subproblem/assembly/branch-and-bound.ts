import { Doubles, Integers } from "../../linalg/assembly/arrays";
import { Branching } from "./branching";
import { Domain } from "./domain";
import { Node, NodeQueue } from "./nodes";
import { Simplex } from "./simplex";
import { Tableau } from "./tableau";
import { Budget, Verdict } from "./verdict";

/** A relaxation this close to the incumbent leaves little for cuts to win. */
const TIGHT: f64 = 0.01;
const MOST_DEPTH = 1000;
/** A node costs about as much as this many pivots, beside its own. */
const PIVOTS_PER_NODE = 3;

/**
 * Branch and bound that dives from the most promising node, for the many small integer programs on which a full MIP solver spends most of its time
 * getting ready. It has no cuts, and gives up when its budget is spent. Objectives are without the program's offset.
 */
export class BranchAndBound {
  domain: Domain;
  /** The objective of the best solution, and the least bound of the parts that were closed. */
  incumbent: f64 = Infinity;
  closedBound: f64 = Infinity;
  /** Whether `solution` holds one that is better than the host's. */
  hasImproved: bool = false;
  private branching: Branching;
  private budget: Budget = new Budget();
  private queue: NodeQueue = new NodeQueue();
  /** From the root to the present node. */
  private path: Array<Node> = [];
  private gap: f64 = 0;
  private absoluteGap: f64 = 0;
  private offset: f64 = 0;
  private step: f64 = 0;

  constructor(
    private tableau: Tableau,
    private simplex: Simplex,
    private solution: Doubles,
  ) {
    const domain = new Domain(tableau);
    this.domain = domain;
    this.branching = new Branching(tableau, domain);
  }

  /**
   * Starts from an optimum of the relaxation, whose integer columns have whole bounds. Some optimum's objective is a multiple
   * of `step`, unless that is 0. Optimal means that the search is complete, with or without a solution.
   */
  search(incumbent: f64, gap: f64, absoluteGap: f64, offset: f64, step: f64, pivots: i32, pivotsIfTight: i32): Verdict {
    this.incumbent = incumbent;
    this.gap = gap;
    this.absoluteGap = absoluteGap;
    this.offset = offset;
    this.step = step;
    this.budget.reset(i32.MAX_VALUE, true);
    const root = this.simplex.objective;
    for (let row = 0; row < this.tableau.rows; row++) this.domain.review(row);
    let node: Node | null = new Node(null, -1, 0, false, root, 0, this.tableau.isBasic);
    for (let nodes = 1; node; nodes++) {
      const verdict = this.solve(node);
      if (verdict === Verdict.Stopped || this.budget.spend() === Verdict.Stopped)
        return this.giveUp(node, Verdict.Stopped);
      if (verdict !== Verdict.Optimal && verdict !== Verdict.Infeasible) return this.giveUp(node, Verdict.Doubtful);
      const child: Node | null = verdict === Verdict.Optimal ? this.branch(node) : null;
      node = child ? child : this.nextInQueue();
      const isTight = this.incumbent - root <= TIGHT * abs(root);
      const isSpent = this.tableau.pivots + PIVOTS_PER_NODE * nodes > (isTight ? pivotsIfTight : pivots);
      if (node && (isSpent || node.depth === MOST_DEPTH)) return this.giveUp(node, Verdict.Doubtful);
    }
    return Verdict.Optimal;
  }

  private giveUp(node: Node, verdict: Verdict): Verdict {
    this.close(node.objective);
    while (!this.queue.isEmpty) this.close(this.queue.pop().objective);
    return verdict;
  }

  private solve(node: Node): Verdict {
    let verdict = Verdict.Infeasible;
    if (this.moveTo(node) && this.domain.propagate())
      verdict = this.domain.isFull ? Verdict.Doubtful : this.simplex.solve();
    const objective = verdict === Verdict.Optimal ? this.simplex.objective : this.incumbent;
    if (node.parent && objective < Infinity)
      this.branching.learn(node.column, node.value, node.up, objective - node.objective);
    return verdict;
  }

  /** Takes the path back to the last node that it shares with this one's, and goes on from there. False if bounds cross. */
  private moveTo(node: Node): bool {
    const path = this.path;
    const parent = node.parent;
    if (path.length > node.depth && path[node.depth] === node) {
      path.length = node.depth + 1;
      this.domain.restore(node.changes);
      return true;
    }
    if (parent) {
      if (!this.moveTo(parent)) return false;
      const lower = node.up ? ceil(node.value) : -Infinity;
      if (!this.domain.narrow(node.column, lower, node.up ? Infinity : floor(node.value))) return false;
    }
    node.changes = this.domain.changes;
    path.push(node);
    return true;
  }

  /** Returns the child to dive into, unless the node needs no branching. */
  private branch(node: Node): Node | null {
    const tableau = this.tableau;
    const branching = this.branching;
    const objective = this.simplex.objective;
    if (this.closes(objective)) return null;
    const column = branching.choose(this.cutoff - objective);
    if (column < 0) {
      this.simplex.writeColumns(this.solution, false);
      this.incumbent = objective;
      this.hasImproved = true;
      return null;
    }
    if (this.incumbent < Infinity) this.fixByReducedCosts(objective);
    node.changes = this.domain.changes;
    const basis = Integers.create(2 * tableau.words);
    for (let word = 0; word < 2 * tableau.words; word++) basis[word] = tableau.isBasic[word];
    const estimate = objective + branching.otherGain;
    this.queue.push(new Node(node, column, branching.value, !branching.upFirst, objective, estimate, basis));
    return new Node(node, column, branching.value, branching.upFirst, objective, objective, basis);
  }

  private nextInQueue(): Node | null {
    while (!this.queue.isEmpty) {
      const node = this.queue.pop();
      if (this.closes(node.objective)) continue;
      this.tableau.adopt(node.basis);
      return node;
    }
    return null;
  }

  /** A nonbasic column cannot move further than its reduced cost takes the objective to the cutoff. */
  private fixByReducedCosts(objective: f64): void {
    const tableau = this.tableau;
    const domain = this.domain;
    const room = this.cutoff - objective;
    for (let j = 0; j < tableau.columns; j++) {
      const slope = tableau.reducedCost[j] * (tableau.rises[j] - tableau.falls[j]);
      if (!(slope * (tableau.upper[j] - tableau.lower[j]) > room) || !domain.isInteger[j]) continue;
      const perUnit = slope / tableau.matrix.columnScale[j];
      const steps = floor(room / perUnit);
      if (!this.closes(objective + (steps + 1) * perUnit)) continue;
      if (tableau.rises[j] > 0) domain.narrow(j, -Infinity, domain.lower(j) + steps);
      else domain.narrow(j, domain.upper(j) - steps, Infinity);
    }
  }

  /** A bound above this leaves nothing worth finding. */
  private get cutoff(): f64 {
    if (this.incumbent === Infinity) return Infinity;
    const withinGap = max(this.absoluteGap, max(this.gap, 1e-11) * max(1, abs(this.incumbent + this.offset)));
    return this.incumbent - max(withinGap, this.step - this.rounding(this.incumbent));
  }

  private closes(bound: f64): bool {
    if (bound <= this.cutoff) return false;
    this.close(bound);
    return true;
  }

  private close(bound: f64): void {
    const stepped = this.step > 0 ? this.step * ceil((bound - this.rounding(bound)) / this.step) : bound;
    this.closedBound = min(this.closedBound, max(bound, stepped));
  }

  private rounding(objective: f64): f64 {
    return 1e-4 * this.step + 1e-9 * abs(objective);
  }
}
