import type { Json } from "../json.ts";
import { quote } from "../messages.ts";
import { INFINITE_MAGNITUDE } from "../numbers.ts";

export interface Variable {
  readonly name: string;
  role: "control" | "in" | "out" | "random";
  /** The state that an incoming or outgoing variable stands for. */
  state?: string;
  lower: number;
  upper: number;
  integer: boolean;
}

/** A coefficient times none, one or two variables. */
export interface Term {
  readonly coefficient: number;
  readonly variables: readonly Variable[];
}

/** MathOptFormat up to 0.4 calls it `head`. */
export const typeOf = (json: Json): string => (json.optional("head") ?? json.get("type")).string();

export function finiteNumber(json: Json): number {
  const value = json.number();
  return Math.abs(value) < INFINITE_MAGNITUDE
    ? value
    : json.fail(`${value} counts as infinite, which it cannot be here`);
}

/** Reads the functions of MathOptFormat over one model's variables. */
export class Functions {
  readonly variables = new Map<string, Variable>();

  constructor(declarations: Json) {
    for (const declaration of declarations.items()) {
      const name = declaration.get("name").string();
      if (this.variables.has(name)) declaration.fail(`the variable ${quote(name)} is declared twice`);
      this.variables.set(name, { name, role: "control", lower: -Infinity, upper: Infinity, integer: false });
    }
  }

  variable(name: Json): Variable {
    return this.variables.get(name.string()) ?? name.fail(`the subproblem has no variable ${quote(name.string())}`);
  }

  /** The terms of each output. A scalar function has one output. */
  read(json: Json): Term[][] {
    const type = typeOf(json);
    const alone = (name: Json): Term[] => [{ coefficient: 1, variables: [this.variable(name)] }];
    if (type === "Variable" || type === "SingleVariable") return [alone(json.optional("variable") ?? json.get("name"))];
    if (type === "VectorOfVariables") return json.get("variables").items().map(alone);
    const [, shape, degree] =
      /^(Scalar|Vector)(Affine|Quadratic)Function$/.exec(type) ??
      json.fail(`the function ${quote(type)} is not supported: it must be affine or quadratic`);
    const constants = shape === "Scalar" ? [json.get("constant")] : json.get("constants").items();
    const outputs = constants.map((constant): Term[] => [{ coefficient: finiteNumber(constant), variables: [] }]);
    for (const list of degree === "Affine" ? ["terms"] : ["affine_terms", "quadratic_terms"]) {
      const keys = list === "quadratic_terms" ? ["variable_1", "variable_2"] : ["variable"];
      for (const item of json.get(list).items()) {
        const index = shape === "Scalar" ? 1 : item.get("output_index").number();
        const terms = outputs[index - 1] ?? item.fail(`the function has no output ${index}`);
        const term = this.#term(shape === "Scalar" ? item : item.get("scalar_term"), keys);
        if (term.coefficient !== 0) terms.push(term);
      }
    }
    return outputs;
  }

  /** Quadratic terms are entries of the symmetric Q in ½ xᵀQx: one off the diagonal stands for its mirror image too. */
  #term(json: Json, keys: readonly string[]): Term {
    const variables = keys.map((key) => this.variable(json.get(key)));
    const coefficient = finiteNumber(json.get("coefficient"));
    return { coefficient: variables[0] === variables[1] ? coefficient / 2 : coefficient, variables };
  }
}
