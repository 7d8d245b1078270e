import { stageSizes } from "../../model/extensive-form.ts";
import type { Model } from "../../model/model.ts";
import { countScenarios } from "../../model/scenarios.ts";
import type { Job } from "../../rounds/method.ts";

/*
 * How much work goes where. It is estimated from the model's size and never from a clock, so that a run can be repeated.
 */

/** A warm solve takes about this long for each row, column and nonzero of the second stage. */
const SECONDS_PER_ENTRY = 1e-8;
/** A master solve takes about this long for each groups² × first-stage columns. */
const SECONDS_PER_MASTER_ENTRY = 1.4e-8;
const MOST_GROUPS = 1000;

const SMALLEST_SAMPLE = 12;
/** The optimum of a smaller sample is a worse guess than an earlier decision. */
const SMALLEST_SAMPLE_IF_WARM = 1000;
const SAMPLE_GROWTH = 6;
/** Enumerated neighbours are alike and cheap to solve in turn, so the last sample must be smaller to pay. */
const LAST_GROWTH_IF_ENUMERATED = 16;
/** A user who allows fewer rounds than this wants them spent on the model, where they yield a decision. */
const FEW_ROUNDS = 50;
const SCARCE_ROUND_COST = 0.01;

/** A sample that stands in for the model. That of a sampled model is its first draws. */
export function sampleOf(model: Model, size: number | undefined): Model {
  return size === undefined ? model : { ...model, sample: { size, seed: model.sample?.seed ?? 0 } };
}

/** The samples to solve first, in ascending size. Each gives the next its starting point, and the last the model's. */
export function sampleSizes(job: Job): number[] {
  const { model, options, maxRounds } = job;
  if (options.start === "mean-value") return [];
  const sizes: number[] = [];
  const largest = countScenarios(model) / (model.sample ? SAMPLE_GROWTH : LAST_GROWTH_IF_ENUMERATED);
  const smallest = job.start ? SMALLEST_SAMPLE_IF_WARM : SMALLEST_SAMPLE;
  for (let size = largest; size >= smallest; size /= SAMPLE_GROWTH) sizes.unshift(Math.round(size));
  return maxRounds < FEW_ROUNDS ? sizes.filter((size) => staysInMaster(job, size)) : sizes;
}

function sweepSeconds(model: Model): number {
  const { rows, columns, nonzeros } = stageSizes(model)[1];
  return countScenarios(model) * (rows + columns + nonzeros) * SECONDS_PER_ENTRY;
}

/** A sample that takes less than a round would cost is solved by the master itself. */
export function staysInMaster({ model, roundCost, maxRounds }: Job, sample: number | undefined): boolean {
  const affordable = Math.max(roundCost, maxRounds < FEW_ROUNDS ? SCARCE_ROUND_COST : 0);
  return sample !== undefined && sweepSeconds(sampleOf(model, sample)) <= affordable;
}

/** More groups mean fewer rounds and a slower master: this makes the master take about as long as the round. */
export function groupCount(job: Job, sample: number | undefined): number {
  const model = sampleOf(job.model, sample);
  const roundSeconds = sweepSeconds(model) + (staysInMaster(job, sample) ? 0 : job.roundCost);
  const balanced = Math.sqrt(roundSeconds / (SECONDS_PER_MASTER_ENTRY * model.stages[0].columns.to));
  return Math.min(countScenarios(model), Number(job.options.cutGroups ?? Math.min(MOST_GROUPS, Math.ceil(balanced))));
}
