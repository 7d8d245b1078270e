import type { Model } from "../../model/model.ts";
import type { Standing } from "../../rounds/method.ts";
import { infeasibleStanding, listNames, unboundedStanding } from "../conflicts.ts";
import type { Blame } from "./messages.ts";

/** The tree may have more scenarios than numbers can name, so the conflict names outcomes of stages. */
export function infeasible(model: Model, { rows, columns, outcomes }: Blame): Standing {
  const [first] = model.stages;
  const culprits = [...rows.map((row) => ({ row })), ...columns.map((column) => ({ column }))];
  const standing = infeasibleStanding(
    model,
    culprits.map((culprit) => ({ ...culprit, scenario: -1 })),
  );
  if (rows.every((row) => row < first.rows.to) && columns.every((column) => column < first.columns.to)) return standing;
  const where = outcomes.length > 0 ? `with ${listNames(outcomes)}` : "in every scenario";
  return {
    ...standing,
    message: standing.message?.replace("in the first stage", () => where),
    conflict: { scenarios: outcomes, rows: standing.conflict?.rows ?? [] },
  };
}

export function unbounded({ stages }: Model, stage: number, reach: number): Standing {
  const evidence = `, as far as it was followed: to values of ${reach.toExponential(0).replace("+", "")}`;
  return unboundedStanding(`in stage ${stages[stage].name}${stage < stages.length - 1 ? evidence : ""}`);
}
