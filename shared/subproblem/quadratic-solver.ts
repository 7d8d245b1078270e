import { maxNorm } from "../linalg/dense.ts";
import type { Program } from "../model/model.ts";
import { gradientAt } from "../model/program.ts";
import { packBasis, packedLength, unpackBasis } from "./basis.ts";
import { crossedBounds, isDescentRay } from "./certificates.ts";
import { Engine, VERDICTS } from "./engine.ts";
import { type Request, type Solution, solveProgram } from "./solve-program.ts";

/** The status of a column or row that is neither basic nor held at a bound. HiGHS has the same number for it. */
export const SUPERBASIC = 4;

/**
 * Solves one convex quadratic program after another with the engine, and hands HiGHS whatever the engine cannot vouch
 * for. The `basis` of a solution is the whole warm start: pass it on as `request.basis`, whatever has changed since in
 * costs, bounds or entries. That of a linear program serves too, and a new row is given the status `BASIC`.
 */
export class QuadraticSolver {
  readonly #engine = new Engine();

  async solve(program: Program, request: Request): Promise<Solution> {
    const own =
      crossedBounds(program) ??
      (await this.attempt(program, request)) ??
      (request.basis && (await this.attempt(program, { ...request, basis: undefined })));
    return own ?? solveProgram(program, { ...request, basis: undefined });
  }

  /** The engine's own answer, or undefined where it is in doubt. No bounds may cross. */
  async attempt(program: Program, request: Omit<Request, "describe">): Promise<Solution | undefined> {
    const { basis, stop = () => false, tolerance = 1e-7 } = request;
    const engine = this.#engine;
    const { wasm } = engine;
    const { rows, columns } = program.matrix;
    const words = packedLength(columns + rows);
    engine.load(program);
    wasm.prepare();
    wasm.allow(tolerance);
    if (basis?.length === columns + rows) {
      engine.integers("basisInput", words).set(packActiveSet(basis, columns));
      wasm.readBasis();
    }

    const code = await engine.solveInSlices(stop);
    const outputs = (name: "columnOutput" | "rowOutput"): Float64Array =>
      engine.doubles(name, name === "rowOutput" ? rows : columns).slice();
    const value = wasm.writeSolution(code);
    switch (VERDICTS[code]) {
      case "optimal": {
        const objective = program.offset + value;
        return {
          status: "optimal",
          objective,
          bound: objective - wasm.gap(),
          primal: outputs("columnOutput"),
          duals: outputs("rowOutput"),
          basis: unpackActiveSet(engine.integers("basis", words), columns, rows),
        };
      }
      case "infeasible":
        return { status: "infeasible", cause: "rows", multipliers: outputs("rowOutput"), violation: value };
      case "unbounded":
        return checkedRay(program, outputs("columnOutput"));
      case "stopped":
        return { status: "stopped", objective: Infinity, bound: -Infinity };
      default:
        return undefined;
    }
  }
}

/** A ray must descend, and Q times it must be no more than what cancellation leaves. */
function checkedRay(program: Program, ray: Float64Array): Solution | undefined {
  const noise = 1e-12 * maxNorm(ray);
  const direction = ray.map((value) => (Math.abs(value) > noise ? value : 0));
  const cost = new Float64Array(ray.length);
  const sizes = program.hessian && { ...program.hessian, values: program.hessian.values.map(Math.abs) };
  const terms = gradientAt({ ...program, cost, hessian: sizes }, direction.map(Math.abs));
  const flat = gradientAt({ ...program, cost }, direction).every((bend, j) => Math.abs(bend) <= 1e-10 * terms[j]);
  return flat && isDescentRay(program, direction) ? { status: "unbounded", direction } : undefined;
}

/** Like `packBasis`, with a superbasic variable in both sets. */
export function packActiveSet(statuses: Uint8Array, columns: number): Int32Array {
  const packed = packBasis(statuses, columns);
  const half = packed.length / 2;
  for (let v = 0; v < statuses.length; v++) {
    if (statuses[v] !== SUPERBASIC) continue;
    packed[v >> 5] |= 1 << v;
    packed[half + (v >> 5)] |= 1 << v;
  }
  return packed;
}

function unpackActiveSet(packed: Int32Array, columns: number, rows: number): Uint8Array {
  const statuses = unpackBasis(packed, columns, rows);
  const half = packed.length / 2;
  for (let v = 0; v < statuses.length; v++) {
    if (((packed[v >> 5] & packed[half + (v >> 5)]) >> v) & 1) statuses[v] = SUPERBASIC;
  }
  return statuses;
}
