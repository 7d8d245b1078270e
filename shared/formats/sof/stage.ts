import type { RandomPlace } from "../../model/model.ts";
import { quote } from "../messages.ts";
import type { Term, Variable } from "./functions.ts";
import type { Constraint, Subproblem } from "./subproblem.ts";

/** A place in the core, with what each subproblem of the stage puts there: terms in its random variables alone. */
export interface Slot {
  readonly place: RandomPlace;
  readonly terms: Map<Subproblem | undefined, Term[]>;
}

/** What a variable stands for: a column of the core, or a number. */
export type Operand = { readonly column: number } | { readonly value: number };

export interface StageStart {
  readonly row: number;
  readonly column: number;
  readonly incoming: ReadonlyMap<string, Operand>;
  /** Turns the subproblems' objectives into their part of the minimization. */
  readonly weight: number;
}

export function sumOf(terms: readonly Term[] = [], support?: ReadonlyMap<Variable, number>): number {
  const product = ({ coefficient, variables }: Term): number =>
    variables.reduce((value, variable) => value * (support?.get(variable) ?? 0), coefficient);
  return terms.reduce((sum, term) => sum + product(term), 0);
}

/**
 * The rows and columns of one stage: those of all its subproblems, matched by name. Where a subproblem lacks one, all
 * of its data are 0, which fixes a column and leaves a row without effect.
 */
export class StageDraft {
  readonly rowNames: string[] = [];
  readonly columns: { readonly name: string; readonly integer: boolean }[] = [];
  readonly slots = new Map<string, Slot>();
  readonly outgoing = new Map<string, Operand>();
  /** Entries of the lower triangle of Q. */
  hessian: { row: number; column: number; value: number }[] | undefined;
  readonly #start: StageStart;
  readonly #rowIndex = new Map<string, number>();
  readonly #columnIndex = new Map<string, number>();
  #subproblem: Subproblem | undefined;
  readonly #operands = new Map<Variable, Operand>();

  constructor(start: StageStart) {
    this.#start = start;
  }

  add(subproblem: Subproblem): void {
    this.#subproblem = subproblem;
    const priced = new Set(subproblem.objective.flatMap(({ variables }) => variables));
    for (const variable of subproblem.variables) {
      if (variable.role === "in") this.#addIncoming(variable, priced.has(variable));
      else if (variable.role !== "random") this.#addColumn(variable);
    }
    for (const constraint of subproblem.constraints) this.#addRow(constraint);
    this.#addObjective(subproblem);
  }

  /** A column fixed at 1, whose cost can stand in for a random constant. */
  addUnitColumn(): number {
    return this.#start.column + this.columns.push({ name: "constant", integer: false }) - 1;
  }

  #addColumn(variable: Variable): void {
    const { name, role, state, integer } = variable;
    const key = `${role} ${state ?? name}`;
    const index = this.#columnIndex.get(key) ?? this.columns.push({ name, integer }) - 1;
    this.#columnIndex.set(key, index);
    if (this.columns[index].integer !== integer) {
      this.#subproblem?.source.fail(
        `${quote(name)} is integer at some nodes of its stage only, which is not supported`,
      );
    }
    const column = this.#start.column + index;
    this.#operands.set(variable, { column });
    if (role === "out") this.outgoing.set(state as string, { column });
    for (const kind of ["lower", "upper"] as const) this.#put({ kind, column }, variable[kind]);
  }

  /** It is the column of the stage before. One with a cost or an integrality of its own needs a copy in this stage. */
  #addIncoming(variable: Variable, priced: boolean): void {
    const origin = this.#start.incoming.get(variable.state as string) as Operand;
    if (!variable.integer && !(priced && "column" in origin)) {
      this.#operands.set(variable, origin);
      return;
    }
    this.#addColumn(variable);
    const earlier = { ...variable };
    this.#operands.set(earlier, origin);
    const terms = [
      { coefficient: 1, variables: [variable] },
      { coefficient: -1, variables: [earlier] },
    ];
    const { source } = this.#subproblem as Subproblem;
    this.#addRow({ name: variable.name, terms, lower: 0, upper: 0, source }, "copy");
  }

  #addRow({ name, terms, lower, upper, source }: Constraint, kind = "constraint"): void {
    const rhs = lower > -Infinity ? lower : upper;
    const key = `${kind} ${lower - rhs} ${upper - rhs} ${name}`;
    const row = this.#rowIndex.get(key) ?? this.#start.row + this.rowNames.push(name) - 1;
    this.#rowIndex.set(key, row);
    const side: RandomPlace = { kind: "rhs", row, lowerOffset: lower - rhs, upperOffset: upper - rhs };
    this.#put(side, rhs);
    for (const term of terms) {
      const { coefficient, randoms, columns } = this.#split(term);
      if (columns.length === 0) this.#put(side, -coefficient, randoms);
      else if (columns.length === 1) this.#put({ kind: "matrix", row, column: columns[0] }, coefficient, randoms);
      else {
        const [first, second] = term.variables.map((variable) => quote(variable.name));
        source.fail(`it multiplies ${first} by ${second}; in a constraint, one of the two must be a random variable`);
      }
    }
  }

  #addObjective({ objective, source }: Subproblem): void {
    const entries = new Map<string, { row: number; column: number; value: number }>();
    for (const term of objective) {
      const { coefficient, randoms, columns } = this.#split(term);
      const value = this.#start.weight * coefficient;
      if (columns.length === 0) this.#put({ kind: "offset" }, value, randoms);
      else if (columns.length === 1) this.#put({ kind: "cost", column: columns[0] }, value, randoms);
      else {
        const [row, column] = [Math.max(...columns), Math.min(...columns)];
        const before = entries.get(`${row} ${column}`)?.value ?? 0;
        entries.set(`${row} ${column}`, { row, column, value: before + (row === column ? 2 * value : value) });
      }
    }
    this.hessian ??= [...entries.values()];
    const differs = this.hessian.some(({ row, column, value }) => entries.get(`${row} ${column}`)?.value !== value);
    if (differs || this.hessian.length !== entries.size) {
      source
        .get("objective")
        .fail("its quadratic terms differ from those at another node of its stage, which is not supported");
    }
  }

  #split(term: Term): { coefficient: number; randoms: Variable[]; columns: number[] } {
    const parts = { coefficient: term.coefficient, randoms: [] as Variable[], columns: [] as number[] };
    for (const variable of term.variables) {
      const operand = this.#operands.get(variable);
      if (!operand) parts.randoms.push(variable);
      else if ("column" in operand) parts.columns.push(operand.column);
      else parts.coefficient *= operand.value;
    }
    return parts;
  }

  #put(place: RandomPlace, coefficient: number, variables: readonly Variable[] = []): void {
    const key = `${place.kind} ${"row" in place ? place.row : ""} ${"column" in place ? place.column : ""}`;
    const slot: Slot = this.slots.get(key) ?? { place, terms: new Map() };
    this.slots.set(key, slot);
    const terms = slot.terms.get(this.#subproblem) ?? [];
    terms.push({ coefficient, variables });
    slot.terms.set(this.#subproblem, terms);
  }
}
