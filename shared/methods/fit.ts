import type { Model } from "../model/model.ts";

export function beyondTwoStages({ stages }: Model): string | undefined {
  if (stages.length === 2) return undefined;
  return `it has ${stages.length === 1 ? "one stage" : `${stages.length} stages`}, not two`;
}

export function beyondTwoLinearStages(model: Model): string | undefined {
  return beyondTwoStages(model) ?? (model.core.hessian && "it has a quadratic objective");
}
