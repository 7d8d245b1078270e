// Writes a hydro-thermal scheduling model as SMPS:  node dist/examples/hydro-thermal.js FOLDER [MONTHS] [RESERVOIRS] [INFLOWS]
//
// Each month is a stage: release water or burn fuel to meet demand in each load block, and store the rest for later.
// The reservoirs lie in pairs on rivers, so that what the upper one releases or spills reaches the lower one.
// Random: the inflows of each month after the first (right-hand sides), independent from month to month.
// With the defaults the tree has 20¹¹ scenarios. Water is in GWh, and costs are in thousands.
// The figures are invented, but of a realistic size.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { draw, RandomStream } from "../shared/model/random.ts";

/** Capacity as a share of the mean demand, and cost per GWh. Shedding load is the dearest plant, and has no limit. */
const THERMAL_PLANTS = {
  coal: { share: 0.2, cost: 35 },
  gas: { share: 0.2, cost: 70 },
  oil: { share: 0.15, cost: 160 },
  shed: { share: Infinity, cost: 1000 },
};
/** The share of the month's hours, and the load relative to the month's mean. */
const BLOCKS = [
  { name: "night", hours: 0.35, load: 0.75 },
  { name: "day", hours: 0.5, load: 1.05 },
  { name: "peak", hours: 0.15, load: 1.42 },
];
/** The mean inflow, run through every turbine below it, meets this share of the demand. */
const HYDRO_SHARE = 0.65;
const FIRST_LEVEL = 0.5;
/** Per GWh that a reservoir ends below its first level. Without it, the last months would empty them all. */
const SHORTFALL_COST = 200;

const [folder, ...sizes] = process.argv.slice(2);
const [monthCount = 12, reservoirCount = 4, inflowCount = 20] = sizes.map(Number);
if (!folder || sizes.length > 3 || !sizes.every((size) => /^[1-9]\d{0,2}$/.test(size)) || monthCount < 2) {
  console.error("usage: hydro-thermal FOLDER [MONTHS, 2 to 999] [RESERVOIRS, 1 to 999] [INFLOWS a month, 1 to 999]");
  process.exit(2);
}

const random = new RandomStream(1991);
const between = (low: number, high: number): number => low + (high - low) * random.next();
/** A factor with mean 1. */
const lognormal = (variance: number): number => draw({ name: "lognormal", mean: -variance / 2, variance }, random.next);
const entry = (column: string, row: string, value: number): string => `    ${column}  ${row}  ${+value.toPrecision(8)}`;

const reservoirs = Array.from({ length: reservoirCount }, (_, r) => {
  const isUpper = r % 2 === 0;
  const inflow = isUpper ? between(500, 900) : between(200, 400);
  return {
    name: `r${r + 1}`,
    below: isUpper && r + 1 < reservoirCount ? `r${r + 2}` : undefined,
    inflow,
    capacity: inflow * between(3, 6),
    turbines: inflow * (isUpper ? 1.7 : 5),
  };
});
type Reservoir = (typeof reservoirs)[number];
const meanDemand = reservoirs.reduce((sum, { inflow, below }) => sum + inflow * (below ? 2 : 1), 0) / HYDRO_SHARE;

/** Demand is highest in January, and the rivers in May. */
const months = Array.from({ length: monthCount }, (_, t) => ({
  name: `m${t + 1}`,
  next: t + 1 < monthCount ? `m${t + 2}` : undefined,
  demand: meanDemand * (1 + 0.15 * Math.cos((Math.PI * t) / 6)),
  wetness: 1 + 0.6 * Math.cos((Math.PI * (t - 4)) / 6),
}));
type Month = (typeof months)[number];

function coreFile(): string[] {
  const rows = months.flatMap((month) => [
    ...reservoirs.map(({ name }) => ` E  water_${name}_${month.name}`),
    ...BLOCKS.map(({ name }) => ` E  demand_${name}_${month.name}`),
    ...(month.next ? [] : reservoirs.map(({ name }) => ` G  target_${name}`)),
  ]);
  const columns = months.flatMap((month) => [
    ...reservoirs.flatMap((reservoir) => hydroColumns(reservoir, month)),
    ...thermalColumns(month),
  ]);
  return [
    ...["NAME  hydro", "ROWS", " N  cost", ...rows, "COLUMNS", ...columns],
    ...["RHS", ...months.flatMap(rightHandSides), "BOUNDS", ...months.flatMap(bounds)],
  ];
}

/** stored + spilled + released = stored last month + inflow + what comes from above */
function hydroColumns({ name, below }: Reservoir, month: Month): string[] {
  const id = `${name}_${month.name}`;
  const outflow = (column: string): string[] => [
    entry(column, `water_${id}`, 1),
    ...(below ? [entry(column, `water_${below}_${month.name}`, -1)] : []),
  ];
  return [
    entry(`store_${id}`, `water_${id}`, 1),
    month.next ? entry(`store_${id}`, `water_${name}_${month.next}`, -1) : entry(`store_${id}`, `target_${name}`, 1),
    ...outflow(`spill_${id}`),
    ...BLOCKS.flatMap((block) => [
      ...outflow(`release_${block.name}_${id}`),
      entry(`release_${block.name}_${id}`, `demand_${block.name}_${month.name}`, 1),
    ]),
    ...(month.next ? [] : [entry(`short_${id}`, "cost", SHORTFALL_COST), entry(`short_${id}`, `target_${name}`, 1)]),
  ];
}

function thermalColumns(month: Month): string[] {
  return Object.entries(THERMAL_PLANTS).flatMap(([plant, { cost }]) =>
    BLOCKS.flatMap(({ name }) => [
      entry(`${plant}_${name}_${month.name}`, "cost", cost),
      entry(`${plant}_${name}_${month.name}`, `demand_${name}_${month.name}`, 1),
    ]),
  );
}

function rightHandSides(month: Month, t: number): string[] {
  return [
    ...reservoirs.flatMap(({ name, inflow, capacity }) => [
      entry("RHS", `water_${name}_${month.name}`, inflow * month.wetness + (t === 0 ? FIRST_LEVEL * capacity : 0)),
      ...(month.next ? [] : [entry("RHS", `target_${name}`, FIRST_LEVEL * capacity)]),
    ]),
    ...BLOCKS.map(({ name, hours, load }) => entry("RHS", `demand_${name}_${month.name}`, month.demand * hours * load)),
  ];
}

function bounds(month: Month): string[] {
  const upTo = (column: string, value: number): string => ` UP BOUND  ${column}_${month.name}  ${value.toFixed(2)}`;
  const limited = Object.entries(THERMAL_PLANTS).filter(([, { share }]) => share < Infinity);
  return [
    ...reservoirs.map(({ name, capacity }) => upTo(`store_${name}`, capacity)),
    ...BLOCKS.flatMap((block) => [
      ...reservoirs.map(({ name, turbines }) => upTo(`release_${block.name}_${name}`, turbines * block.hours)),
      ...limited.map(([plant, { share }]) => upTo(`${plant}_${block.name}`, share * meanDemand * block.hours)),
    ]),
  ];
}

function timeFile(): string[] {
  return ["TIME  hydro", "PERIODS", ...months.map(({ name }) => `    store_r1_${name}  water_r1_${name}  ${name}`)];
}

/** A block for each month multiplies the core's inflows: by the weather, which all rivers share, and by local rain. */
function stochFile(): string[] {
  const outcomes = months.slice(1).flatMap((month) =>
    Array.from({ length: inflowCount }, () => {
      const weather = lognormal(0.12);
      const inflows = reservoirs.map(({ name }) =>
        entry("RHS", `water_${name}_${month.name}`, weather * lognormal(0.03)),
      );
      return [` BL inflow_${month.name}  ${month.name}  ${1 / inflowCount}`, ...inflows];
    }),
  );
  return ["STOCH  hydro", "BLOCKS  DISCRETE  MULTIPLY", ...outcomes.flat()];
}

mkdirSync(folder, { recursive: true });
for (const [extension, lines] of Object.entries({ cor: coreFile(), tim: timeFile(), sto: stochFile() })) {
  writeFileSync(join(folder, `hydro.${extension}`), `${lines.join("\n")}\nENDATA\n`);
}
