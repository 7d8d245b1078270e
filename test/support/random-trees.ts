import loadHighs from "highs";
import { dice, modelOf, range, rowBounds } from "./random-models.ts";

const highs = await loadHighs();

/**
 * A small multistage problem in dense form. What is not given is drawn:
 * - `stages`: 3 to 5;
 * - `form`: "INDEP", "BLOCKS" or "SCENARIOS";
 * - `early`: elements and blocks may be revealed before their stage. Without it, their stages are independent;
 * - `reachBack`: rows may use columns of any earlier stage;
 * - `complete`: every later row has penalized slacks, and no bounds cross, so that no node is infeasible;
 * - `bounded`: every column but the slacks has both bounds;
 * - `kinds`: what may be random, of rhs, technology, recourse, cost, lower, upper and constant.
 * `quadratic` adds convex (in a maximization, concave) terms, also across stages. `size` multiplies the rows and columns,
 * and `outcomes` is the most that a factor or a node branches.
 */
export function randomTree(seed, shape = {}) {
  const die = dice(seed);
  const { integer, chance, pick } = die;
  const drawn = {
    stages: integer(3, 5),
    form: pick(["INDEP", "BLOCKS", "SCENARIOS"]),
    early: chance(0.5),
    reachBack: chance(0.5),
    complete: chance(0.3),
    bounded: chance(0.4),
    kinds: ["rhs", "rhs", "rhs", "technology", "recourse", "cost", "lower", "upper", "constant"],
  };
  const settings = { ...drawn, quadratic: false, size: 1, outcomes: 3, ...shape };
  const base = randomCore(die, settings);
  const problem = { ...base, squares: settings.quadratic ? randomSquares(die, base) : [], form: settings.form };
  const placesAt = placeMaker(die, problem, settings);
  const factors = (settings.form === "SCENARIOS" ? scenarioTree : independentFactors)(die, placesAt, settings);
  return { ...problem, factors };
}

/** The rows hold at a hidden point before the random changes. */
function randomCore({ integer, chance, pick }, { stages, reachBack, complete, bounded, size }) {
  const maximize = chance(0.5);
  const openness = bounded ? 0 : pick([0.1, 0.2, 0.5]);
  const penalized = complete ? 1 : pick([0.3, 0.7, 0.9]);
  const columns = [];
  const rows = [];
  for (const stage of range(stages)) {
    for (const _ of range(integer(1, 4 * size))) {
      const point = integer(-3, 6);
      const lower = chance(openness) ? -Infinity : point - integer(complete ? 2 : 1, 6);
      const upper = chance(openness) ? Infinity : point + integer(2, 8);
      columns.push({ stage, point, lower, upper, cost: integer(-6, 6) });
    }
    for (const _ of range(integer(1, 3 * size))) {
      const density = (column) => [0.7, 0.6][stage - column.stage] ?? (reachBack ? 0.25 : 0);
      const entries = columns.map((column) => (!column.slack && chance(density(column)) ? integer(-8, 8) / 2 : 0));
      const activity = entries.reduce((sum, entry, j) => sum + entry * columns[j].point, 0);
      const type = pick(["L", "L", "G", "G", "E"]);
      const rhs = activity + { L: 1, G: -1, E: 0 }[type] * integer(0, 5);
      rows.push({ stage, type, entries, rhs, range: chance(0.2) ? pick([-9, 6, 12]) : undefined });
      for (const sign of stage > 0 && chance(penalized) ? [1, -1] : []) {
        const cost = (maximize ? -1 : 1) * integer(5, 30);
        columns.push({ stage, slack: true, point: 0, lower: 0, upper: Infinity, cost });
        entries.push(sign);
      }
    }
  }
  for (const row of rows) row.entries = columns.map((_, j) => row.entries[j] ?? 0);
  return { stages, columns, rows, maximize, constant: chance(0.5) ? integer(-50, 50) : 0 };
}

/** Each is a vector l, which adds ½ (lᵀx)² to what is minimized. */
function randomSquares({ integer, chance, pick }, { columns }) {
  const plain = range(columns.length).filter((j) => !columns[j].slack);
  return range(integer(1, plain.length)).map(() => {
    const square = columns.map(() => 0);
    for (const _ of range(chance(0.5) ? 1 : integer(2, 3))) square[pick(plain)] = pick([-1, -0.5, 0.5, 1, 2]);
    return square;
  });
}

/** Gives a function that makes up to `count` new places in a stage, each with a `draw` of its values. */
function placeMaker({ integer, pick }, problem, { kinds, complete, reachBack }) {
  const taken = new Set();
  const among = (lines, test) => pick(range(lines.length).filter((k) => test(lines[k])));
  return (stage, count) =>
    range(count).flatMap(() => {
      const kind = pick(kinds);
      const isEarlier = (other) => other < stage && (reachBack || other === stage - 1);
      const fits = (column) =>
        !column.slack && (kind === "technology" ? isEarlier(column.stage) : column.stage === stage);
      const row = among(problem.rows, (candidate) => candidate.stage === stage);
      const place = { kind, stage, row, column: among(problem.columns, fits) };
      const [holder, key] = slotOf(problem, place);
      const misplaced = kind === "constant" && stage < problem.stages - 1;
      if (taken.has(fieldsOf(place)) || misplaced || !Number.isFinite(holder[key])) return [];
      taken.add(fieldsOf(place));
      const spread = complete || kind === "rhs" || kind === "cost" ? 4 : 3;
      return [{ ...place, draw: () => holder[key] + integer(-spread, spread) / 2 }];
    });
}

function conditionalProbabilities({ integer, chance }, count) {
  const weights = range(count).map((k) => (k > 0 && chance(0.04) ? 0 : integer(1, 5)));
  return weights.map((weight) => weight / weights.reduce((sum, other) => sum + other));
}

/** An outcome has a value for each of its factor's places, and a label for what is known of it at each stage. */
function independentFactors(die, placesAt, { stages, form, early, outcomes, size }) {
  const { integer, chance } = die;
  return range(stages - 1)
    .flatMap((t) => (chance(0.8 / stages) ? [t + 1, t + 1] : [t + 1]))
    .map((stage) => {
      const revealed = early && chance(0.4) ? integer(1, stage) : stage;
      const later = form === "BLOCKS" && early && stage < stages - 1 && chance(0.3) ? placesAt(stage + 1, 1) : [];
      const places = [...placesAt(stage, form === "INDEP" ? 1 : integer(1, 3 * size)), ...later];
      const list = conditionalProbabilities(die, integer(2, outcomes)).map((probability, k) => ({
        probability,
        values: places.map(({ draw }) => draw()),
        labels: range(stages).map((t) => (t < revealed ? 0 : k)),
      }));
      return { revealed, places: places.map(({ draw, ...place }) => place), outcomes: list };
    })
    .filter(({ places }) => places.length > 0);
}

function scenarioTree(die, placesAt, { stages, outcomes, size }) {
  const { integer, chance } = die;
  const places = range(stages - 1).flatMap((t) => placesAt(t + 1, integer(1, 3 * size)));
  const list = [{ probability: 1, parent: -1, branch: 1, values: places.map(({ draw }) => draw()), labels: [0] }];
  for (let stage = 1; stage < stages; stage++) {
    for (const [parent, elder] of [...list.entries()]) {
      const [own, ...others] = conditionalProbabilities(die, integer(1, outcomes));
      for (const probability of others) {
        list.push({
          probability: elder.probability * probability,
          parent,
          branch: stage,
          values: places.map((place, p) => (place.stage >= stage && chance(0.7) ? place.draw() : elder.values[p])),
          labels: [...elder.labels],
        });
      }
      elder.probability *= own;
    }
    for (const [k, outcome] of list.entries()) outcome.labels.push(k);
  }
  return [{ places: places.map(({ draw, ...place }) => place), outcomes: list }];
}

function slotOf(problem, { kind, row, column }) {
  if (kind === "rhs") return [problem.rows[row], "rhs"];
  if (kind === "constant") return [problem, "constant"];
  return kind === "technology" || kind === "recourse"
    ? [problem.rows[row].entries, column]
    : [problem.columns[column], kind];
}

function fieldsOf({ kind, row, column }) {
  const named = { rhs: `RHS r${row}`, constant: "RHS obj", cost: `x${column} obj` };
  return { ...named, lower: `LO BND x${column}`, upper: `UP BND x${column}` }[kind] ?? `x${column} r${row}`;
}

/** The lines of the three SMPS files, as `modelOf` takes them. Columns may be marked `integer`. */
export function smpsOfTree(problem) {
  const { stages, columns, rows, maximize, constant, squares } = problem;
  const quadratic = columns.flatMap((_, i) =>
    range(i + 1).flatMap((j) => {
      const value = squares.reduce((sum, square) => sum + square[i] * square[j], 0);
      return value === 0 ? [] : [` x${j} x${i} ${maximize ? -value : value}`];
    }),
  );
  const core = [
    "NAME tree",
    ...(maximize ? ["OBJSENSE", " MAX"] : []),
    ...["ROWS", " N obj", ...rows.map(({ type }, i) => ` ${type} r${i}`), "COLUMNS"],
    ...columns.flatMap(({ cost, integer }, j) => {
      const lines = [` x${j} obj ${cost}`];
      for (const [i, { entries }] of rows.entries()) if (entries[j]) lines.push(` x${j} r${i} ${entries[j]}`);
      return integer ? [" M 'MARKER' 'INTORG'", ...lines, " M 'MARKER' 'INTEND'"] : lines;
    }),
    ...["RHS", ` RHS obj ${-constant}`, ...rows.map(({ rhs }, i) => ` RHS r${i} ${rhs}`), "RANGES"],
    ...rows.flatMap((row, i) => (row.range ? [` RNG r${i} ${row.range}`] : [])),
    "BOUNDS",
    ...columns.map(({ lower }, j) => (lower === -Infinity ? ` MI BND x${j}` : ` LO BND x${j} ${lower}`)),
    ...columns.map(({ upper }, j) => (upper === Infinity ? ` PL BND x${j}` : ` UP BND x${j} ${upper}`)),
    ...(quadratic.length > 0 ? ["QUADOBJ", ...quadratic] : []),
  ];
  const first = (lines, t) => lines.findIndex(({ stage }) => stage === t);
  const periods = range(stages).map((t) => ` x${first(columns, t)} r${first(rows, t)} t${t}`);
  const stoch = ["STOCH tree", `${problem.form} DISCRETE`, ...stochLines(problem)];
  return { core, time: ["TIME tree", "PERIODS", ...periods], stoch };
}

function stochLines({ form, factors }) {
  const setting = (place, value) => `  ${fieldsOf(place)} ${place.kind === "constant" ? -value : value}`;
  return factors.flatMap(({ revealed, places, outcomes }, f) =>
    outcomes.flatMap(({ probability, values, parent, branch }, k) => {
      const lines = places.map((place, p) => setting(place, values[p]));
      if (form === "INDEP") return [`${lines[0]} t${revealed} ${probability}`];
      if (form === "BLOCKS") return [` BL block${f} t${revealed} ${probability}`, ...lines];
      const changes = lines.filter((_, p) => values[p] !== outcomes[parent]?.values[p]);
      return [` SC s${k} ${parent < 0 ? "ROOT" : `s${parent}`} ${probability} t${branch}`, ...changes];
    }),
  );
}

export const modelOfTree = (problem, options = {}) => modelOf(smpsOfTree(problem), options);

/** Every scenario as a deterministic problem, with its `probability` and the name of its node at each stage. */
export function scenariosOfTree({ factors, ...base }) {
  let scenarios = [{ ...base, probability: 1, nodes: range(base.stages).map(String) }];
  for (const { places, outcomes } of factors) {
    scenarios = scenarios.flatMap((scenario) =>
      outcomes.map(({ probability, values, labels }) => {
        const next = structuredClone(scenario);
        next.probability *= probability;
        next.nodes = next.nodes.map((name, t) => `${name} ${labels[t]}`);
        for (const [p, place] of places.entries()) {
          const [holder, key] = slotOf(next, place);
          holder[key] = values[p];
        }
        return next;
      }),
    );
  }
  return scenarios;
}

/**
 * The answer to a `randomTree` with continuous columns, from an extensive form that shares no code with the product.
 * It takes linear programs only: each square is replaced by its tangents, which are added until they are exact to 1e-9.
 */
export function treeOracle(problem) {
  const scenarios = scenariosOfTree(problem);
  if (scenarios.some(({ columns }) => columns.some(({ lower, upper }) => lower > upper))) {
    return { status: "infeasible" };
  }
  const { optimal, infeasible, unbounded } = highs.constants.modelStatus;
  const sign = problem.maximize ? -1 : 1;
  return highs.withModel((model) => {
    model.options.set({ output_flag: false, presolve: "off", primal_feasibility_tolerance: 1e-9 });
    const { costs, squares } = addNodes(model, scenarios, sign);
    // Feasibility first, and then the primal simplex method from that basis: neither run can be ambiguous.
    if (model.run().modelStatus === infeasible) return { status: "infeasible" };
    // With the levels in a box, which grows when one is at its side, a ray is one that leaves every square as it is.
    const start = model.getSolution().colValue;
    const weighty = squares.filter(({ height }) => costs[height] > 0);
    let radius = Math.max(100, ...weighty.map(({ level }) => 2 * Math.abs(start[level])));
    const box = () => {
      for (const { level } of weighty) model.changeColBounds(level, -radius, radius);
    };
    box();
    model.changeColsCost({ kind: "range", from: 0, to: costs.length - 1 }, costs);
    const tangent = ({ level, height }, at) =>
      model.addRow((-at * at) / 2, Infinity, { indices: [height, level], values: [1, -at] });
    model.options.set({ simplex_strategy: 4 });
    for (let pass = 0; pass < 200; pass++) {
      const { modelStatus } = model.run();
      if (modelStatus === unbounded) return { status: "unbounded" };
      if (modelStatus !== optimal) return { status: `HiGHS status ${modelStatus}` };
      const x = model.getSolution().colValue;
      const value = model.getObjectiveValue();
      const shortfall = ({ level, height }) => x[level] ** 2 / 2 - x[height];
      const error = squares.reduce((sum, square) => sum + costs[square.height] * shortfall(square), 0);
      const isSettled = error <= 5e-9 * Math.max(10, Math.abs(value));
      if (isSettled && weighty.some(({ level }) => Math.abs(x[level]) > 0.99 * radius)) {
        radius *= 4;
        box();
      } else if (isSettled) {
        const constant = scenarios.reduce((sum, { probability, constant }) => sum + probability * constant, 0);
        return { status: "optimal", objective: sign * value + constant };
      }
      for (const square of weighty) if (shortfall(square) > 1e-9) tangent(square, x[square.level]);
      model.options.set({ simplex_strategy: 1 });
    }
    return { status: "the tangents did not settle" };
  });
}

/** Adds each node's columns and rows once. A square gets a column for lᵀx, its level, and one for its height. */
function addNodes(model, scenarios, sign) {
  const costs = [];
  const squares = [];
  const known = new Map();
  const once = (key, make) => known.get(key) ?? known.set(key, make()).get(key);
  const addColumn = (lower, upper) => {
    model.addVar(lower, upper);
    return costs.push(0) - 1;
  };
  for (const { columns, rows, squares: vectors, nodes, probability } of scenarios) {
    const indices = columns.map(({ stage, lower, upper }, j) =>
      once(`x${j} ${nodes[stage]}`, () => addColumn(lower, upper)),
    );
    const addRow = ([lower, upper], entries, more = []) => {
      const terms = [...entries.map((value, j) => [indices[j], value]), ...more].filter(([, value]) => value !== 0);
      model.addRow(lower, upper, { indices: terms.map(([index]) => index), values: terms.map(([, value]) => value) });
      return true;
    };
    for (const [j, { cost }] of columns.entries()) costs[indices[j]] += sign * probability * cost;
    for (const [i, row] of rows.entries()) once(`r${i} ${nodes[row.stage]}`, () => addRow(rowBounds(row), row.entries));
    for (const [k, vector] of vectors.entries()) {
      const { stage } = columns[vector.findLastIndex((value) => value !== 0)];
      const { height } = once(`q${k} ${nodes[stage]}`, () => {
        const square = { level: addColumn(-Infinity, Infinity), height: addColumn(0, Infinity) };
        addRow([0, 0], vector, [[square.level, -1]]);
        squares.push(square);
        return square;
      });
      costs[height] += probability;
    }
  }
  return { costs, squares };
}
