import { dot, maxDistance, maxNorm } from "../../linalg/dense.ts";
import { MatrixBuilder } from "../../linalg/sparse.ts";
import type { Program } from "../../model/model.ts";
import type { Stop } from "../../rounds/method.ts";
import { supportOf } from "../../subproblem/certificates.ts";
import type { ProgramSolver } from "../../subproblem/program-solver.ts";
import { type Cut, cutsOn } from "./cuts.ts";
import type { Layout } from "./layout.ts";
import type { Ray } from "./messages.ts";

/** A ray of a bundle keeps its Lagrangian subproblem bounded only for prices w with cost + wᵀx ≥ 0. */
export interface BundleRay extends Ray {
  readonly bundle: number;
}

export type Mending =
  | { readonly status: "mended"; readonly prices: Float64Array[] }
  /** No prices suit these rays: together they are a ray of the model, along these core columns. */
  | { readonly status: "hopeless"; readonly columns: number[] }
  | { readonly status: "stopped" };

/** Returns whether the ray is new. */
export function addRay(rays: BundleRay[], ray: BundleRay): boolean {
  const isTwin = ({ bundle, x, cost }: BundleRay): boolean =>
    bundle === ray.bundle && maxDistance(x, ray.x) <= 1e-12 && cost <= ray.cost + 1e-12 * ray.size;
  if (rays.some(isTwin)) return false;
  rays.push(ray);
  return true;
}

/** Whether a cut that came later has closed the ray off. */
export function isCutOff({ bundles, nodes }: Layout, { bundle, x }: BundleRay, cuts: readonly Cut[]): boolean {
  return cutsOn(nodes[bundles[bundle].node].path, cuts).some(({ coefficients }) => dot(coefficients, x) < -1e-9);
}

/** The nearest prices that still average zero and along which none of the known rays descends. */
export async function mendPrices(
  { layout, solver }: { layout: Layout; solver: ProgramSolver },
  prices: Float64Array[],
  rays: readonly BundleRay[],
  stop: Stop,
): Promise<Mending> {
  const descents = Float64Array.from(rays, ({ bundle, x, cost }) => -cost - dot(prices[bundle], x));
  const steepest = descents.reduce((most, descent) => Math.max(most, descent), 0);
  if (steepest === 0) return { status: "mended", prices };

  // In units of the steepest descent, so that the solver's tolerance leaves next to none of it.
  const unit = Math.max(steepest, 1e-6 * maxNorm(Float64Array.from(rays, ({ size }) => size)));
  const { program, changes } = mendingProgram(
    layout,
    rays,
    descents.map((descent) => descent / unit),
  );
  const solution = await solver.solve(program, { describe: () => "the multipliers", stop });
  if (solution.status === "stopped") return solution;
  if (solution.status === "infeasible" && solution.cause === "rows") {
    const shares = solution.multipliers.subarray(0, rays.length);
    const slope = dot(
      shares,
      Float64Array.from(rays, ({ cost }) => cost),
    );
    const size = dot(
      shares,
      Float64Array.from(rays, (ray) => ray.size),
    );
    if (slope < -1e-9 * size) return { status: "hopeless", columns: supportOf(shares).flatMap((r) => rays[r].columns) };
  }
  if (solution.status !== "optimal") return { status: "mended", prices };
  const mended = prices.map((own) => own.slice());
  changes.forEach(({ bundle, column }, k) => {
    mended[bundle][column] += unit * (solution.primal[2 * k] - solution.primal[2 * k + 1]);
  });
  return { status: "mended", prices: mended };
}

/** min Σ weight · |δ|  subject to  δᵀx ≥ descent for each ray, and Σ weight · δ = 0 in each slot that a ray moves. */
function mendingProgram(
  { bundles, hedged }: Layout,
  rays: readonly BundleRay[],
  descents: Float64Array,
): { program: Program; changes: { bundle: number; column: number }[] } {
  const rowOf = new Map<number, number>();
  const raysOf = bundles.map((): number[] => []);
  rays.forEach(({ bundle, x }, r) => {
    raysOf[bundle].push(r);
    bundles[bundle].slots.forEach((slot, j) => {
      if (x[j] !== 0 && hedged[j] && !rowOf.has(slot)) rowOf.set(slot, rays.length + rowOf.size);
    });
  });
  const matrix = new MatrixBuilder();
  const changes: { bundle: number; column: number }[] = [];
  const cost: number[] = [];
  bundles.forEach(({ slots, weight }, bundle) => {
    slots.forEach((slot, column) => {
      const row = rowOf.get(slot);
      if (row === undefined) return;
      changes.push({ bundle, column });
      for (const sign of [1, -1]) {
        const k = cost.push(weight * bundles.length) - 1;
        matrix.add(row, k, sign * cost[k]);
        for (const r of raysOf[bundle]) if (rays[r].x[column] !== 0) matrix.add(r, k, sign * rays[r].x[column]);
      }
    });
  });
  const rows = rays.length + rowOf.size;
  const program = {
    offset: 0,
    cost: Float64Array.from(cost),
    columnLower: new Float64Array(cost.length),
    columnUpper: new Float64Array(cost.length).fill(Infinity),
    rowLower: Float64Array.from({ length: rows }, (_, i) => descents[i] ?? 0),
    rowUpper: new Float64Array(rows).fill(Infinity, 0, rays.length),
    matrix: matrix.build(rows, cost.length),
  };
  return { program, changes };
}
