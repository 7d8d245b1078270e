import { readModel } from "../../shared/formats/read.ts";
import { lShaped } from "../../shared/methods/benders/l-shaped.ts";
import { prepareModel } from "../../shared/methods/job.ts";
import { InputError, messageOf } from "../../shared/model/errors.ts";
import type { Model } from "../../shared/model/model.ts";
import type { Case } from "./cases.ts";
import { type Floor, measureFloor } from "./floor.ts";
import { type Timing, timeHedgerow } from "./hedgerow.ts";
import type { PeerRun } from "./peers/outcome.ts";
import type { Peer } from "./peers/peers.ts";
import { racePeers } from "./peers/race.ts";
import { measureReplay, type Replay } from "./replay.ts";
import { agree, progress } from "./settings.ts";

export interface Plan {
  readonly runs: number;
  readonly peers: readonly Peer[];
  readonly peerLimit: number;
  readonly floor: boolean;
  readonly replay: boolean;
}

export interface Measurement {
  readonly case: Case;
  hedgerow?: Timing;
  floor?: Floor;
  replay?: Replay;
  peers?: readonly PeerRun[];
  /** Any of these fails the benchmark. */
  readonly failures: string[];
}

export async function readCase({ name, path, sample, sense }: Case): Promise<Model> {
  const model = prepareModel(await readModel(path), { sample, sense });
  const refusal = lShaped.refuses(model);
  if (refusal) throw new InputError(`${name} is not a two-stage linear model: ${refusal}`);
  return model;
}

/** Takes every figure of one case. A part that fails is noted, and does not cost the others. */
export async function measureCase(subject: Case, model: Model, plan: Plan): Promise<Measurement> {
  const measurement: Measurement = { case: subject, failures: [] };
  const fail = (reason: string): undefined => {
    progress(`  failed: ${reason}`);
    measurement.failures.push(reason);
  };
  const attempt = <Value>(part: string, work: Promise<Value>): Promise<Value | undefined> =>
    work.catch((error: unknown) => fail(`${part}: ${messageOf(error)}`));

  measurement.hedgerow = await attempt("the solve", timeHedgerow(subject, plan.runs));
  if (!measurement.hedgerow) return measurement;
  const { status, message, objective, firstStage } = measurement.hedgerow.result;
  if (status !== "optimal" || objective === null || !firstStage) {
    if (status !== "limit" || !subject.timeLimit) fail(`Hedgerow ended with the status ${status}: ${message}`);
    return measurement;
  }
  if (subject.published !== undefined && !agree(objective, subject.published)) {
    fail(`Hedgerow gives ${objective}, but the published optimum is ${subject.published}`);
  }

  if (plan.floor) {
    progress("  the floor");
    const x = Float64Array.from(model.columnNames.slice(0, model.stages[0].columns.to), (name) => firstStage[name]);
    measurement.floor = await attempt("the floor", measureFloor(model, x));
  }
  if (plan.replay && subject.replay) {
    progress("  the replay");
    measurement.replay = await attempt("the replay", measureReplay(model));
  }
  if (plan.peers.length > 0 && subject.peers) {
    const race = { ...plan, optimum: model.sense * objective };
    measurement.peers = await attempt("the peers", racePeers(model, subject.path, race));
    for (const run of measurement.peers ?? []) {
      if (run.status === "disagrees") fail(`${run.peer} gives ${model.sense * run.objective}, Hedgerow ${objective}`);
    }
  }
  return measurement;
}
