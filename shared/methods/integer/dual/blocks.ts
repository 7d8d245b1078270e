import type { Span } from "../../../linalg/sparse.ts";
import { countScenarios, Scenarios } from "../../../model/scenarios.ts";
import type { Job } from "../../../rounds/method.ts";
import { evenPart } from "../../batches.ts";

/** The master keeps prices and solutions for every block, so larger models get bundles by default. */
export const MOST_BLOCKS = 1000;
const MOST_BATCHES = 64;

/** The scenarios in bundles, each with its own copy of the first stage. */
export class Blocks {
  readonly count: number;
  readonly #job: Job;
  readonly #scenarios: number;

  constructor(job: Job) {
    this.#job = job;
    this.#scenarios = countScenarios(job.model);
    this.count = Math.ceil(
      this.#scenarios / Number(job.options.bundleSize ?? Math.ceil(this.#scenarios / MOST_BLOCKS)),
    );
  }

  scenariosOf(block: number): Span {
    return evenPart(this.#scenarios, this.count, block);
  }

  /** The blocks of each task. */
  batches(): Span[] {
    const batches = Math.min(this.count, MOST_BATCHES);
    return Array.from({ length: batches }, (_, batch) => evenPart(this.count, batches, batch));
  }

  /** Each block's share of the total probability. */
  shares(): Float64Array {
    const scenarios = new Scenarios(this.#job.model);
    const masses = new Float64Array(this.count);
    for (let block = 0; block < this.count; block++) {
      const { from, to } = this.scenariosOf(block);
      for (let scenario = from; scenario < to; scenario++) masses[block] += scenarios.load(scenario);
    }
    const total = masses.reduce((sum, mass) => sum + mass);
    return masses.map((mass) => mass / total);
  }
}
