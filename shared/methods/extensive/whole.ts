import { type ExtensiveForm, extensiveForm } from "../../model/extensive-form.ts";
import type { Model } from "../../model/model.ts";
import { clampToBounds } from "../../model/program.ts";
import { Realization } from "../../model/realization.ts";
import { Scenarios } from "../../model/scenarios.ts";
import type { Standing, Stop } from "../../rounds/method.ts";
import { type Infeasible, supportOf } from "../../subproblem/certificates.ts";
import { solveProgram } from "../../subproblem/solve-program.ts";
import { alongColumns, type Culprit, culpritsOfProof, infeasibleStanding, unboundedStanding } from "../conflicts.ts";

/** Builds the extensive form and solves it in one piece. */
export async function solveWhole(model: Model, gap: number, stop: Stop): Promise<Standing> {
  const form = extensiveForm(model);
  const solution = await solveProgram(form.program, { describe: () => "the extensive form", gap, stop });
  if (solution.status === "infeasible") {
    const culprits = solution.cause === "integers" ? await loneCulprit(model, stop) : culpritsOf(form, solution);
    return infeasibleStanding(model, culprits);
  }
  if (solution.status === "unbounded") {
    const columns = supportOf(solution.direction).map((column) => form.columnOrigins.core[column]);
    return unboundedStanding(alongColumns(model, columns));
  }
  const { objective, bound, primal } = solution;
  const decision = primal && tidyDecision(model, primal);
  if (solution.status === "optimal") return { status: "optimal", objective, bound, decision };
  return { status: "limit", objective, bound, decision, message: "HiGHS ran out of time on the extensive form" };
}

function tidyDecision({ core, stages }: Model, primal: Float64Array): Float64Array {
  const firstStage = primal.subarray(0, stages[0].columns.to);
  return clampToBounds(core, firstStage).map((value, j) => (core.integer?.[j] ? Math.round(value) : value));
}

function culpritsOf({ rowOrigins, columnOrigins }: ExtensiveForm, proof: Infeasible): Culprit[] {
  return culpritsOfProof(
    proof,
    (row) => [{ scenario: rowOrigins.scenario[row], row: rowOrigins.core[row] }],
    (column) => ({ scenario: columnOrigins.scenario[column], column: columnOrigins.core[column] }),
  );
}

/** The first scenario that is infeasible even on its own, if there is one. Integers leave no proof that names rows. */
async function loneCulprit(model: Model, stop: Stop): Promise<Culprit[]> {
  const scenarios = new Scenarios(model);
  const realization = new Realization(model);
  const cost = new Float64Array(model.core.cost.length);
  for (let scenario = 0; scenario < scenarios.count && !stop(); scenario++) {
    scenarios.load(scenario);
    const describe = (): string => `scenario ${scenarios.name(scenario)}`;
    const { status } = await solveProgram({ ...realization.set(scenarios.values), cost }, { describe, stop });
    if (status === "infeasible") return [{ scenario }];
  }
  return [];
}
