import type { RandomStream } from "../../model/random.ts";
import { cutThrough, heightAt } from "../multistage/cuts.ts";
import { rises } from "./cost-to-go.ts";
import { type Aim, type Decider, type Entry, ROOT } from "./decider.ts";
import type { Barrier, Trial } from "./messages.ts";

/** What tells one sampling method from another: how it makes cuts along a path. */
export interface Cutter {
  /** Called after each feasible relaxation of the forward pass, which is then solved for cuts. */
  note?(entry: Entry, values: Float64Array): void;
  /** Gives the decider cuts at the states that entered the path's stages, the first aside. */
  cutAlong(path: readonly Entry[]): Promise<void>;
}

/** A forward pass gives up after stepping back this often for each stage. */
const RETREATS_PER_STAGE = 20;
const MOST_PROBES = 50;
/** A box grows by this factor when a cut at its edge raises the cost-to-go by less than this share. */
const WIDENING = 8;
const LEAST_RISE_AT_EDGE = 1e-6;

/** One iteration: a sampled path, and cuts along it. */
export async function iterate(decider: Decider, cutter: Cutter, stream: RandomStream, reach: number): Promise<void> {
  await cutter.cutAlong(await forwardPass(decider, cutter, stream, ROOT));

  // An unbounded stage gives the stage before it no cut. So it gets cuts at the edge of its box, until they hold it.
  for (let probes = 0; probes < MOST_PROBES && !decider.findings.infeasible; probes++) {
    const edge = decider.loose;
    decider.loose = undefined;
    if (!edge || edge.stage > decider.horizon.last) return;
    const { radii, barriers } = decider.findings;
    const [stage, known] = [edge.stage - 1, barriers.length];
    const before = decider.costToGo(stage, edge.state);
    await cutter.cutAlong(await forwardPass(decider, cutter, stream, edge));
    const after = decider.costToGo(stage, edge.state);
    const isExact = after > -Infinity && barriers.length === known && !rises(after, before, LEAST_RISE_AT_EDGE);
    if (isExact) radii[stage] = Math.min(reach, WIDENING * radii[stage]);
  }
}

/**
 * Follows the policy along a sampled path, and returns the states that entered its stages. Where a stage is infeasible,
 * the stage before gets a feasibility cut and decides again.
 */
async function forwardPass(decider: Decider, cutter: Cutter, stream: RandomStream, start: Entry): Promise<Entry[]> {
  const { horizon } = decider;
  const drawn = horizon.stages.map((_, t) => horizon.outcomeAt(t, stream.next()));
  const path = [start];
  for (let retreats = 0; path.length > 0 && retreats < RETREATS_PER_STAGE * drawn.length; ) {
    const entry = path[path.length - 1];
    const { stage } = entry;
    const outcomes = horizon.outcomes[stage];
    outcomes.load(drawn[stage]);
    if (await solveForward(decider, cutter, entry, outcomes.values)) {
      if (stage === horizon.last) break;
      // A cut may be made at any state, so the relaxation's will do where the integers allow none.
      const nextState = (await decider.decide(outcomes.values))?.nextState ?? decider.solver.nextState.slice();
      path.push({ stage: stage + 1, state: nextState });
    } else {
      path.pop();
      retreats++;
      if (stage === 0 || !decider.forbid(stage - 1, decider.obstacle(drawn[stage]).barrier)) break;
    }
  }
  return path.filter(({ stage }) => stage > 0);
}

/** Returns whether the stage is feasible. Where a cutter needs its duals, only a faithful pass solves it again to break ties. */
async function solveForward(decider: Decider, cutter: Cutter, entry: Entry, values: Float64Array): Promise<boolean> {
  if (cutter.note) {
    decider.enter(entry, "cuts");
    if (!(await decider.relax(values))) return false;
    cutter.note(entry, values);
    if (!decider.isFaithful || !decider.horizon.tilted[entry.stage]) return true;
  }
  decider.enter(entry, "decisions");
  return decider.relax(values);
}

/** The backward pass of SDDP: every outcome is solved, from the last stage on, so that each cut rests on the one just made. */
export function backwardPass(decider: Decider): Cutter {
  const strengthen = decider.horizon.model.core.integer && ((values: Float64Array) => decider.strengthening(values));
  return {
    async cutAlong(path) {
      for (const entry of path.toReversed()) {
        const { trial, barrier } = await solveOutcomes(decider, entry, "cuts", strengthen);
        if (trial) decider.learn(trial);
        if (barrier) decider.forbid(entry.stage - 1, barrier);
      }
      decider.enter(ROOT, "cuts");
      await decider.relax(decider.horizon.outcomes[0].values);
    },
  };
}

/** What the outcomes of a stage say of the state that enters it. There is neither while the stage is unbounded. */
export interface Verdict {
  /** The cut Σ p (value + gradientᵀ(x − state)), and its height at the state. It holds only if solved for cuts. */
  readonly trial?: Trial & { readonly height: number };
  /** From the outcome that is violated most. */
  readonly barrier?: Barrier;
}

/** `visit` is called after each feasible relaxation, and returns what may be added to its value. */
export async function solveOutcomes(
  decider: Decider,
  entry: Entry,
  aim: Aim,
  visit?: (values: Float64Array, probability: number) => Promise<number>,
  canOccur = true,
): Promise<Verdict> {
  const { solver } = decider;
  const { stage, state } = entry;
  const outcomes = decider.horizon.outcomes[stage];
  const gradient = new Float64Array(state.length);
  let value = 0;
  let worst: ReturnType<Decider["obstacle"]> | undefined;
  decider.enter(entry, aim);
  for (const outcome of decider.horizon.tour(stage)) {
    const probability = outcomes.load(outcome);
    if (!(await decider.relax(outcomes.values, canOccur && probability > 0))) {
      const obstacle = decider.obstacle(outcome);
      if (!worst || obstacle.violation > worst.violation) worst = obstacle;
      continue;
    }
    const lift = visit ? await visit(outcomes.values, probability) : 0;
    if (probability === 0) continue;
    value += probability * (solver.value - decider.tiltCost + lift);
    solver.addGradient(gradient, probability);
  }
  if (worst || value === -Infinity) return { barrier: worst?.barrier };
  const cut = cutThrough(state, value, gradient);
  return { trial: { stage: stage - 1, cut, state, height: heightAt(cut, state) } };
}
