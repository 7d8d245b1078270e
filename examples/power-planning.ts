// Writes a power capacity planning model as SMPS:  node dist/examples/power-planning.js FOLDER [REGIONS] [WEATHER_YEARS]
//
// First stage: build plants in each region, and lines between neighbours (GW).
// Second stage: meet demand in each time slice of a year, or shed load. Costs are in millions a year.
// Random: demand growth (right-hand sides), the weather year (matrix entries) and the gas price (costs).
// The figures are invented, but of a realistic size.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { RandomStream } from "../shared/model/random.ts";

/** Yearly cost per GW built, running cost per GWh, and how much of the running cost is gas. */
const PLANTS = {
  nuclear: { build: 420, run: 0.01, gas: 0 },
  gas: { build: 95, run: 0.055, gas: 0.9 },
  peaker: { build: 55, run: 0.1, gas: 0.8 },
  wind: { build: 135, run: 0, gas: 0 },
  solar: { build: 60, run: 0, gas: 0 },
};
const SLICES = [
  { name: "winter_night", hours: 1460, load: 0.75, wind: 0.46, solar: 0 },
  { name: "winter_day", hours: 1160, load: 1.05, wind: 0.42, solar: 0.16 },
  { name: "winter_peak", hours: 300, load: 1.3, wind: 0.25, solar: 0 },
  { name: "mild_night", hours: 1460, load: 0.62, wind: 0.36, solar: 0 },
  { name: "mild_day", hours: 1460, load: 0.9, wind: 0.33, solar: 0.38 },
  { name: "summer_night", hours: 1460, load: 0.6, wind: 0.24, solar: 0 },
  { name: "summer_day", hours: 1260, load: 0.95, wind: 0.2, solar: 0.55 },
  { name: "summer_peak", hours: 200, load: 1.2, wind: 0.14, solar: 0.3 },
];
const LINE_COST = 18;
const LINE_EFFICIENCY = 0.97;
const SHEDDING_COST = 3;
const YEARLY_BUDGET_PER_REGION = 3000;
const DEMAND_OUTLOOKS = 10;
const GAS_PRICES = [
  { factor: 0.6, probability: 0.15 },
  { factor: 0.85, probability: 0.3 },
  { factor: 1, probability: 0.3 },
  { factor: 1.5, probability: 0.2 },
  { factor: 2.6, probability: 0.05 },
];

const [folder, regionCount = "6", yearCount = "40"] = process.argv.slice(2);
const weatherYears = Number(yearCount);
if (!folder || !/^\d{1,3}$/.test(regionCount) || Number(regionCount) < 3 || !/^[1-9]\d{0,3}$/.test(yearCount)) {
  console.error("usage: power-planning FOLDER [REGIONS, 3 to 999] [WEATHER_YEARS, 1 to 9999]");
  process.exit(2);
}

const random = new RandomStream(2030);
const between = (low: number, high: number): number => low + (high - low) * random.next();
const entry = (column: string, row: string, value: number): string => `    ${column}  ${row}  ${+value.toPrecision(8)}`;

/** The regions lie on a ring, each with a line to the next. */
const regions = Array.from({ length: Number(regionCount) }, (_, r) => ({
  name: `r${r + 1}`,
  next: `r${((r + 1) % Number(regionCount)) + 1}`,
  demand: between(4, 14),
  wind: between(0.7, 1.3),
  solar: between(0.7, 1.3),
}));
const cells = regions.flatMap((region) =>
  SLICES.map((slice) => ({ region, slice, id: `${region.name}_${slice.name}` })),
);
type Cell = (typeof cells)[number];

function availability(plant: string, { region, slice }: Cell): number {
  return plant === "wind" || plant === "solar" ? region[plant] * slice[plant] : 0.9;
}

function coreFile(): string[] {
  const limited = [...Object.keys(PLANTS), "export", "import"];
  const rows = cells.flatMap(({ id }) => [` E  demand_${id}`, ...limited.map((what) => ` L  limit_${what}_${id}`)]);
  const rhs = cells.map(({ id, region, slice }) => entry("RHS", `demand_${id}`, region.demand * slice.load));
  return [
    ...["NAME  power", "ROWS", " N  cost", " L  budget", ...rows],
    ...["COLUMNS", ...regions.flatMap(investmentColumns), ...cells.flatMap(dispatchColumns)],
    ...["RHS", entry("RHS", "budget", YEARLY_BUDGET_PER_REGION * regions.length), ...rhs],
  ];
}

function investmentColumns(region: Cell["region"]): string[] {
  const own = cells.filter((cell) => cell.region === region);
  const paid = (column: string, cost: number): string[] => [entry(column, "cost", cost), entry(column, "budget", cost)];
  const plants = Object.entries(PLANTS).flatMap(([plant, { build }]) => [
    ...paid(`build_${plant}_${region.name}`, build),
    ...own.map((cell) =>
      entry(`build_${plant}_${region.name}`, `limit_${plant}_${cell.id}`, -availability(plant, cell)),
    ),
  ]);
  const line = `build_line_${region.name}_${region.next}`;
  const limits = own.flatMap(({ id }) => [
    entry(line, `limit_export_${id}`, -1),
    entry(line, `limit_import_${id}`, -1),
  ]);
  return [...plants, ...paid(line, LINE_COST), ...limits];
}

function dispatchColumns({ id, region, slice }: Cell): string[] {
  const [here, there] = [`demand_${id}`, `demand_${region.next}_${slice.name}`];
  const flow = (way: string, from: string, to: string): string[] => [
    entry(`${way}_${id}`, from, -1),
    entry(`${way}_${id}`, to, LINE_EFFICIENCY),
    entry(`${way}_${id}`, `limit_${way}_${id}`, 1),
  ];
  return [
    ...[entry(`shed_${id}`, "cost", SHEDDING_COST * slice.hours), entry(`shed_${id}`, here, 1)],
    ...Object.entries(PLANTS).flatMap(([plant, { run }]) => [
      entry(`run_${plant}_${id}`, "cost", run * slice.hours),
      entry(`run_${plant}_${id}`, here, 1),
      entry(`run_${plant}_${id}`, `limit_${plant}_${id}`, 1),
    ]),
    ...flow("export", here, there),
    ...flow("import", there, here),
  ];
}

function timeFile(): string[] {
  const { id } = cells[0];
  return ["TIME  power", "PERIODS", "    build_nuclear_r1  budget  invest", `    shed_${id}  demand_${id}  operate`];
}

/** Three independent blocks, each of which multiplies values of the core. */
function stochFile(): string[] {
  const outcome = (block: string, probability: number): string => ` BL ${block}  operate  ${probability}`;
  const demand = Array.from({ length: DEMAND_OUTLOOKS }, (_, k) => {
    const growth = new Map(
      regions.map((region) => [region, (0.9 + (0.35 * k) / DEMAND_OUTLOOKS) * between(0.92, 1.08)]),
    );
    const changes = cells.map(({ id, region }) => entry("RHS", `demand_${id}`, growth.get(region) ?? 1));
    return [outcome("demand", 1 / DEMAND_OUTLOOKS), ...changes];
  });
  const weather = Array.from({ length: weatherYears }, () => {
    const year = { wind: between(0.75, 1.25), solar: between(0.9, 1.1) };
    const changes = (["wind", "solar"] as const).flatMap((plant) =>
      cells.map(({ id, region }) =>
        entry(`build_${plant}_${region.name}`, `limit_${plant}_${id}`, year[plant] * between(0.8, 1.2)),
      ),
    );
    return [outcome("weather", 1 / weatherYears), ...changes];
  });
  const burners = Object.entries(PLANTS).filter(([, { gas }]) => gas > 0);
  const prices = GAS_PRICES.map(({ factor, probability }) => [
    outcome("gas_price", probability),
    ...burners.flatMap(([plant, { gas }]) =>
      cells.map(({ id }) => entry(`run_${plant}_${id}`, "cost", 1 + gas * (factor - 1))),
    ),
  ]);
  return ["STOCH  power", "BLOCKS  DISCRETE  MULTIPLY", ...[...prices, ...demand, ...weather].flat()];
}

mkdirSync(folder, { recursive: true });
for (const [extension, lines] of Object.entries({ cor: coreFile(), tim: timeFile(), sto: stochFile() })) {
  writeFileSync(join(folder, `power.${extension}`), `${lines.join("\n")}\nENDATA\n`);
}
