import { dice, randomProblem, range } from "./random-models.ts";

/**
 * A `randomProblem` in which each column is of a kind drawn from its stage's list: binary, general or continuous.
 * Integer columns get both bounds, unless `open` is set.
 */
export function randomIntegerProblem(seed, { first, second, open = false, ...shape }) {
  const { pick } = dice(seed + 1_000_000);
  const problem = randomProblem(seed, shape);
  const { columns, rows, firstColumns, blocks } = problem;
  const kinds = columns.map(({ point }, j) =>
    point === undefined ? "continuous" : pick(j < firstColumns ? first : second),
  );
  const places = blocks.flatMap(({ places, outcomes }) => places.map((place, p) => ({ ...place, outcomes, p })));
  const move = (matches, change) => {
    for (const { outcomes, p } of places.filter(matches)) for (const { values } of outcomes) values[p] += change;
  };
  for (const [j, column] of columns.entries()) {
    if (kinds[j] === "continuous") continue;
    const before = { ...column, integer: true };
    Object.assign(column, before);
    if (!open && column.lower === -Infinity) column.lower = column.point - 3;
    if (!open && column.upper === Infinity) column.upper = column.point + 3;
    if (kinds[j] !== "binary") continue;
    // The hidden point moves to 0 or 1, and the rows and the random bounds move with it.
    Object.assign(column, { lower: 0, upper: 1, point: column.point & 1 });
    for (const [i, row] of rows.entries()) {
      const change = row.entries[j] * (column.point - before.point);
      row.rhs += change;
      move((place) => place.kind === "rhs" && place.row === i, change);
    }
    move((place) => place.kind === "lower" && place.column === j, -2 - before.lower);
    move((place) => place.kind === "upper" && place.column === j, 3 - before.upper);
  }
  return problem;
}

const binary = (cost) => ({ lower: 0, upper: 1, cost, integer: true });

/** Sites with capacities, and clients that must each go to one site or else pay a fine, if there is one. */
function assignmentProblem(
  seed,
  { firstStage, firstRows = [], capacityOf, sites, clients, scenarios, fine, divisible },
) {
  const { integer } = dice(seed + 2_000_000);
  const first = firstStage.length;
  const at = (site, client) => first + site * clients + client;
  const columns = [
    ...firstStage,
    ...range((sites + 1) * clients).map(() => ({ ...binary(integer(1, 9)), integer: !divisible })),
  ];
  for (const client of range(clients)) Object.assign(columns[at(sites, client)], fine ? { cost: fine } : { upper: 0 });
  const row = (type, rhs, terms) => ({
    type,
    rhs,
    entries: columns.map((_, j) => terms.find(([k]) => k === j)?.[1] ?? 0),
  });
  const rows = [
    ...firstRows.map((terms) => row("L", 0, terms)),
    ...range(sites).map((site) =>
      row("L", 0, [capacityOf(site), ...range(clients).map((client) => [at(site, client), 1])]),
    ),
    ...range(clients).map((client) =>
      row(
        "E",
        1,
        range(sites + 1).map((site) => [at(site, client), 1]),
      ),
    ),
  ];
  const places = range(sites).flatMap((site) =>
    range(clients).map((client) => ({ kind: "recourse", row: firstRows.length + site, column: at(site, client) })),
  );
  const outcomes = range(scenarios).map(() => {
    const sizes = range(clients).map(() => integer(6, 19) / 2);
    return { probability: 1 / scenarios, values: range(sites).flatMap(() => sizes) };
  });
  return {
    firstColumns: first,
    firstRows: firstRows.length,
    columns,
    rows,
    maximize: false,
    constant: 0,
    blocks: [{ places, outcomes }],
  };
}

/** Which sites to open. Unlike most random problems, it needs a tree; and without a fine, its recourse is incomplete. */
export function serverModel(seed, { sites = 5, fine = 30, divisible = false } = {}) {
  const { integer } = dice(seed);
  const capacities = range(sites).map(() => integer(9, 14));
  const firstStage = capacities.map((capacity) => binary(capacity + integer(-3, 3)));
  const capacityOf = (site) => [site, -capacities[site]];
  return assignmentProblem(seed, { firstStage, capacityOf, sites, clients: 4, scenarios: 4, fine, divisible });
}

/** How much capacity to buy at two sites, each with a fixed charge. */
export function capacityModel(seed, { fine = 30 } = {}) {
  const { integer } = dice(seed);
  const firstStage = range(2).flatMap(() => [
    { lower: 0, upper: Infinity, cost: integer(2, 6) / 2 },
    binary(integer(3, 12)),
  ]);
  const firstRows = range(2).map((site) => [
    [2 * site, 1],
    [2 * site + 1, -16],
  ]);
  const capacityOf = (site) => [2 * site, -1];
  return assignmentProblem(seed, { firstStage, firstRows, capacityOf, sites: 2, clients: 3, scenarios: 4, fine });
}
