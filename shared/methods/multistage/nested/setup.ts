import { concatenate } from "../../../linalg/dense.ts";
import type { Job } from "../../../rounds/method.ts";
import { Lattice } from "../lattice.ts";
import { type StageProgram, stagePrograms } from "../stages.ts";
import { rayStage } from "./rays.ts";

/** How many groups the children of a node fall into: of the root, of a node with cuts of its own, and of any other. */
const ROOT_GROUPS = 64;
const OWN_GROUPS = 16;
const SHARED_GROUPS = 8;
/** A group is no larger than this, unless that takes more than the most groups. */
const LARGEST_GROUP = 4096;
const MOST_GROUPS = 1024;

/** What master and workers derive from the job alone. */
export class Setup {
  readonly lattice: Lattice;
  readonly stages: readonly StageProgram[];
  /** The size of a typical right-hand side or bound. */
  readonly scale: number;
  readonly recordsAll: boolean;
  readonly #cutGroups: number | undefined;
  readonly #usualGroups: number[];
  readonly #groups: Map<number, number>[];
  #rayStages: StageProgram[] | undefined;

  constructor({ model, decisions, options }: Job) {
    const lattice = new Lattice(model);
    this.lattice = lattice;
    this.stages = stagePrograms(model);
    this.recordsAll = decisions === "all";
    const { rowLower, rowUpper, columnLower, columnUpper } = model.core;
    const sizes = concatenate(rowLower, rowUpper, columnLower, columnUpper)
      .map(Math.abs)
      .filter((size) => size > 0 && size < Infinity)
      .sort();
    this.scale = sizes[sizes.length >> 1] ?? 1;
    this.#groups = this.stages.map(() => new Map());
    this.#cutGroups = options.cutGroups as number | undefined;
    const sharesCuts = (stage: number): boolean => 2 * lattice.futureCount(stage) <= lattice.nodeCount(stage);
    this.#usualGroups = this.stages.map((_, t) => (t === 0 ? ROOT_GROUPS : sharesCuts(t) ? SHARED_GROUPS : OWN_GROUPS));
  }

  stage(index: number, rays: boolean): StageProgram {
    if (!rays) return this.stages[index];
    this.#rayStages ??= this.stages.map(rayStage);
    return this.#rayStages[index];
  }

  /** How many groups the children of a node fall into, each with a θ and cuts of its own. Before the root there is one. */
  groupsAfter(stage: number, future: number): number {
    if (stage < 0) return 1;
    if (stage === this.stages.length - 1) return 0;
    let groups = this.#groups[stage].get(future);
    if (groups === undefined) {
      const { count } = this.lattice.outcomes(stage + 1, future);
      const usual = Math.max(this.#usualGroups[stage], Math.min(MOST_GROUPS, Math.ceil(count / LARGEST_GROUP)));
      groups = Math.min(count, this.#cutGroups ?? usual);
      this.#groups[stage].set(future, groups);
    }
    return groups;
  }
}
