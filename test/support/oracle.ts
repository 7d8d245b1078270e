import loadHighs from "highs";
import { expect } from "vitest";
import { rowBounds, scenariosOf } from "./random-models.ts";

const highs = await loadHighs();

/** The answer to a `randomProblem`, from an extensive form that shares no code with the product. */
export function oracle(problem) {
  const { firstColumns, firstRows } = problem;
  const sign = problem.maximize ? -1 : 1;
  const scenarios = scenariosOf(problem);
  if (scenarios.some(({ columns }) => columns.some(({ lower, upper }) => lower > upper)))
    return { status: "infeasible" };
  return highs.withModel((model) => {
    model.options.set({ output_flag: false, presolve: "off" });
    const costs = [];
    const integers = [];
    const addColumn = ({ cost, lower, upper, integer }, weight) => {
      model.addVar(integer ? Math.ceil(lower) : lower, integer ? Math.floor(upper) : upper);
      if (integer) integers.push(costs.length);
      return costs.push(sign * weight * cost) - 1;
    };
    const addRow = (row, indices) => {
      const used = indices.map((index, j) => [index, row.entries[j]]).filter(([, value]) => value !== 0);
      model.addRow(...rowBounds(row), {
        indices: used.map(([index]) => index),
        values: used.map(([, value]) => value),
      });
    };
    const first = problem.columns.slice(0, firstColumns).map((column) => addColumn(column, 1));
    for (const row of problem.rows.slice(0, firstRows)) addRow(row, first);
    for (const { columns, rows, probability } of scenarios) {
      const second = columns.slice(firstColumns).map((column) => addColumn(column, probability));
      for (const row of rows.slice(firstRows)) addRow(row, [...first, ...second]);
    }
    // Feasibility first, and then the primal simplex method from that basis: neither run can be ambiguous.
    const { optimal, infeasible, unbounded } = highs.constants.modelStatus;
    const runWithIntegers = () => {
      for (const column of integers) model.changeColIntegrality(column, 1);
      model.options.set({ mip_rel_gap: 1e-9, mip_abs_gap: 1e-9, mip_feasibility_tolerance: 1e-9, simplex_strategy: 1 });
      return model.run().modelStatus;
    };
    if (integers.length > 0 && runWithIntegers() === infeasible) return { status: "infeasible" };
    for (const column of integers) model.changeColIntegrality(column, 0);
    if (model.run().modelStatus === infeasible) return { status: "infeasible" };
    model.changeColsCost({ kind: "range", from: 0, to: costs.length - 1 }, costs);
    model.options.set({ simplex_strategy: 4 });
    const relaxed = model.run().modelStatus;
    if (relaxed === unbounded) return { status: "unbounded" };
    const modelStatus = integers.length > 0 ? runWithIntegers() : relaxed;
    if (modelStatus !== optimal) return { status: `HiGHS status ${modelStatus}` };
    const constant = scenarios.reduce((sum, scenario) => sum + scenario.probability * scenario.constant, 0);
    return { status: "optimal", objective: sign * model.getObjectiveValue() + constant };
  });
}

export function expectClose(actual, expected, tolerance = 1e-6) {
  expect(actual).toBeTypeOf("number");
  expect(Math.abs(actual - expected), `${actual} against ${expected}`).toBeLessThanOrEqual(
    tolerance * Math.max(1, Math.abs(expected)),
  );
}
