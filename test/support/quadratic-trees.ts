import { extensiveForm } from "../../shared/model/extensive-form.ts";
import { stageOfColumn } from "../../shared/model/model.ts";
import { Scenarios } from "../../shared/model/scenarios.ts";
import { treeLevels } from "../../shared/model/tree.ts";
import { dice, range } from "./random-models.ts";
import { modelOfTree } from "./random-trees.ts";

/**
 * A model from named columns `{ name: [stage, cost, lower, upper] }`, rows `[stage, type, rhs, { name: entry }]`, squares
 * `{ name: entry }`, which each add ½ (Σ entry · name)², and random right-hand sides `[row, equally likely values]`.
 */
export function smallTree({ columns, rows, squares, random, constant = 0 }) {
  const dense = (entries) => Object.keys(columns).map((name) => entries[name] ?? 0);
  return modelOfTree({
    stages: rows.at(-1)[0] + 1,
    columns: Object.values(columns).map(([stage, cost, lower = -Infinity, upper = Infinity]) => ({
      stage,
      cost,
      lower,
      upper,
    })),
    rows: rows.map(([stage, type, rhs, entries]) => ({ stage, type, rhs, entries: dense(entries) })),
    squares: squares.map(dense),
    constant,
    form: "INDEP",
    factors: random.map(([row, values]) => ({
      revealed: rows[row][0],
      places: [{ kind: "rhs", row }],
      outcomes: values.map((value) => ({ probability: 1 / values.length, values: [value] })),
    })),
  });
}

/** The example of Louveaux in Lau (1999), section 6.2.2. Its optimum is −103/12, at (2.5, 1). */
export const louveaux = (secondDemands = [1, 3, 5], type = "L") =>
  smallTree({
    columns: { x1: [0, 2, 0], x2: [0, 3, 0], y1: [1, -6.5, 0], y2: [1, -7, 0] },
    rows: [
      [0, "L", 15, { x1: 3, x2: 2 }],
      [0, "L", 8, { x1: 1, x2: 2 }],
      [1, "L", 0, { y1: 1, x1: -1 }],
      [1, "L", 0, { y2: 1, x2: -1 }],
      [1, "L", 4, { y1: 1 }],
      [1, type, 3, { y2: 1 }],
    ],
    squares: [{ y1: 1, y2: 1 }],
    random: [
      [4, [2, 4, 6]],
      [5, secondDemands],
    ],
  });

/**
 * A strictly convex tree in the shape of Lau's (1999) random family: each node has `size` bounded columns, 2 equalities
 * and 8 inequalities, and the right-hand sides of a stage move along one vector, independently of the other stages.
 */
export function strictlyConvexTree(seed, branches, size) {
  const { next, chance } = dice(seed);
  const draw = (radius) => Math.round(1000 * radius * (2 * next() - 1)) / 1000;
  const stages = branches.length + 1;
  const columns = range(stages * size).map((j) => ({
    stage: Math.floor(j / size),
    point: draw(1),
    cost: draw(5),
    lower: -10,
    upper: 10,
  }));
  const sparse = (density) => columns.map(({ stage }) => (chance(density(stage)) ? draw(1) : 0));
  const rows = range(stages * 10).map((i) => {
    const stage = Math.floor(i / 10);
    const entries = sparse((other) => [0.4, 0.2][stage - other] ?? 0);
    const activity = entries.reduce((sum, entry, j) => sum + entry * columns[j].point, 0);
    return { stage, entries, type: i % 10 < 2 ? "E" : "L", rhs: activity + (i % 10 < 2 ? 0 : next()) };
  });
  const squares = columns.flatMap(({ stage }, j) => [
    columns.map((_, other) => (other === j ? 0.3 + 2 * next() : 0)),
    sparse((other) => (other === stage ? 0.7 / Math.sqrt(size) : 0)),
  ]);
  const factors = branches.map((count, t) => {
    const places = range(10).map((i) => ({ kind: "rhs", row: 10 * (t + 1) + i }));
    const move = places.map(() => draw(0.5));
    const outcomes = range(count).map((k) => ({
      probability: 1 / count,
      values: places.map(({ row }, p) => rows[row].rhs + (k - (count - 1) / 2) * move[p]),
    }));
    return { revealed: t + 1, places, outcomes };
  });
  return modelOfTree({ stages, columns, rows, squares, constant: 0, form: "BLOCKS", factors });
}

/** `Standing.treeDecisions` as a point of the extensive form, which takes each node when a scenario first reaches it. */
export function asExtensivePoint(model, treeDecisions) {
  const { program, columnOrigins } = extensiveForm(model);
  const [scenarios, levels] = [new Scenarios(model), treeLevels(model)];
  const point = Float64Array.from(columnOrigins.core, (column, j) => {
    const stage = stageOfColumn(model.stages, column);
    const scenario = Math.max(0, columnOrigins.scenario[j]);
    scenarios.load(scenario);
    const { from, to } = model.stages[stage].columns;
    return treeDecisions[stage][levels[stage].nodeOf(scenario, scenarios.outcomes) * (to - from) + column - from];
  });
  return { program, point };
}
