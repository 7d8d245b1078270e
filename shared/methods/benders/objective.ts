import { MatrixBuilder, type SparseMatrix } from "../../linalg/sparse.ts";
import type { Model, Program } from "../../model/model.ts";
import { firstStageOf } from "../../model/second-stage.ts";
import { splitHessian, type Term } from "../multistage/hessian-split.ts";

/**
 * The first stage with the quadratic terms that the master keeps, and the model with those that the scenarios take. Where
 * there are terms across the stages, the scenarios take as much of the first stage's as makes their value convex.
 */
export function splitObjective(model: Model): { firstStage: Program; scenarios: Model } {
  const firstStage = firstStageOf(model);
  if (!model.core.hessian) return { firstStage, scenarios: model };
  const [first, second] = splitHessian(model);
  return {
    firstStage: { ...firstStage, hessian: triangleOf(first, firstStage.cost.length) },
    scenarios: { ...model, core: { ...model.core, hessian: triangleOf(second, model.core.cost.length) } },
  };
}

/** The model without the quadratic terms that lie wholly in the first stage: enough for the cost of a given decision. */
export function withoutFirstStageTerms(model: Model): Model {
  const { hessian } = model.core;
  if (!hessian) return model;
  const terms: Term[] = [];
  for (let column = 0; column < hessian.columns; column++) {
    for (let k = hessian.starts[column]; k < hessian.starts[column + 1]; k++) {
      const row = hessian.indices[k];
      if (row >= model.stages[1].columns.from) terms.push({ row, column, value: hessian.values[k] });
    }
  }
  return { ...model, core: { ...model.core, hessian: triangleOf(terms, hessian.columns) } };
}

function triangleOf(terms: readonly Term[], size: number): SparseMatrix | undefined {
  const builder = new MatrixBuilder();
  for (const { row, column, value } of terms) builder.add(row, column, value);
  return terms.length > 0 ? builder.build(size, size) : undefined;
}
