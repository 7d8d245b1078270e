import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../../shared/model/errors.ts";
import type { Model } from "../../../shared/model/model.ts";
import { CACHE, CORES, progress } from "../settings.ts";
import { timeProcess } from "../timed-process.ts";
import { Inputs } from "./inputs.ts";
import { bestOf, outcomeOf, type PeerOutcome, type PeerRun, type Terms } from "./outcome.ts";
import { HEDGING_PEER, type HedgingSetting, type Peer } from "./peers.ts";

export interface Race extends Terms {
  readonly peers: readonly Peer[];
  readonly hedging?: readonly HedgingSetting[];
}

/** On integer models a peer stops itself at the limit, and has this many seconds more to tell the gap that it left. */
const GRACE_SECONDS = 10;

/** Runs one peer after another. Only the fastest matters, so none gets longer than the best before it took. */
export async function racePeers(model: Model, source: string, race: Race): Promise<PeerRun[]> {
  mkdirSync(CACHE, { recursive: true });
  const folder = mkdtempSync(join(CACHE, "inputs-"));
  const inputs = new Inputs(model, source, folder);
  const runs: PeerRun[] = [];
  let { limit } = race;
  const enter = async (peer: Peer, setting?: HedgingSetting): Promise<PeerOutcome> => {
    const outcome = await runPeer(peer, inputs, { ...race, limit }, setting);
    if (outcome.status === "optimal") limit = Math.min(limit, outcome.seconds);
    return outcome;
  };
  try {
    for (const peer of race.peers) {
      if (peer !== HEDGING_PEER) runs.push({ peer: peer.title, ...(await enter(peer)) });
      else {
        const tried = [];
        for (const setting of race.hedging ?? [{ rho: 1, rule: "spread" }]) {
          tried.push({ ...(await enter(peer, setting)), setting: describeSetting(setting) });
        }
        runs.push({ ...bestOf(tried), peer: peer.title, tried });
      }
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return runs;
}

function describeSetting({ rho, rule, bundle }: HedgingSetting): string {
  return `rho ${rho}${rule ? ` × the ${rule} rule` : ""}${bundle ? `, bundles of ${bundle}` : ""}`;
}

async function runPeer(peer: Peer, inputs: Inputs, terms: Terms, setting?: HedgingSetting): Promise<PeerOutcome> {
  const { gap, optimum } = terms;
  const limit = terms.limit + (inputs.model.core.integer && !setting ? GRACE_SECONDS : 0);
  let outcome: PeerOutcome = { status: "failed", cause: "it reads no form of this model" };
  for (const write of peer.forms(inputs)) {
    try {
      const input = write();
      const deadline = Date.now() / 1000 + terms.limit;
      const common = { path: input.path, limit, deadline, optimum: optimum.upper, gap, cores: CORES };
      const request = JSON.stringify({ ...common, ...peer.request, ...setting });
      const run = await timeProcess([...peer.command, request], { limit, environment: peer.environment });
      outcome = outcomeOf(run, input, terms);
    } catch (error) {
      outcome = { status: "failed", cause: `it could not be started: ${messageOf(error)}` };
    }
    const title = setting ? `${peer.title}, ${describeSetting(setting)}` : peer.title;
    progress(`  ${title}: ${outcome.status}, ${detailOf(outcome, inputs.model)}`);
    if (outcome.status === "optimal" || outcome.status === "limit") break;
  }
  return outcome;
}

function detailOf(outcome: PeerOutcome, { sense }: Model): string {
  if (outcome.status === "failed" || outcome.status === "wrong") return outcome.cause;
  const time = `${outcome.seconds.toFixed(2)} s`;
  if (outcome.status === "optimal") return `${sense * outcome.objective}, ${time}`;
  return typeof outcome.gap === "number" ? `gap ${outcome.gap.toExponential(1)}, ${time}` : time;
}
