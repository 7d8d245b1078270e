import { dice, range, rowBounds, scenariosOf } from "./random-models.ts";

/** Problems in the dense form of `randomProblem`, with every column integer. */

const integerColumn = (cost, upper, lower = 0) => ({ cost, lower, upper, integer: true });
const atMost = (entries, rhs) => ({ type: "L", entries, rhs });

/** Equally likely scenarios, each with its own second-stage costs and ≤ rows. */
function withScenarios(first, firstRows, scenarios, upper, probability = 1 / scenarios.length) {
  const [{ costs, rows }] = scenarios;
  const columns = [...first, ...costs.map((cost) => integerColumn(cost, upper))];
  const places = [
    ...costs.map((_, j) => ({ kind: "cost", column: first.length + j })),
    ...rows.flatMap((_, i) => [
      ...columns.map((_, column) => ({ kind: "recourse", row: firstRows.length + i, column })),
      { kind: "rhs", row: firstRows.length + i },
    ]),
  ];
  const outcomes = scenarios.map(({ costs, rows }) => ({ probability, values: [...costs, ...rows.flat()] }));
  return {
    firstColumns: first.length,
    firstRows: firstRows.length,
    columns,
    rows: [
      ...firstRows.map(({ entries, rhs }) => atMost([...entries, ...costs.map(() => 0)], rhs)),
      ...rows.map((row) => atMost(row.slice(0, -1), row.at(-1))),
    ],
    constant: 0,
    blocks: [{ places, outcomes }],
  };
}

/** Example 2.2 of Zhang and Küçükyavuz (2014). It prints the last profit as 29, and works with 28. */
export function paperExample(lastProfit = 28) {
  const scenario = (profits, ...rows) => ({ costs: profits.map((profit) => -profit), rows });
  const scenarios = [
    scenario([17, 20, 24, 28], [2, 0, 3, 4, 5, 5, 24], [0, 3, 7, 1, 4, 3, 23]),
    scenario([17, 19, 24, 28], [3, 0, 3, 3, 4, 6, 27], [0, 1, 6, 1, 4, 3, 22]),
    scenario([16, 19, 24, lastProfit], [4, 0, 2, 3, 4, 6, 29], [0, 4, 6, 2, 4, 3, 23]),
  ];
  return withScenarios([integerColumn(-6, 5), integerColumn(-16, 5)], [], scenarios, 20, 0.3333333333);
}

/** The family that they test on. No column has a stated upper bound. */
export function paperFamily(
  seed,
  { first = 5, second = 5, firstRows = 5, secondRows = 5, scenarios = 50, most = 350 } = {},
) {
  const { integer } = dice(seed);
  const draws = (count, low, high) => range(count).map(() => integer(low, high));
  const rows = range(firstRows).map(() => atMost(draws(first, 0, 1), integer(5, 10)));
  for (const j of range(first)) if (rows.every(({ entries }) => entries[j] === 0)) rows[j % firstRows].entries[j] = 1;
  const scenario = () => ({
    costs: draws(second, -40, -20),
    rows: range(secondRows).map(() => [...draws(first, 0, 1), ...draws(second, 10, 20), integer(50, most)]),
  });
  const columns = draws(first, -6, -1).map((cost) => integerColumn(cost, Infinity));
  return withScenarios(columns, rows, range(scenarios).map(scenario), Infinity);
}

/** Test set 1 of Ahmed, Tawarmalani and Sahinidis (2004): each capacity takes this many values from 5 to 15. */
export function knapsacks(values) {
  const block = (row) => ({
    places: [{ kind: "rhs", row }],
    outcomes: range(values).map((k) => ({ probability: 1 / values, values: [5 + (10 * k) / (values - 1)] })),
  });
  return {
    firstColumns: 2,
    firstRows: 0,
    columns: [...[-1.5, -4].map((c) => integerColumn(c, 5)), ...[-16, -19, -23, -28].map((c) => integerColumn(c, 1))],
    rows: [atMost([1, 0, 2, 3, 4, 5], 10), atMost([0, 1, 6, 1, 3, 2], 10)],
    constant: 0,
    blocks: [block(0), block(1)],
  };
}

/**
 * A small problem with rows of every type, halves and thirds, and randomness in every kind of place. The rows hold at
 * a hidden point before the random changes, so the recourse is often incomplete and some problems are infeasible.
 */
export function randomIntegerProblem(seed) {
  const { integer, chance, pick } = dice(seed);
  const [firstColumns, firstRows] = [integer(1, 3), integer(0, 2)];
  const columns = range(firstColumns + integer(1, 3)).map(() => {
    const point = integer(-3, 4);
    const cost = integer(-12, 12) / pick([1, 1, 2, 3]);
    return { ...integerColumn(cost, point + integer(0, 6) / 2, point - integer(0, 3)), point };
  });
  const rows = range(firstRows + integer(1, 3)).map((i) => {
    const denominator = pick([1, 1, 2, 3]);
    const entries = columns.map((_, j) =>
      (i >= firstRows || j < firstColumns) && chance(0.8) ? integer(-7, 7) / denominator : 0,
    );
    const activity = entries.reduce((sum, entry, j) => sum + entry * columns[j].point, 0);
    const type = pick(["L", "L", "L", "G", "G", "G", "E"]);
    const rhs = activity + ({ L: 1, G: -1, E: 0 }[type] * integer(0, 8)) / 2;
    return { type, entries, rhs, range: chance(0.2) ? pick([-9, 4.5, 6]) : undefined };
  });
  const constant = chance(0.5) ? integer(-50, 50) + 0.123456789 : 0;
  const blocks = [
    ["rhs", "cost", "lower"],
    ["recourse", "upper", "constant"],
  ].map((kinds) => {
    const places = kinds
      .filter((_, k) => k === 0 || chance(0.5))
      .map((kind) => ({
        kind,
        row: integer(firstRows, rows.length - 1),
        column: integer(kind === "recourse" ? 0 : firstColumns, columns.length - 1),
      }));
    const coreValue = ({ kind, row, column }) =>
      ({ rhs: rows[row].rhs, recourse: rows[row].entries[column], constant })[kind] ?? columns[column][kind];
    const weights = range(integer(1, 3)).map((k) => (k > 0 && chance(0.1) ? 0 : integer(1, 5)));
    const total = weights.reduce((sum, weight) => sum + weight);
    const values = () => places.map((place) => coreValue(place) + integer(-2, 2) / pick([1, 2]));
    return { places, outcomes: weights.map((weight) => ({ probability: weight / total, values: values() })) };
  });
  return { firstColumns, firstRows, columns, rows, maximize: chance(0.5), constant, blocks };
}

/**
 * The integer points that extend `start` to `count` columns and meet the rows. A column without an upper bound must
 * have only nonnegative entries in ≤ rows.
 */
export function* pointsOf({ columns, rows }, count, start = []) {
  const meets = (z) =>
    rows.every((row) => {
      const [lower, upper] = rowBounds(row);
      const activity = z.reduce((sum, value, j) => sum + value * row.entries[j], 0);
      return activity >= lower - 1e-9 && activity <= upper + 1e-9;
    });
  const packs = rows.every(
    ({ type, range, entries }) => type === "L" && !range && entries.every((entry) => entry >= 0),
  );
  const prunes = packs && columns.every(({ lower }) => lower >= 0);
  function* extend(z) {
    if (z.length === count) return meets(z) && (yield z);
    const { lower, upper } = columns[z.length];
    for (let value = Math.ceil(lower) + 0; value <= upper; value++) {
      if (prunes && !meets([...z, value])) break;
      yield* extend([...z, value]);
    }
  }
  yield* extend(start);
}

/** Every feasible decision with its objective, and for each scenario every feasible (x, y). The best comes first. */
export function enumerate(problem) {
  const { firstColumns, firstRows, columns, rows, maximize } = problem;
  const scenarios = scenariosOf(problem);
  const better = maximize ? Math.max : Math.min;
  const decisions = [];
  for (const x of pointsOf({ columns, rows: rows.slice(0, firstRows) }, firstColumns)) {
    const points = scenarios.map((scenario) => [...pointsOf(scenario, columns.length, x)]);
    if (points.some(({ length }) => length === 0)) continue;
    const objective = scenarios.reduce((sum, { probability, columns, constant }, s) => {
      const costs = points[s].map((z) => z.reduce((cost, value, j) => cost + value * columns[j].cost, constant));
      return sum + probability * costs.reduce((a, b) => better(a, b));
    }, 0);
    decisions.push({ x, objective, points });
  }
  return decisions.sort((a, b) => (maximize ? -1 : 1) * (a.objective - b.objective));
}
