import { dot } from "../../linalg/dense.ts";
import { type Consensus, type Members, meanOf, pushed, termOf } from "./consensus.ts";
import { type Hull, leastValue, minimizeOver } from "./hull.ts";

const MOST_SWEEPS = 20;

/** The Lagrangian function as the hulls know it. It lies above the true one, and meets it at prices that were just tried. */
export function hullValue({ bundles }: Members, hulls: readonly Hull[], prices: readonly Float64Array[]): number {
  return bundles.reduce((sum, { weight }, b) => sum + weight * leastValue(hulls[b], prices[b]), 0);
}

/**
 * Minimizes the augmented Lagrangian over the hulls, in turns over every x and over x̄, with Nesterov's momentum on x̄.
 * Moves the centre, and returns the prices to try next: w + ρ (x − x̄).
 */
export function hedgeOverHulls(members: Members, consensus: Consensus, hulls: readonly Hull[]): Float64Array[] {
  let points: Float64Array[] = [];
  let ahead = consensus.centre;
  let momentum = 0;
  for (let sweep = 0; sweep < MOST_SWEEPS; sweep++) {
    const pulled = { ...consensus, centre: ahead };
    points = hulls.map((hull, b) => minimizeOver(hull, termOf(members, pulled, b)));
    const [last, mean] = [consensus.centre, meanOf(members, (b, j) => points[b][j])];
    consensus.centre = mean;
    const step = mean.map((value, slot) => consensus.rho[slot] * (value - ahead[slot]));
    const move = mean.map((value, slot) => value - last[slot]);
    const spread = meanOf(members, (b, j) => (points[b][j] - mean[members.bundles[b].slots[j]]) ** 2);
    const drift = dot(
      step,
      step.map((value, slot) => value / consensus.rho[slot]),
    );
    if (drift <= 1e-4 * dot(spread, consensus.rho)) break;
    momentum = dot(step, move) < 0 ? 0 : momentum + 1;
    ahead = mean.map((value, slot) => value + (Math.max(0, momentum - 1) / (momentum + 2)) * move[slot]);
  }
  return pushed(members, consensus, points);
}

/**
 * The multipliers move to the prices that were tried only if those gained some of what the hulls had promised (Boland
 * et al., 2019). ρ grows where the hulls were right, and shrinks where they were far off (after Kiwiel, 1990):
 * this returns its factor.
 */
export function judgePrices(
  consensus: Consensus,
  prices: Float64Array[],
  gain: { promised: number; made: number },
): number {
  // Hulls promise a loss only where ρ is too large for the sweeps to settle.
  if (gain.promised < 0 && gain.made < 0) return 0.25;
  const share = gain.promised > 0 ? gain.made / gain.promised : gain.made >= 0 ? 1 : 0;
  if (share > 0.05) consensus.multipliers = prices;
  return share > 0.5 ? 3 : share < -0.5 ? 0.7 : 1;
}
