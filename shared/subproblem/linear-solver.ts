import { maxNorm } from "../linalg/dense.ts";
import type { Program } from "../model/model.ts";
import { isFeasible, recessionCone } from "../model/program.ts";
import { packBasis, packedLength, unpackBasis } from "./basis.ts";
import { crossedBounds, descends } from "./certificates.ts";
import { Engine, VERDICTS } from "./engine.ts";
import { type Request, type Solution, solveProgram } from "./solve-program.ts";

/** Solves one linear program after another with the engine, and hands HiGHS whatever the engine cannot vouch for. */
export class LinearSolver {
  readonly #engine = new Engine();

  async solve(program: Program, request: Request): Promise<Solution> {
    return crossedBounds(program) ?? this.attempt(program, request) ?? solveProgram(program, request);
  }

  /** The engine's own answer, or undefined where it is in doubt. No bounds may cross. */
  attempt(program: Program, { basis, stop, tolerance = 1e-7 }: Omit<Request, "describe">): Solution | undefined {
    const engine = this.#engine;
    const { rows, columns } = program.matrix;
    const words = packedLength(columns + rows);
    engine.load(program);
    engine.wasm.prepare();
    engine.wasm.allow(tolerance);
    engine.stop = stop ?? (() => false);
    if (basis) {
      engine.integers("basisInput", words).set(packBasis(basis, columns));
      engine.wasm.readBasis();
    }

    const code = engine.wasm.solve();
    const verdict = VERDICTS[code];
    if (verdict === "doubtful") return undefined;
    if (verdict === "stopped") return { status: "stopped", objective: Infinity, bound: -Infinity };
    const value = engine.wasm.writeSolution(code);
    const primal = engine.doubles("columnOutput", columns).slice();
    const duals = engine.doubles("rowOutput", rows).slice();
    if (verdict === "infeasible") return { status: "infeasible", cause: "rows", multipliers: duals, violation: value };
    if (verdict === "unbounded") return checkedRay(program, primal);
    const objective = program.offset + value;
    const final = unpackBasis(engine.integers("basis", words), columns, rows);
    return { status: "optimal", objective, bound: objective, primal, duals, basis: final };
  }
}

function checkedRay(program: Program, ray: Float64Array): Solution | undefined {
  const length = maxNorm(ray);
  const direction = ray.map((value) => value / length);
  const holds = isFeasible(
    recessionCone(program),
    direction.map((value) => value * 1e4),
  );
  return holds && descends(program.cost, direction) ? { status: "unbounded", direction } : undefined;
}
