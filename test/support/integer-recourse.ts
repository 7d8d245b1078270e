import { dice, modelOf, range, smpsOf } from "./random-models.ts";

export const modelFor = (problem, options = {}) => modelOf(smpsOf(problem), options);

export const PROFITS = [16, 19, 23, 28];
export const WEIGHTS = [
  [2, 3, 4, 5],
  [6, 1, 3, 2],
];
export const MIXED = [
  [2 / 3, 1 / 3],
  [1 / 3, 2 / 3],
];

/**
 * The two knapsacks of Schultz, Stougie and van der Vlerk (1998), with capacities on a grid over [5, 15]².
 * `times` multiplies both rows.
 */
export function knapsacks({ grid = 21, technology = undefined, lower = 0, integer = false, times = 1 } = {}) {
  const rows = WEIGHTS.map((weights, i) => {
    const linking = technology?.[i] ?? [1 - i, i];
    return { type: "L", rhs: 10 * times, entries: [...linking, ...weights].map((entry) => times * entry) };
  });
  const columns = [
    ...[-1.5, -4].map((cost) => ({ cost, lower, upper: 5, integer })),
    ...PROFITS.map((profit) => ({ cost: -profit, lower: 0, upper: 1, integer: true })),
  ];
  const outcomes = range(grid).map((k) => ({ probability: 1 / grid, values: [times * (5 + (10 * k) / (grid - 1))] }));
  const blocks = range(2).map((row) => ({ places: [{ kind: "rhs", row }], outcomes }));
  return { firstColumns: 2, firstRows: 0, columns, rows, maximize: false, constant: 0, blocks };
}

/**
 * A small problem with pure integer recourse: all kinds of rows, halves and thirds, and often incomplete recourse.
 * With `fixed`, the first stage is continuous, and neither matrix nor costs are random.
 */
export function randomIntegerRecourse(seed, { fixed = false } = {}) {
  const { integer, chance, pick } = dice(seed);
  const [firstColumns, firstRows] = [integer(1, 3), integer(0, 2)];
  const maximize = chance(0.5);
  const sign = maximize ? -1 : 1;
  const wholeShare = fixed ? 0 : pick([0, 0.5, 1]);
  const columns = range(firstColumns + integer(1, 4)).map((j) => {
    const point = integer(-2, 3);
    const [lower, upper] = [point - integer(0, 6) / 2, point + integer(0, 6) / 2];
    const whole = j >= firstColumns || chance(wholeShare);
    const column = { point, lower, upper, cost: integer(-12, 12) / 2, integer: whole };
    // A column is open only where it gets dearer.
    if (column.cost === 0 || chance(0.85)) return column;
    return sign * column.cost > 0 ? { ...column, upper: Infinity } : { ...column, lower: -Infinity };
  });
  const rows = range(firstRows + integer(1, 3)).map((i) => {
    const unit = pick([1, 1, 2, 1 / 2, 1 / 3]);
    const entries = columns.map((_, j) => {
      if (chance(0.3) || (i < firstRows && j >= firstColumns)) return 0;
      return (unit * integer(-4, 4)) / (j < firstColumns ? pick([1, 1, 2, 3]) : 1);
    });
    const activity = entries.reduce((sum, entry, j) => sum + entry * columns[j].point, 0);
    const type = pick(["L", "L", "L", "G", "G", "G", "E"]);
    const slack = ({ L: 1, G: -1, E: 0 }[type] * integer(0, 10)) / 2;
    return { type, entries, rhs: activity + slack, range: chance(0.2) ? pick([-4.5, 6, 9]) : undefined, unit };
  });
  const problem = { firstColumns, firstRows, columns, rows, maximize, constant: chance(0.5) ? integer(-50, 50) : 0 };

  const kinds = [
    "rhs",
    "rhs",
    "rhs",
    "lower",
    "upper",
    "constant",
    ...(fixed ? [] : ["technology", "recourse", "cost"]),
  ];
  const taken = new Set();
  const newPlace = () => {
    const kind = pick(kinds);
    const row = integer(firstRows, rows.length - 1);
    const column = kind === "technology" ? integer(0, firstColumns - 1) : integer(firstColumns, columns.length - 1);
    const { entries, rhs, unit } = rows[row];
    const [key, base, step] = {
      rhs: [row, rhs, unit * pick([1, 1 / 2, 1 / 3, 0.37])],
      constant: ["", problem.constant, 3],
      technology: [[row, column], entries[column], unit / 2],
      recourse: [[row, column], entries[column], unit],
    }[kind] ?? [column, columns[column][kind], 1 / 2];
    if (taken.has(`${kind} ${key}`) || !Number.isFinite(base)) return [];
    taken.add(`${kind} ${key}`);
    return [{ kind, row, column, draw: () => base + step * integer(-2, 2) }];
  };
  const blocks = range(integer(1, 2))
    .map(() => range(integer(1, 3)).flatMap(newPlace))
    .filter((places) => places.length > 0)
    .map((places) => {
      const weights = range(integer(2, 3)).map((k) => (k > 0 && chance(0.05) ? 0 : integer(1, 5)));
      const total = weights.reduce((sum, weight) => sum + weight);
      const outcomes = weights.map((weight) => ({
        probability: weight / total,
        values: places.map(({ draw }) => draw()),
      }));
      return { places: places.map(({ draw: _, ...place }) => place), outcomes };
    });
  return { ...problem, blocks };
}

/** Runs a method on this thread, where a test can watch it, for some rounds or to its end. */
export async function runRounds(method, job, { rounds: most = Infinity, state = undefined } = {}) {
  const [master, worker] = [await method.openMaster(job, state), await method.openWorker(job)];
  const never = () => false;
  const bounds = [];
  let rounds = 0;
  while (!master.standing().status && rounds < most) {
    const { common, tasks } = master.plan();
    const replies = [];
    for (const { input } of tasks) replies.push((await worker.run(common, input, undefined, never)).reply);
    await master.absorb(replies, never);
    bounds.push(master.standing().bound);
    if (tasks.length > 0) rounds++;
  }
  return { standing: master.standing(), state: master.state, rounds, bounds };
}
