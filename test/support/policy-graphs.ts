import loadHighs from "highs";
import { parseSof } from "../../shared/formats/sof/parse.ts";
import { checkInvariants } from "../unit/formats/support.ts";
import { dice, range } from "./random-models.ts";

const highs = await loadHighs();

export const sofOf = (document, options?) =>
  checkInvariants(parseSof({ name: "m.sof.json", bytes: Buffer.from(JSON.stringify(document)) }, options));

/** A term is [coefficient, ...variables]. */
export function polynomial(terms, constant = 0) {
  const linear = terms
    .filter((term) => term.length === 2)
    .map(([coefficient, variable]) => ({ coefficient, variable }));
  const products = terms
    .filter((term) => term.length === 3)
    .map(([coefficient, first, second]) => ({ coefficient, variable_1: first, variable_2: second }));
  return products.length === 0
    ? { type: "ScalarAffineFunction", terms: linear, constant }
    : { type: "ScalarQuadraticFunction", affine_terms: linear, quadratic_terms: products, constant };
}

export const within = (name, set) => ({ function: { type: "Variable", name }, set });

function randomSubproblem({ integer, chance, pick }, sense) {
  const controls = ["u", "v"].filter(() => chance(0.8));
  const some = (terms) => terms.filter(() => chance(0.4)).map((variables) => [integer(-3, 3), ...variables]);
  const decisions = ["in", "out", ...controls];
  const terms = () =>
    some([
      ...decisions.flatMap((x) => [
        [x],
        [x],
        pick([
          [x, "a"],
          ["b", x],
        ]),
      ]),
      ["a"],
      ["a", "b"],
      ["b", "b"],
    ]);
  const sets = [
    { type: "LessThan", upper: integer(0, 5) },
    { type: "GreaterThan", lower: integer(-5, 0) },
    { type: "EqualTo", value: integer(-2, 2) },
    { type: "Interval", lower: -1, upper: integer(0, 3) },
  ];
  const penalty = sense === "min" ? 9 : -9;
  const rows = range(integer(0, 2));
  const slacks = rows.flatMap((i) => [`over${i}`, `under${i}`]);
  const row = (i) => polynomial([...terms(), [1, `over${i}`], [-1, `under${i}`]], integer(-1, 1));
  return {
    state_variables: { x: { in: "in", out: "out" } },
    random_variables: ["a", "b"],
    subproblem: {
      version: { major: 1, minor: 2 },
      variables: [...decisions, ...slacks, "a", "b"].map((name) => ({ name })),
      objective: { sense, function: polynomial([...terms(), ...slacks.map((s) => [penalty, s])], integer(-2, 2)) },
      constraints: [
        ...rows.map((i) => ({ function: row(i), set: pick(sets) })),
        ...decisions.slice(1).map((x) => within(x, { type: "Interval", lower: integer(-3, 0), upper: integer(1, 4) })),
        ...slacks.map((s) => within(s, { type: "GreaterThan", lower: 0 })),
        ...(chance(0.2) ? [within("in", { type: "LessThan", upper: 1 })] : []),
      ],
    },
  };
}

/** An acyclic graph in version 1.0, with discounts, edges that skip a layer and paths that end early. */
export function randomGraph(seed) {
  const random = dice(seed);
  const { integer, chance, pick } = random;
  const sense = pick(["min", "max"]);
  const layers = range(integer(1, 4)).map((t) => range(chance(0.6) ? 1 : 2).map((k) => `n${t}${k}`));
  const shares = (count, total = 1) => {
    const weights = range(count).map(() => integer(1, 4));
    return weights.map((weight) => (total * weight) / weights.reduce((a, b) => a + b));
  };
  const edgesTo = (t) => {
    const targets = [...(layers[t] ?? []), ...(chance(0.1) ? (layers[t + 1] ?? []) : [])];
    const probabilities = shares(targets.length, chance(0.25) ? 0.8 : 1);
    return Object.fromEntries(targets.map((name, k) => [name, probabilities[k]]));
  };
  const node = (t) => ({
    subproblem: `s${integer(0, 2)}`,
    realizations: shares(integer(1, 2)).map((probability) => ({
      probability,
      support: { a: integer(-2, 2), b: integer(0, 3) },
    })),
    successors: chance(0.1) ? {} : edgesTo(t + 1),
  });
  return {
    version: { major: 1, minor: 0 },
    root: { state_variables: { x: integer(0, 1) }, successors: edgesTo(0) },
    nodes: Object.fromEntries(layers.flatMap((names, t) => names.map((name) => [name, node(t)]))),
    subproblems: Object.fromEntries(range(3).map((k) => [`s${k}`, randomSubproblem(random, sense)])),
  };
}

/** A function as a constant and a coefficient for each column, once the random variables have their values. */
function linearized(written, support, columns) {
  const terms = [
    ...(written.name ? [[1, written.name]] : []),
    ...(written.terms ?? written.affine_terms ?? []).map((term) => [term.coefficient, term.variable]),
    ...(written.quadratic_terms ?? []).map(({ coefficient, variable_1: first, variable_2: second }) => [
      first === second ? coefficient / 2 : coefficient,
      first,
      second,
    ]),
  ];
  const form = { constant: written.constant ?? 0, entries: new Map() };
  for (const [coefficient, ...names] of terms) {
    const value = names.reduce((product, name) => product * (support[name] ?? 1), coefficient);
    const column = columns[names.find((name) => !(name in support))];
    if (column === undefined) form.constant += value;
    else form.entries.set(column, (form.entries.get(column) ?? 0) + value);
  }
  return form;
}

/** The optimum of a `randomGraph`, with a copy of a subproblem for every path to it. It shares no code with the reader. */
export function optimumOfGraph({ root, nodes, subproblems }) {
  const sign = subproblems.s0.subproblem.objective.sense === "min" ? 1 : -1;
  return highs.withModel((model) => {
    model.options.set({ output_flag: false });
    const costs = [];
    const addColumn = (lower = -Infinity, upper = Infinity) => {
      model.addVar(lower, upper);
      return costs.push(0) - 1;
    };
    let constant = 0;
    const decide = (node, support, state, weight) => {
      const { variables, objective, constraints } = subproblems[node.subproblem].subproblem;
      const own = variables.filter(({ name }) => name !== "in" && !(name in support));
      const columns = { in: state, ...Object.fromEntries(own.map(({ name }) => [name, addColumn()])) };
      const cost = linearized(objective.function, support, columns);
      constant += weight * cost.constant;
      for (const [column, value] of cost.entries) costs[column] += sign * weight * value;
      for (const { function: written, set } of constraints) {
        const { constant: shift, entries } = linearized(written, support, columns);
        const used = [...entries].filter(([, value]) => value !== 0);
        const row = { indices: used.map(([column]) => column), values: used.map(([, value]) => value) };
        model.addRow((set.value ?? set.lower ?? -Infinity) - shift, (set.value ?? set.upper ?? Infinity) - shift, row);
      }
      leave(node, columns.out, weight);
    };
    const leave = ({ successors }, state, weight) => {
      for (const [name, edge] of Object.entries(successors)) {
        for (const { probability, support } of nodes[name].realizations) {
          decide(nodes[name], support, state, weight * edge * probability);
        }
      }
    };
    leave(root, addColumn(root.state_variables.x, root.state_variables.x), 1);
    model.changeColsCost({ kind: "range", from: 0, to: costs.length - 1 }, costs);
    model.run();
    return sign * model.getObjectiveValue() + constant;
  });
}
