import type { Json } from "../json.ts";
import { quote } from "../messages.ts";
import { unusedName } from "../names.ts";
import { roundToInfinity } from "../numbers.ts";
import { Functions, finiteNumber, type Term, typeOf, type Variable } from "./functions.ts";

export interface Constraint {
  readonly name: string;
  readonly terms: readonly Term[];
  readonly lower: number;
  readonly upper: number;
  readonly source: Json;
}

/** What is decided at a node: a model in MathOptFormat, and the roles of its variables. */
export interface Subproblem {
  readonly variables: readonly Variable[];
  /** The random ones among them, in the order of a realization's values. */
  readonly randoms: readonly Variable[];
  readonly states: ReadonlySet<string>;
  /** Absent where only feasibility is asked for. */
  readonly sense?: 1 | -1;
  readonly objective: readonly Term[];
  readonly constraints: readonly Constraint[];
  readonly source: Json;
}

type Interval = readonly [lower: number, upper: number];

const CONES = new Map<string, Interval>([
  ["Zeros", [0, 0]],
  ["Nonnegatives", [0, Infinity]],
  ["Nonpositives", [-Infinity, 0]],
  ["Reals", [-Infinity, Infinity]],
]);

/** `owner` holds `subproblem`, `state_variables` and `random_variables`. */
export function readSubproblem(owner: Json): Subproblem {
  const source = owner.get("subproblem");
  const major = source.optional("version")?.get("major");
  if (major && major.number() > 1) major.fail(`MathOptFormat ${major.number()} is not supported`);
  const functions = new Functions(source.get("variables"));
  const assign = (name: Json, role: Variable["role"], state?: string): Variable => {
    const variable = functions.variable(name);
    if (variable.role !== "control") name.fail(`${quote(variable.name)} is already a state or a random variable`);
    return Object.assign(variable, { role, state });
  };
  const states = owner.get("state_variables").entries();
  for (const [state, pair] of states) for (const role of ["in", "out"] as const) assign(pair.get(role), role, state);
  const randoms = (owner.optional("random_variables")?.items() ?? []).map((name) => assign(name, "random"));

  const constraints = new Constraints(functions);
  for (const constraint of source.get("constraints").items()) constraints.read(constraint);
  return {
    ...readObjective(source.get("objective"), functions),
    variables: [...functions.variables.values()],
    randoms,
    states: new Set(states.map(([state]) => state)),
    constraints: [...constraints.rows.values()],
    source,
  };
}

function readObjective(objective: Json, functions: Functions): Pick<Subproblem, "sense" | "objective"> {
  const sense = objective.get("sense").string();
  if (sense === "feasibility") return { objective: [] };
  if (sense !== "min" && sense !== "max") {
    objective.get("sense").fail(`expected "min", "max" or "feasibility", but found ${quote(sense)}`);
  }
  const written = objective.optional("function");
  const [terms = [], ...others] = written ? functions.read(written) : [];
  if (others.length > 0) objective.fail("several objectives are not supported");
  return { sense: sense === "min" ? 1 : -1, objective: terms };
}

/** Sorts constraints into rows, and the bounds and integrality of variables. */
class Constraints {
  readonly rows = new Map<string, Constraint>();

  constructor(readonly functions: Functions) {}

  read(source: Json): void {
    const name = source.optional("name")?.string() || `c${Number(source.key) + 1}`;
    const set = source.get("set");
    const type = typeOf(set);
    const outputs = this.functions.read(source.get("function"));
    const areVariables = /^(Variable|SingleVariable|VectorOfVariables)$/.test(typeOf(source.get("function")));
    if (["Integer", "ZeroOne", "Semicontinuous", "Semiinteger"].includes(type)) {
      const variable = areVariables && outputs.length === 1 ? outputs[0][0].variables[0] : undefined;
      if (!variable || variable.role === "random")
        source.fail(`${type} is supported for a single decision variable only`);
      variable.integer ||= type !== "Semicontinuous";
      if (type === "ZeroOne") this.#bound(variable, name, [0, 1], source);
      else if (type !== "Integer") this.#switchOnAndOff(variable, source);
      return;
    }
    const intervals = intervalsOf(set, outputs.length);
    outputs.forEach((terms, i) => {
      const [lower, upper] = intervals[i];
      if (lower === Infinity || upper === -Infinity) set.fail("no finite value lies in this set");
      const own = outputs.length > 1 ? `${name}[${i + 1}]` : name;
      if (areVariables) this.#bound(terms[0].variables[0], own, intervals[i], source);
      else this.#addRow(own, terms, intervals[i], source);
    });
  }

  /** An incoming state and a random variable are data, so what bounds them is a row. */
  #bound(variable: Variable, name: string, interval: Interval, source: Json): void {
    if (variable.role === "in" || variable.role === "random") {
      this.#addRow(name, [{ coefficient: 1, variables: [variable] }], interval, source);
    } else {
      variable.lower = Math.max(variable.lower, interval[0]);
      variable.upper = Math.min(variable.upper, interval[1]);
    }
  }

  #addRow(wanted: string, terms: readonly Term[], [lower, upper]: Interval, source: Json): void {
    const name = unusedName(this.rows.has(wanted) ? `${wanted}.${this.rows.size + 1}` : wanted, this.rows);
    if (lower > -Infinity || upper < Infinity) this.rows.set(name, { name, terms, lower, upper, source });
  }

  /** x ∈ {0} ∪ [l, u] is l·z ≤ x ≤ u·z with a binary z. */
  #switchOnAndOff(x: Variable, source: Json): void {
    const [lower, upper] = ["lower", "upper"].map((side) => finiteNumber(source.get("set").get(side)));
    const { variables } = this.functions;
    const z: Variable = {
      name: unusedName(`${x.name}.on`, variables),
      role: "control",
      lower: 0,
      upper: 1,
      integer: true,
    };
    variables.set(z.name, z);
    const excessOver = (bound: number): Term[] => [
      { coefficient: 1, variables: [x] },
      { coefficient: -bound, variables: [z] },
    ];
    this.#addRow(`${x.name}.lower`, excessOver(lower), [0, Infinity], source);
    this.#addRow(`${x.name}.upper`, excessOver(upper), [-Infinity, 0], source);
  }
}

/** The set as an interval for each of a function's outputs. */
function intervalsOf(set: Json, outputs: number): Interval[] {
  const type = typeOf(set);
  const end = (value: Json): number => roundToInfinity(value.number());
  const checkDimension = (dimension: number): void => {
    if (dimension !== outputs) set.fail(`the set has dimension ${dimension}, and the function ${outputs}`);
  };
  const cone = CONES.get(type);
  if (cone) {
    checkDimension(set.get("dimension").number());
    return new Array(outputs).fill(cone);
  }
  if (type === "HyperRectangle") {
    const [lower, upper] = ["lower", "upper"].map((side) => set.get(side).items().map(end));
    for (const ends of [lower, upper]) checkDimension(ends.length);
    return lower.map((value, i) => [value, upper[i]]);
  }
  const isPoint = type === "EqualTo" || type === "Parameter";
  if (!isPoint && !["LessThan", "GreaterThan", "Interval"].includes(type)) {
    set.fail(`the set ${quote(type)} is not supported: constraints must be linear`);
  }
  checkDimension(1);
  const lower = type === "LessThan" ? -Infinity : end(set.get(isPoint ? "value" : "lower"));
  const upper = type === "GreaterThan" ? Infinity : end(set.get(isPoint ? "value" : "upper"));
  return [[lower, upper]];
}
