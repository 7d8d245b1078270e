// What a warm start saves after a change in demand:  node dist/scripts/bench/warm-start.js [cases or PATH[:SAMPLE]]
import type { Factor, Model } from "../../shared/model/model.ts";
import type { Result } from "../../shared/report/result.ts";
import { solve } from "../../shared/solve.ts";
import { runScript } from "../processes.ts";
import { selectCases } from "./cases.ts";
import { readCase } from "./measure.ts";
import { agree, CORES } from "./settings.ts";

const GROWTH = 1.05;

/** Demand is what the random right-hand sides of these models stand for. */
function withMoreDemand(model: Model): Model {
  const grown = (values: Float64Array, places: Int32Array): Float64Array =>
    values.map((value, k) => (model.places[places[k]].kind === "rhs" ? GROWTH * value : value));
  const grow = (factor: Factor): Factor =>
    factor.kind === "discrete"
      ? { ...factor, changedValues: grown(factor.changedValues, factor.changedPlaces) }
      : { ...factor, shifts: grown(factor.shifts, factor.places), scales: grown(factor.scales, factor.places) };
  return { ...model, factors: model.factors.map(grow) };
}

const cell = ({ rounds, seconds }: Result): string => `${rounds} (${seconds.toFixed(1)} s)`;

await runScript(async (args) => {
  console.log("| Model | Cold: rounds (time) | Warm: rounds (time) | Rounds saved |\n|---|--:|--:|--:|");
  for (const subject of selectCases(args, process.env.HEDGEROW_INSTANCES)) {
    const { model: before } = await readCase(subject);
    const { firstStage: warmStart } = await solve(before, { threads: CORES });
    const after = withMoreDemand(before);
    const cold = await solve(after, { threads: CORES });
    const warm = await solve(after, { threads: CORES, warmStart });
    if (!agree(cold.objective ?? Number.NaN, warm.objective ?? Number.NaN))
      throw new Error(`${subject.name}: the optima differ`);
    console.log(
      `| ${subject.name} | ${cell(cold)} | ${cell(warm)} | ${Math.round(100 * (1 - warm.rounds / cold.rounds))}% |`,
    );
  }
});
