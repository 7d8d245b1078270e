import { countIntegers, type Model, type RandomPlace } from "../../model/model.ts";
import type { Cut } from "../multistage/cuts.ts";
import type { Decider } from "./decider.ts";
import { DualPool } from "./dual-pool.ts";
import { type Horizon, refusalOfSampling } from "./horizon.ts";
import { SamplingMaster } from "./master.ts";
import type { Common } from "./messages.ts";
import type { Cutter } from "./passes.ts";
import { sddp } from "./sddp.ts";
import { SamplingWorker } from "./worker.ts";

/** Cutting planes with partial sampling (Chen and Powell, 1999). */
export const cupps: typeof sddp = {
  ...sddp,
  name: "cupps",
  summary: "cutting planes with partial sampling: one solve for each stage, and a pool of duals for the other outcomes",
  solves: "linear models with independent stages and random right-hand sides",
  refuses: (model) => refusalOfPool(model) ?? refusalOfSampling(model),
  openMaster: async (job, state) => new SamplingMaster(job, state, firstCuts),
  openWorker: async ({ model }) => new SamplingWorker(model, poolScan),
};

/** There is no backward pass: the forward pass fills the pools, and they stand in for solving every outcome. */
export function poolScan(decider: Decider, { pools: tables }: Pick<Common, "pools">): Cutter {
  const { horizon, solver } = decider;
  const pools = horizon.stages.map((stage, t) => new DualPool(stage, tables?.[t]));
  return {
    note({ stage, state }, values) {
      if (stage === 0 || solver.value === -Infinity) return;
      const dual = pools[stage].dualOf(solver, state, values);
      if (pools[stage].add(dual)) decider.findings.duals.push({ stage, dual });
    },
    async cutAlong(path) {
      for (const { stage, state } of path.filter(({ stage }) => pools[stage].size > 0)) {
        await decider.poll();
        decider.learn({ stage: stage - 1, state, cut: pools[stage].cutAt(state, horizon.outcomes[stage]) });
      }
    },
  };
}

/**
 * A flat cut for each stage, where the costs and bounds of the later columns alone give one. Without a cut a stage's
 * duals are of no use, and the cuts reach back by only one stage in each iteration.
 */
export function firstCuts(horizon: Horizon): Cut[][] {
  const cuts = horizon.stages.map((): Cut[] => []);
  for (let t = horizon.last, floor = 0; t > 0; t--) {
    const { program, places, incoming } = horizon.stages[t];
    const { cost, columnLower, columnUpper } = program;
    const least = cost.reduce((sum, c, j) => sum + (c && c * (c > 0 ? columnLower[j] : columnUpper[j])), 0);
    floor = horizon.mass(t) * (least + floor);
    if (!Number.isFinite(floor) || places.some(({ kind }) => kind === "offset")) break;
    cuts[t - 1].push({ intercept: floor, gradient: new Float64Array(incoming.length), group: 0 });
  }
  return cuts;
}

const CHANGES_THE_DUAL: Partial<Record<RandomPlace["kind"], string>> = {
  cost: "costs",
  matrix: "matrix entries",
  lower: "bounds",
  upper: "bounds",
};

function refusalOfPool({ core, places, factors, coreValues }: Model): string | undefined {
  if (core.hessian) return "it has a quadratic objective";
  if (core.integer) return `it has ${countIntegers(core)} integer columns (which --relax would make continuous)`;
  const random = places.find(({ kind }) => kind in CHANGES_THE_DUAL);
  if (random) return `it has random ${CHANGES_THE_DUAL[random.kind]}`;
  const values = [
    coreValues,
    ...factors.flatMap((factor) => (factor.kind === "discrete" ? [factor.changedValues] : [])),
  ];
  return values.every((list) => list.every(Number.isFinite)) ? undefined : "a random right-hand side is infinite";
}
