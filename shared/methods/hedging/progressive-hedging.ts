import { formatCount } from "../../model/counts.ts";
import { InputError } from "../../model/errors.ts";
import { countIntegers, type Model } from "../../model/model.ts";
import { countScenarios } from "../../model/scenarios.ts";
import type { Job, Method } from "../../rounds/method.ts";
import { beyondHighs } from "../extensive/extensive.ts";
import { type Layout, layoutOf } from "./layout.ts";
import { HedgingMaster } from "./master.ts";
import type { Carry, Question, Reply, Task } from "./messages.ts";
import type { State } from "./state.ts";
import { HedgingWorker } from "./worker.ts";

const MOST_SCENARIOS = 1_000_000;
/** The master holds a multiplier for each shared column of each bundle, several times over. */
const MOST_MULTIPLIERS = 5_000_000;
/** The rows and columns of a convex bundle. It grows past the usual only to keep the bundles from being very many. */
const BUNDLE_LINES = { usual: 1000, most: 10_000 };
/** The rows and columns of a bundle with integers, and its integer columns after the first stage. */
const INTEGER_BUNDLE = { lines: 200, integers: 16 };
const FEWEST_BUNDLES = 8;
const MANY_BUNDLES = 4096;

/** Progressive hedging (Rockafellar and Wets, 1991), with the bound of Gade et al. (2016). */
export const progressiveHedging: Method<State, Question, Task, Reply, Carry> = {
  name: "progressive-hedging",
  summary: "scenario decomposition with an adaptive rho and a Lagrangian bound",
  solves: "linear, mixed-integer or convex quadratic models with two or more stages",
  options: [
    {
      name: "bundleSize",
      kind: "count",
      minimum: 1,
      description: "how many scenarios are solved together as one subproblem",
    },
  ],
  takesStart: true,
  givesTreeDecisions: true,

  refuses(model) {
    if (model.stages.length < 2) return "it has one stage";
    const count = countScenarios(model);
    if (count <= MOST_SCENARIOS) return beyondHighs(model);
    return `it has ${formatCount(count)} scenarios, and the limit is ${formatCount(MOST_SCENARIOS)}`;
  },

  openMaster: async (job, state) => new HedgingMaster(job, layoutFor(job), state),
  openWorker: async (job) => new HedgingWorker(job, layoutFor(job)),
};

function layoutFor({ model, options }: Job): Layout {
  const bundleSize = (options.bundleSize as number | undefined) ?? usualBundleSize(model);
  const layout = layoutOf(model, bundleSize);
  const multipliers = layout.bundles.reduce((count, { slots }) => count + slots.length, 0);
  if (multipliers <= MOST_MULTIPLIERS) return layout;
  const [amount, limit] = [multipliers, MOST_MULTIPLIERS].map(formatCount);
  throw new InputError(
    `bundles of ${bundleSize} need ${amount} multipliers, and the limit is ${limit}; give a larger --bundle-size`,
  );
}

/** Larger bundles agree sooner. But an integer search grows far faster than its program, so there they stay small. */
function usualBundleSize(model: Model): number {
  const { matrix, integer } = model.core;
  const count = countScenarios(model);
  const size = matrix.rows + matrix.columns;
  if (integer) {
    const later = countIntegers(model.core) - countIntegers(model.core, model.stages[0].columns);
    const fits = Math.min(INTEGER_BUNDLE.lines / size, INTEGER_BUNDLE.integers / later, count / FEWEST_BUNDLES);
    return Math.max(1, Math.floor(fits));
  }
  const usual = Math.min(BUNDLE_LINES.usual / size, count / FEWEST_BUNDLES);
  return Math.max(1, Math.floor(Math.max(usual, Math.min(count / MANY_BUNDLES, BUNDLE_LINES.most / size))));
}
