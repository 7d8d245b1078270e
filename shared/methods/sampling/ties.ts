import { concatenate } from "../../linalg/dense.ts";
import type { Model } from "../../model/model.ts";
import { RandomStream } from "../../model/random.ts";
import type { StageProgram } from "../multistage/stages.ts";

/** As a share of the model's smallest price. */
const TILT = 1e-6;

/** A stage with a little added to the costs of its own columns. */
export interface Tilted {
  readonly stage: StageProgram;
  readonly tilt: Float64Array;
}

/**
 * Decisions that tie under the cuts can differ much in their true cost. If the starting basis chose among them, the policy
 * would not be one function, and its simulated value would say little about its use. So it decides with tiny, unequal
 * costs on the columns that it hands on. They point towards a bound, and so make nothing unbounded; to the upper if there
 * is one, since a stock is seldom worse kept than spilled. No cut rests on them.
 * The first stage needs none, since it is always solved from the same start.
 */
export function tiltedStages({ core }: Model, stages: readonly StageProgram[]): (Tilted | undefined)[] {
  const smallest = core.cost.reduce((least, cost) => (cost ? Math.min(least, Math.abs(cost)) : least), Infinity);
  const unit = TILT * (smallest < Infinity ? smallest : 1);
  return stages.map((stage) => {
    const { program, incoming, outgoing, places, index } = stage;
    const isRandom = new Set(places.map((place) => place.kind !== "matrix" && "column" in place && place.column));
    const tilt = new Float64Array(program.cost.length - incoming.length);
    for (const j of outgoing.filter((column) => column >= incoming.length && !isRandom.has(column))) {
      const side = program.columnUpper[j] < Infinity ? -1 : program.columnLower[j] > -Infinity ? 1 : 0;
      tilt[j - incoming.length] = side * unit * (1 + new RandomStream(0, j).next());
    }
    if (index === 0 || !tilt.some(Boolean)) return undefined;
    const cost = concatenate(new Float64Array(incoming.length), tilt).map((more, j) => program.cost[j] + more);
    return { stage: { ...stage, program: { ...program, cost } }, tilt };
  });
}
