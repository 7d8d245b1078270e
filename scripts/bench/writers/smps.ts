import type { Model, Program, RandomPlace } from "../../../shared/model/model.ts";
import { Realization } from "../../../shared/model/realization.ts";
import { Scenarios } from "../../../shared/model/scenarios.ts";
import { columnName, dataLine, mpsLines, OBJECTIVE, rightHandSide, rowName } from "./mps.ts";

/** The three files of a two-stage model, as a minimization, with each scenario spelled out. */
export function smpsLines(model: Model): Record<"core" | "time" | "stoch", Iterable<string>> {
  return { core: mpsLines(model.core), time: timeLines(model), stoch: stochLines(model) };
}

function timeLines({ stages }: Model): string[] {
  const periods = stages.map(({ rows, columns }, t) => {
    const row = rows.from < rows.to ? rowName(rows.from) : OBJECTIVE;
    return `    ${columnName(columns.from).padEnd(8)}  ${row.padEnd(23)}  STAGE${t + 1}`;
  });
  return ["TIME          BENCH", "PERIODS       IMPLICIT", ...periods, "ENDATA"];
}

/** Every scenario branches from the root and lists every place, one to a line: the form that all readers agree on. */
function* stochLines(model: Model): Generator<string> {
  const scenarios = new Scenarios(model);
  const realization = new Realization(model);
  yield* ["STOCH         BENCH", "SCENARIOS     DISCRETE"];
  for (let scenario = 0; scenario < scenarios.count; scenario++) {
    const probability = scenarios.load(scenario);
    const program = realization.set(scenarios.values);
    yield `${dataLine("SC", `S${scenario}`, "ROOT", probability).padEnd(37)}  STAGE2`;
    for (const [p, place] of model.places.entries()) yield changeLine(place, scenarios.values[p], program);
  }
  yield "ENDATA";
}

function changeLine(place: RandomPlace, value: number, program: Program): string {
  switch (place.kind) {
    case "rhs":
      return dataLine("", "RHS", rowName(place.row), rightHandSide(program, place.row));
    case "matrix":
      return dataLine("", columnName(place.column), rowName(place.row), value);
    case "cost":
      return dataLine("", columnName(place.column), OBJECTIVE, value);
    case "lower":
      return dataLine("LO", "BOUND", columnName(place.column), value);
    case "upper":
      return dataLine("UP", "BOUND", columnName(place.column), value);
    case "offset":
      return dataLine("", "RHS", OBJECTIVE, -value);
  }
}
