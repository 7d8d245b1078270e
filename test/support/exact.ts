import { range, rowBounds, scenariosOf } from "./random-models.ts";

/* Rational numbers as [numerator, positive denominator], and a simplex method on them that no rounding can mislead. */

function ratio(top, bottom) {
  let [a, b] = [top < 0n ? -top : top, bottom < 0n ? -bottom : bottom];
  while (b) [a, b] = [b, a % b];
  return bottom < 0n ? [-top / a, -bottom / a] : [top / a, bottom / a];
}
/** The decimal number as the model's file has it. */
function exactly(value) {
  const [mantissa, exponent] = value.toExponential().split("e");
  const power = Number(exponent) - (mantissa.split(".")[1]?.length ?? 0);
  return ratio(
    BigInt(mantissa.replace(".", "")) * 10n ** BigInt(Math.max(power, 0)),
    10n ** BigInt(Math.max(-power, 0)),
  );
}
const minus = ([a, b], [c, d]) => ratio(a * d - c * b, b * d);
const times = ([a, b], [c, d]) => ratio(a * c, b * d);
const over = ([a, b], [c, d]) => ratio(a * d, b * c);
const [ZERO, ONE] = [exactly(0), exactly(1)];

/** min cᵀy subject to A y = b, y ≥ 0, with b ≥ 0. A row is A's, then b. Two phases with Bland's rule. */
function simplex(rows, cost) {
  const basis = rows.map((_, i) => cost.length + i);
  const objective = [...cost, ZERO];
  const artificial = objective.map((_, j) => rows.reduce((sum, row) => minus(sum, row[j]), ZERO));
  const pivot = (i, j) => {
    rows[i] = rows[i].map((value) => over(value, rows[i][j]));
    for (const row of [...rows, objective, artificial].filter((other) => other !== rows[i] && other[j][0] !== 0n)) {
      const factor = row[j];
      for (const [k, value] of rows[i].entries()) if (value[0] !== 0n) row[k] = minus(row[k], times(factor, value));
    }
    basis[i] = j;
  };
  const minimize = (goal) => {
    for (;;) {
      const j = cost.findIndex((_, k) => goal[k][0] < 0n);
      if (j < 0) return true;
      const step = (i) => over(rows[i].at(-1), rows[i][j]);
      const blocking = range(rows.length).filter((i) => rows[i][j][0] > 0n);
      if (blocking.length === 0) return false;
      pivot(blocking.sort((a, b) => Math.sign(Number(minus(step(a), step(b))[0])) || basis[a] - basis[b])[0], j);
    }
  };
  minimize(artificial);
  if (artificial.at(-1)[0] !== 0n) return { status: "infeasible" };
  for (const i of range(rows.length).filter((k) => basis[k] >= cost.length)) {
    const j = cost.findIndex((_, k) => rows[i][k][0] !== 0n);
    if (j >= 0) pivot(i, j);
  }
  if (!minimize(objective)) return { status: "unbounded" };
  const [top, bottom] = objective.at(-1);
  return { status: "optimal", value: -Number((top * 10n ** 20n) / bottom) / 1e20 };
}

/** The dual of  min cᵀx subject to aᵢᵀx ≥ bᵢ,  which has a row for each column only. */
function solveDual(constraints, cost) {
  const rows = cost.map((c, j) => {
    const row = [...constraints.map(({ entries }) => entries.get(j) ?? ZERO), c];
    return c[0] < 0n ? row.map((value) => minus(ZERO, value)) : row;
  });
  return simplex(
    rows,
    constraints.map(({ bound }) => minus(ZERO, bound)),
  );
}

/** The answer to a small `randomProblem`, in exact arithmetic. */
export function exactOracle(problem) {
  const { firstColumns, firstRows } = problem;
  const sign = problem.maximize ? -1 : 1;
  const scenarios = scenariosOf(problem);
  const [cost, constraints] = [[], []];
  const bound = (entries, lower, upper) => {
    const negated = new Map([...entries].map(([j, value]) => [j, minus(ZERO, value)]));
    if (lower > -Infinity) constraints.push({ entries, bound: exactly(lower) });
    if (upper < Infinity) constraints.push({ entries: negated, bound: exactly(-upper) });
  };
  const addColumn = (column, weight) => {
    bound(new Map([[cost.length, ONE]]), column.lower, column.upper);
    return cost.push(times(exactly(sign * column.cost), exactly(weight))) - 1;
  };
  const addRow = (row, indices) =>
    bound(new Map(indices.map((index, j) => [index, exactly(row.entries[j])])), ...rowBounds(row));
  const first = problem.columns.slice(0, firstColumns).map((column) => addColumn(column, 1));
  for (const row of problem.rows.slice(0, firstRows)) addRow(row, first);
  for (const { columns, rows, probability } of scenarios) {
    const second = columns.slice(firstColumns).map((column) => addColumn(column, probability));
    for (const row of rows.slice(firstRows)) addRow(row, [...first, ...second]);
  }

  const dual = solveDual(constraints, cost);
  const constant = scenarios.reduce((sum, scenario) => sum + scenario.probability * scenario.constant, 0);
  if (dual.status === "optimal") return { status: "optimal", objective: constant - sign * dual.value };
  const feasible =
    dual.status === "infeasible" &&
    solveDual(
      constraints,
      cost.map(() => ZERO),
    ).status === "optimal";
  return { status: feasible ? "unbounded" : "infeasible" };
}
