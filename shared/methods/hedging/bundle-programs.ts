import { type ExtensiveForm, ExtensiveForms } from "../../model/extensive-form.ts";
import type { Model } from "../../model/model.ts";
import { Scenarios } from "../../model/scenarios.ts";
import { type Level, treeLevels } from "../../model/tree.ts";
import type { Bundle } from "./layout.ts";
import type { NodeValues } from "./messages.ts";

/** A worker keeps programs of this many rows, columns and nonzeros in all, and builds the rest anew each time. */
const KEPT_SIZE = 4_000_000;

/** The extensive forms of the bundles, each with its cost scaled to suit its weight. */
export class BundlePrograms {
  readonly #model: Model;
  readonly #forms: ExtensiveForms;
  readonly #scenarios: Scenarios;
  readonly #levels: readonly Level[];
  readonly #kept = new Map<Bundle, ExtensiveForm>();
  #keptSize = 0;

  constructor(model: Model) {
    this.#model = model;
    this.#forms = new ExtensiveForms(model);
    this.#scenarios = new Scenarios(model);
    this.#levels = treeLevels(model);
  }

  of(bundle: Bundle): ExtensiveForm {
    const known = this.#kept.get(bundle);
    if (known) return known;
    const { program, rowOrigins, columnOrigins } = this.#forms.of(bundle.scenarios);
    const scale = bundle.probability / bundle.weight;
    const scaled = (values: Float64Array): Float64Array => values.map((value) => scale * value);
    const hessian = program.hessian && { ...program.hessian, values: scaled(program.hessian.values) };
    const form = {
      program: { ...program, offset: scale * program.offset, cost: scaled(program.cost), hessian },
      rowOrigins,
      columnOrigins,
    };
    this.#keptSize += program.matrix.rows + program.matrix.columns + program.matrix.values.length;
    if (this.#keptSize <= KEPT_SIZE) this.#kept.set(bundle, form);
    return form;
  }

  describe({ scenarios }: Bundle): string {
    const name = this.#scenarios.name(scenarios[0]);
    return scenarios.length === 1 ? `scenario ${name}` : `the bundle of scenario ${name}`;
  }

  /** Splits a solution of a bundle by node. */
  nodeValues(bundle: Bundle, primal: Float64Array): NodeValues[] {
    const seen = this.#levels.map(() => new Set<number>());
    const nodes: NodeValues[] = [];
    let at = 0;
    for (const scenario of bundle.scenarios) {
      this.#scenarios.load(scenario);
      this.#model.stages.forEach(({ columns }, stage) => {
        const node = this.#levels[stage].nodeOf(scenario, this.#scenarios.outcomes);
        if (seen[stage].has(node)) return;
        seen[stage].add(node);
        nodes.push({ stage, node, values: primal.slice(at, at + columns.to - columns.from) });
        at += columns.to - columns.from;
      });
    }
    return nodes;
  }
}
