import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../../shared/model/errors.ts";
import type { Model } from "../../../shared/model/model.ts";
import { CACHE, CORES, GAP, progress } from "../settings.ts";
import { timeProcess } from "../timed-process.ts";
import { Inputs } from "./inputs.ts";
import { outcomeOf, type PeerOutcome, type PeerRun } from "./outcome.ts";
import type { Peer } from "./peers.ts";

export interface Race {
  readonly peers: readonly Peer[];
  readonly peerLimit: number;
  /** Hedgerow's objective, as a minimization. */
  readonly optimum: number;
}

/** Runs one peer after another. Only the fastest matters, so none gets longer than the best before it took. */
export async function racePeers(model: Model, source: string, { peers, peerLimit, optimum }: Race): Promise<PeerRun[]> {
  mkdirSync(CACHE, { recursive: true });
  const folder = mkdtempSync(join(CACHE, "inputs-"));
  const inputs = new Inputs(model, source, folder);
  const runs: PeerRun[] = [];
  let limit = peerLimit;
  try {
    for (const peer of peers) {
      const outcome = await runPeer(peer, inputs, limit, optimum);
      if (outcome.status === "optimal") limit = Math.min(limit, outcome.seconds);
      runs.push({ peer: peer.title, ...outcome });
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return runs;
}

async function runPeer(peer: Peer, inputs: Inputs, limit: number, optimum: number): Promise<PeerOutcome> {
  let outcome: PeerOutcome = { status: "failed", cause: "it reads no form of this model" };
  for (const write of peer.forms(inputs)) {
    try {
      const input = write();
      const request = JSON.stringify({ path: input.path, limit, optimum, gap: GAP, cores: CORES, ...peer.request });
      const run = await timeProcess([...peer.command, request], { limit, environment: peer.environment });
      outcome = outcomeOf(run, input, limit, optimum);
    } catch (error) {
      outcome = { status: "failed", cause: `it could not be started: ${messageOf(error)}` };
    }
    const objective = "objective" in outcome ? `${inputs.model.sense * outcome.objective}, ` : "";
    const detail = outcome.status === "failed" ? outcome.cause : `${objective}${outcome.seconds.toFixed(2)} s`;
    progress(`  ${peer.title}: ${outcome.status}, ${detail}`);
    if (outcome.status === "optimal" || outcome.status === "limit") break;
  }
  return outcome;
}
