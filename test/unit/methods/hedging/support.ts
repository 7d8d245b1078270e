import { expect } from "vitest";
import { solve } from "../../../../shared/index.ts";
import { isFeasible, objectiveAt } from "../../../../shared/model/program.ts";
import { Realization } from "../../../../shared/model/realization.ts";
import { Scenarios } from "../../../../shared/model/scenarios.ts";
import { modelOf } from "../../../support/random-models.ts";

export const hedge = (model, options = {}) =>
  solve(model, { method: "progressive-hedging", threads: 1, maxRounds: 3000, ...options });

/** Follows the parents from each leaf, checks that path against its scenario, and sums the costs. */
export function costOfPlan(model, decisions) {
  const [scenarios, realization] = [new Scenarios(model), new Realization(model)];
  const pathTo = (node) => ({ ...(node.parent === null ? {} : pathTo(decisions[node.parent])), ...node.values });
  const costs = decisions.slice(-scenarios.count).map((leaf, k) => {
    const probability = scenarios.load(k);
    const program = realization.set(scenarios.values);
    const values = pathTo(leaf);
    const x = Float64Array.from(model.columnNames, (name) => values[name]);
    expect(isFeasible(program, x)).toBe(true);
    return probability * objectiveAt(program, x);
  });
  return model.sense * costs.reduce((a, b) => a + b);
}

/** A first stage x and a second stage y, with one row `link` between them, whose right-hand side takes these values. */
export function linked({ type, columns, bounds = [], sides }) {
  return modelOf({
    core: ["NAME linked", "ROWS", " N cost", ` ${type} link`, "COLUMNS", ...columns, "RHS", "BOUNDS", ...bounds],
    time: ["TIME linked", "PERIODS", " x cost now", " y link later"],
    stoch: ["STOCH linked", "INDEP DISCRETE", ...sides.map((side) => ` RHS link ${side} later ${1 / sides.length}`)],
  });
}

export const whole = (...lines) => [" M 'MARKER' 'INTORG'", ...lines, " M 'MARKER' 'INTEND'"];
