import type { Program } from "../model/model.ts";
import { objectiveAt } from "../model/program.ts";
import { type Engine, VERDICTS } from "./engine.ts";
import { leaks, objectiveStep, roundIntegers } from "./integrality.ts";
import type { Request, Solution } from "./solve-program.ts";

/** In pivots × (rows + columns): about as long as HiGHS takes on a program that is not trivial. */
const FULL_EFFORT = 5e7;
/** Where the relaxation is tight, HiGHS has to search too, and its nodes are slower. */
const EFFORT_IF_TIGHT = 6e8;
/** What a pivot costs on the smallest program, in the same units. */
const PIVOT_OVERHEAD = 50;

/** The engine gave up. HiGHS may begin from the best solution that it had. */
export interface Unsettled {
  readonly status: "unsettled";
  readonly start?: Float64Array;
}

/** Branch and bound on an engine that holds the optimum of the program's relaxation. */
export function searchIntegers(
  engine: Engine,
  program: Program,
  request: Omit<Request, "describe">,
): Solution | Unsettled {
  const { gap = 0, absoluteGap = 0, effort, start, stop = () => false } = request;
  const { rows, columns } = program.matrix;
  engine.stop = stop;
  engine.markIntegers(program.integer ?? new Uint8Array());
  const known = start ? objectiveAt(program, start) - program.offset : Infinity;
  const [pivots, pivotsIfTight] = [FULL_EFFORT, EFFORT_IF_TIGHT].map((usual) =>
    Math.floor((effort ?? usual) / (PIVOT_OVERHEAD + rows + columns)),
  );
  const verdict =
    VERDICTS[
      engine.wasm.searchIntegers(known, gap, absoluteGap, program.offset, objectiveStep(program), pivots, pivotsIfTight)
    ];

  const found = engine.wasm.hasImproved() ? engine.doubles("columnOutput", columns).slice() : undefined;
  // The search was cut off at such a point's objective, which is still a bound.
  const leakBound = found && leaks(program, found) ? objectiveAt(program, found) : Infinity;
  const isSound = leakBound === Infinity;
  const primal = found && isSound ? roundIntegers(program, found) : start;
  if ((verdict === "doubtful" || !isSound) && effort === undefined) return { status: "unsettled", start: primal };
  const objective = primal ? objectiveAt(program, primal) : Infinity;
  const bound = Math.min(objective, leakBound, program.offset + engine.wasm.closedBound());
  if (verdict !== "optimal" || !isSound) return { status: "stopped", objective, bound, primal };
  if (!primal) return { status: "infeasible", cause: "integers" };
  return { status: "optimal", objective, bound, primal, duals: new Float64Array(rows) };
}
