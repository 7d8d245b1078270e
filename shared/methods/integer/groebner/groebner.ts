import { counted, formatCount } from "../../../model/counts.ts";
import { countIntegers, type Model } from "../../../model/model.ts";
import { Realization } from "../../../model/realization.ts";
import { firstStageOf } from "../../../model/second-stage.ts";
import type { Method } from "../../../rounds/method.ts";
import { type CellCost, CellCosts, type CellTask } from "../cells/cell-costs.ts";
import { linkingRows, possibleValues, sidesOf, withoutCells } from "../cells/integral-form.ts";
import { Tenders } from "../cells/tenders.ts";
import { limitsOf } from "./candidates.ts";
import { costScale, Lattice } from "./lattice.ts";
import { GroebnerMaster, type Question, type State } from "./master.ts";

const MOST_FIRST_COLUMNS = 6;
/** In rows, and in columns. */
const LARGEST_RECOURSE = 16;
/** A set of families of planes is a 32-bit mask. */
const MOST_FAMILIES = 30;
const MOST_FRAMES = 20_000;

/** The enumeration of Schultz, Stougie and van der Vlerk (1998). */
export const groebner: Method<State, Question, CellTask, CellCost[]> = {
  name: "groebner",
  summary: "enumerates the vertices at which the recourse cost jumps, and evaluates them by a Gröbner basis",
  solves: "two-stage models with a few continuous first-stage columns and a small, fixed, pure integer recourse",
  options: [
    {
      name: "elimination",
      kind: "choice",
      choices: ["on", "off"],
      description: "pass over candidates that a short step improves (the default), or evaluate them too",
    },
  ],
  takesStart: false,
  refuses: (model) => withoutCells(model, LARGEST_RECOURSE) ?? tooLarge(model) ?? unfitData(model),

  openMaster: async (job, state) => new GroebnerMaster(job, state),

  async openWorker({ model }) {
    const tenders = new Tenders(model);
    const [lattice, costs] = [new Lattice(tenders), new CellCosts(tenders)];
    return {
      async run({ basis, cells }, task, _carry, stop) {
        const reply = await costs.sum(cells, task, (demands) => ({ cost: lattice.optimum(demands, basis) }), stop);
        return reply && { reply };
      },
      close() {},
    };
  },
};

function tooLarge(model: Model): string | undefined {
  const [first, { rows, columns }] = model.stages;
  const count = first.columns.to;
  if (count === 0 || count > MOST_FIRST_COLUMNS) {
    return `its first stage has ${counted(count, "column")}, not 1 to ${MOST_FIRST_COLUMNS}`;
  }
  if (Math.max(rows.to - rows.from, columns.to - columns.from) > LARGEST_RECOURSE) {
    return `its second stage has more than ${LARGEST_RECOURSE} rows or columns`;
  }
  const linking = linkingRows(model);
  const tenders = sidesOf(model).filter(({ of, index }) => of === "row" && linking.has(index)).length;
  const families = limitsOf(firstStageOf(model)).length + tenders;
  let frames = 1;
  for (let k = 0; k < count; k++) frames = (frames * (families - k)) / (k + 1);
  if (families <= MOST_FAMILIES && frames <= MOST_FRAMES) return undefined;
  return (
    `its first-stage bounds, first-stage rows and linking rows have ${formatCount(families)} sides; the limit is ` +
    `${MOST_FAMILIES}, with ${formatCount(MOST_FRAMES)} ways to choose one for each first-stage column`
  );
}

function unfitData(model: Model): string | undefined {
  const { core, stages, places, columnNames } = model;
  const integers = countIntegers(core, stages[0].columns);
  if (integers > 0) return `its first stage has ${counted(integers, "integer column")}`;
  const values = possibleValues(model).map((set) => [...set]);
  for (const [p, place] of places.entries()) {
    const random = values[p].length > 1 || Number.isNaN(values[p][0]);
    if (random && (place.kind === "cost" || place.kind === "matrix")) {
      return `column ${columnNames[place.column]} has a random ${place.kind === "cost" ? "cost" : "entry"}`;
    }
    if ((random || place.kind === "rhs") && values[p].some((value) => Math.abs(value) === Infinity)) {
      return "a random bound or right-hand side is infinite in some scenario";
    }
  }
  const { cost } = new Realization(model).set(Float64Array.from(values, ([value]) => value));
  if (costScale(cost.subarray(stages[1].columns.from)) !== undefined) return undefined;
  return "its second-stage costs do not scale to whole numbers of at most 1e10 by a common denominator of at most 1e8";
}
