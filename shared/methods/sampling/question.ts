import { InputError } from "../../model/errors.ts";
import type { Model, RandomPlace } from "../../model/model.ts";
import { listNames } from "../conflicts.ts";
import { checkCount } from "../job.ts";
import { placesByStage } from "../multistage/stages.ts";
import { Decider } from "./decider.ts";
import type { Horizon } from "./horizon.ts";
import type { Outlook } from "./messages.ts";
import { stateNames } from "./policy.ts";

type Values = Readonly<Record<string, number>>;

/** Where a policy is asked to decide. A random stage needs either `observed` or `outcome`. */
export interface Situation {
  /** Its name, or its number counting from 1. */
  readonly stage: string | number;
  /** The values of earlier columns. Those that the stage is not handed are ignored. */
  readonly state?: Values;
  /** The stage's random values, which need not be among the model's outcomes. A right-hand side has its row's name. */
  readonly observed?: Values;
  /** One of the model's outcomes for the stage, counting from 1. */
  readonly outcome?: number;
}

/** Values are in the model's own sense, and null unless the status is `feasible`. */
export interface Decision {
  readonly formatVersion: 1;
  readonly status: "feasible" | "infeasible" | "unbounded";
  readonly message?: string;
  readonly stage: string;
  /** The stage's columns by name, zeros included. */
  readonly decision: Values | null;
  /** The `state` for the next stage. */
  readonly nextState: Values | null;
  /** The stage's own part of the objective, and the policy's bound on the expected rest (null where it has none). */
  readonly value: number | null;
  readonly futureValue: number | null;
}

export async function decideAt(
  horizon: Horizon,
  outlooks: readonly Outlook[],
  situation: Situation,
): Promise<Decision> {
  const { model } = horizon;
  const stage = stageOf(model, situation.stage);
  const { name, columns } = model.stages[stage];
  const state = vectorOf("the state", situation.state, stateNames(horizon, stage - 1), model.columnNames);
  const values = valuesOf(horizon, stage, situation);
  const decider = new Decider(horizon);
  decider.begin(outlooks, () => false);
  decider.enter({ stage, state }, "decisions");

  const none = (status: Decision["status"], message: string): Decision => {
    return {
      formatVersion: 1,
      status,
      message,
      stage: name,
      decision: null,
      nextState: null,
      value: null,
      futureValue: null,
    };
  };
  if (!(await decider.relax(values))) {
    const { rows, cuts } = decider.solver.obstacle();
    const which = rows.length > 0 ? listNames(rows.map((row) => model.rowNames[row])) : "the bounds";
    return none(
      "infeasible",
      `no decision meets ${which}${cuts.length > 0 ? " and leaves later stages a way on" : ""}`,
    );
  }
  if (decider.loose) return none("unbounded", "the policy's cuts do not bound this stage");
  const step = await decider.decide(values);
  if (!step) return none("infeasible", "the rows can be met, but not with whole numbers in the integer columns");
  const named = (names: readonly string[], x: Float64Array): Values =>
    Object.fromEntries(names.map((key, j) => [key, x[j] + 0]));
  return {
    formatVersion: 1,
    status: "feasible",
    stage: name,
    decision: named(model.columnNames.slice(columns.from, columns.to), step.decision),
    nextState: named(stateNames(horizon, stage), step.nextState),
    value: model.sense * step.cost + 0,
    futureValue: decider.solver.value > -Infinity ? model.sense * step.costToGo + 0 : null,
  };
}

/** A name that is a number counts as a name first. */
function stageOf({ stages }: Model, stage: string | number): number {
  const named = stages.findIndex(({ name }) => name === stage);
  const index = named >= 0 ? named : Number(stage) - 1;
  if (stages[index]) return index;
  const names = listNames(stages.map(({ name }) => name));
  throw new InputError(`there is no stage ${stage}; give a number from 1 to ${stages.length}, or one of ${names}`);
}

function valuesOf({ model, outcomes }: Horizon, stage: number, { observed, outcome }: Situation): Float64Array {
  const { count, values } = outcomes[stage];
  const places = placesByStage(model)[stage].map((p) => model.places[p]);
  const names = places.map((place) => nameOf(model, place));
  if (observed !== undefined) {
    if (outcome !== undefined) throw new InputError("give the observed values or an outcome, not both");
    const inObjective = (p: number): boolean => places[p].kind === "cost" || places[p].kind === "offset";
    return vectorOf("the observation", observed, names, names).map((v, p) => (inObjective(p) ? model.sense * v : v));
  }
  if (outcome === undefined && count > 1) {
    const choice = `an outcome from 1 to ${count}, or the observed values of ${listNames(names)}`;
    throw new InputError(`stage ${model.stages[stage].name} is random; give ${choice}`);
  }
  checkCount("outcome", outcome ?? 1, 1, count);
  outcomes[stage].load((outcome ?? 1) - 1);
  return values;
}

function nameOf({ rowNames, columnNames }: Model, place: RandomPlace): string {
  if (place.kind === "offset") return "constant()";
  if (place.kind === "rhs") return rowNames[place.row];
  const column = columnNames[place.column];
  return place.kind === "matrix" ? `entry(${rowNames[place.row]},${column})` : `${place.kind}(${column})`;
}

function vectorOf(
  what: string,
  given: Values = {},
  names: readonly string[],
  allowed: readonly string[],
): Float64Array {
  if (typeof given !== "object" || given === null) throw new InputError(`${what} must map names to values`);
  const known = new Set(allowed);
  const faults = {
    "has unknown names:": Object.keys(given).filter((name) => !known.has(name)),
    "has no value for": names.filter((name) => !Object.hasOwn(given, name)),
    "does not give a finite number for": names.filter((name) => !Number.isFinite(given[name])),
  };
  for (const [complaint, faulty] of Object.entries(faults)) {
    if (faulty.length > 0) throw new InputError(`${what} ${complaint} ${listNames(faulty)}`);
  }
  return Float64Array.from(names, (name) => given[name]);
}
