import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type { Basis } from "highs";
import { lShaped } from "../../shared/methods/benders/l-shaped.ts";
import type { Question } from "../../shared/methods/benders/messages.ts";
import { prepareJob } from "../../shared/methods/job.ts";
import type { Model } from "../../shared/model/model.ts";
import { countScenarios } from "../../shared/model/scenarios.ts";
import { runOnThreads, THREAD_ROUND_COST } from "../../shared/rounds/driver.ts";
import { Sweeper } from "../../shared/subproblem/sweep.ts";
import { HighsRecourse } from "./highs-recourse.ts";
import { agree, CORES } from "./settings.ts";

export interface Replay {
  readonly decisions: number;
  readonly scenarios: number;
  readonly engineSeconds: number;
  readonly highsSeconds: number;
}

interface Pass {
  readonly seconds: number;
  /** For each decision, Σ p Q over the scenarios replayed; Infinity if one of them has no optimum. */
  readonly values: readonly number[];
}

const HIGHS_SECONDS = 10;
const PILOT_SCENARIOS = 10;

/** Solves the subproblems of a real run again, by the batch engine and by HiGHS. Throws if their values differ. */
export async function measureReplay(model: Model): Promise<Replay> {
  const decisions = await recordDecisions(model);
  if (decisions.length === 0) throw new Error("the run tried no decision on the full model");
  const count = countScenarios(model);

  // The pilot sizes the replay, and warms up both sides.
  const few = Math.min(count, PILOT_SCENARIOS);
  await replayByEngine(model, decisions, few);
  const pilot = await replayByHighs(model, decisions, few);
  const scenarios = Math.min(count, Math.max(few, Math.round((few * HIGHS_SECONDS) / pilot.seconds)));

  const engine = await replayByEngine(model, decisions, scenarios);
  const highs = await replayByHighs(model, decisions, scenarios);
  // As means, so that the tolerance does not loosen when few scenarios are replayed.
  const scale = count / scenarios;
  const at = engine.values.findIndex((value, k) => !agree(scale * value, scale * highs.values[k]));
  if (at >= 0) {
    throw new Error(`at decision ${at + 1} the engine gives ${engine.values[at]} and HiGHS ${highs.values[at]}`);
  }
  return { decisions: decisions.length, scenarios, engineSeconds: engine.seconds, highsSeconds: highs.seconds };
}

/** The trial decisions that an l-shaped run evaluates on the full model, in order. */
async function recordDecisions(model: Model): Promise<Float64Array[]> {
  const decisions: Float64Array[] = [];
  const recording: typeof lShaped = {
    ...lShaped,
    async openMaster(job, state) {
      const master = await lShaped.openMaster(job, state);
      const plan = master.plan.bind(master);
      master.plan = () => {
        const round = plan();
        const common = round.common as Question | null;
        if (common?.kind === "point" && common.sample === undefined) decisions.push(common.x.slice());
        return round;
      };
      return master;
    },
  };
  const job = prepareJob(model, { method: lShaped.name }, THREAD_ROUND_COST);
  const entry = pathToFileURL(createRequire(import.meta.url).resolve("#thread-entry"));
  const { standing } = await runOnThreads(job, recording, { threads: CORES, entry });
  if (standing.status !== "optimal") throw new Error(`the recorded run ended with the status ${standing.status}`);
  return decisions;
}

export async function replayByEngine(model: Model, decisions: readonly Float64Array[], count: number): Promise<Pass> {
  const sweeper = new Sweeper(model);
  const bases = new Int32Array(count * sweeper.basisLength);
  const values: number[] = [];
  const started = performance.now();
  for (const x of decisions) {
    const end = await sweeper.sweep([{ from: 0, to: count }], { kind: "point", x }, { bases }, () => false);
    if (!end) throw new Error("the sweep stopped unasked");
    const [{ value, infeasibleScenarios, unbounded }] = end.sweeps;
    values.push(infeasibleScenarios > 0 || unbounded ? Infinity : value);
  }
  return { seconds: (performance.now() - started) / 1000, values };
}

export async function replayByHighs(model: Model, decisions: readonly Float64Array[], count: number): Promise<Pass> {
  const recourse = await HighsRecourse.open(model);
  try {
    const bases = new Array<Basis | undefined>(count);
    const started = performance.now();
    const values = decisions.map((x) => {
      recourse.moveTo(x);
      let sum = 0;
      for (let scenario = 0; scenario < count; scenario++) {
        const value = recourse.solve(scenario, bases[scenario]);
        if (value !== undefined) bases[scenario] = recourse.basis();
        sum += value ?? Infinity;
      }
      return sum;
    });
    return { seconds: (performance.now() - started) / 1000, values };
  } finally {
    recourse.close();
  }
}
