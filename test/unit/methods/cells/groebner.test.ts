import { afterEach, describe, expect, it, vi } from "vitest";
import { Tenders } from "../../../../shared/methods/integer/cells/tenders.ts";
import { complete, newCompletion, reduce } from "../../../../shared/methods/integer/groebner/buchberger.ts";
import { Candidates } from "../../../../shared/methods/integer/groebner/candidates.ts";
import { groebner } from "../../../../shared/methods/integer/groebner/groebner.ts";
import { Lattice } from "../../../../shared/methods/integer/groebner/lattice.ts";
import { LevelSets, rowsAt } from "../../../../shared/methods/integer/groebner/level-set.ts";
import { prepareJob } from "../../../../shared/methods/job.ts";
import { firstStageOf } from "../../../../shared/model/second-stage.ts";
import { decode, encode } from "../../../../shared/rounds/codec.ts";
import { ProgramSolver } from "../../../../shared/subproblem/program-solver.ts";
import { knapsacks, MIXED, modelFor, PROFITS, runRounds, WEIGHTS } from "../../../support/integer-recourse.ts";
import { expectClose } from "../../../support/oracle.ts";
import { dice, range } from "../../../support/random-models.ts";

const enumerate = (problem, { methodOptions = {}, ...rest } = {}) =>
  runRounds(groebner, prepareJob(modelFor(problem), { method: "groebner", gap: 0, methodOptions }, 0.001), rest);

const EXAMPLES = {
  7.1: knapsacks(),
  7.2: knapsacks({ lower: -Infinity }),
  7.3: knapsacks({ technology: MIXED, times: 3 }),
};
const inner = (a, b) => a.reduce((sum, entry, j) => sum + entry * b[j], 0);

const varying = (place) => ({
  places: [place],
  outcomes: [1, 2].map((value) => ({ probability: 0.5, values: [value] })),
});

function basisOf(problem) {
  const tenders = new Tenders(modelFor(problem));
  const lattice = new Lattice(tenders);
  const completion = newCompletion(lattice.generators);
  expect(complete(completion, 1e6)).toBe(true);
  return { tenders, lattice, basis: completion.basis };
}

async function countCandidates(problem, { eliminates = false, cuts = [], level = Infinity } = {}) {
  const model = modelFor(problem);
  const [firstStage, tenders] = [firstStageOf(model), new Tenders(model)];
  const ranges = await new LevelSets(firstStage, tenders).rangesAt(cuts, level, () => false);
  const walk = new Candidates(firstStage, tenders.axes, eliminates).walk(ranges, rowsAt(cuts, level));
  return [...walk].filter(({ x }) => x).length;
}

afterEach(() => vi.restoreAllMocks());

describe("the Gröbner basis", () => {
  it("of the two knapsacks has 49 vectors, and every S-pair reduces to zero", () => {
    const { basis } = basisOf(EXAMPLES[7.1]);
    expect(basis).toHaveLength(49);
    const differences = basis.flatMap((a) => basis.map((b) => a.map((entry, i) => entry - b[i])));
    expect(differences.filter((difference) => reduce(difference, basis))).toEqual([]);
  });

  it("gives the value of all 182 right sides", () => {
    const { lattice, basis } = basisOf(EXAMPLES[7.1]);
    const value = (a, b) => 0 - lattice.optimum(Float64Array.of(0, 0, 0, 0, -a, -b, -1, -1, -1, -1), basis);
    const choices = range(16).map((bits) => range(4).map((j) => (bits >> j) & 1));
    let sum = 0;
    for (const [a, b] of range(182).map((k) => [1 + (k % 14), Math.floor(k / 14)])) {
      const fitting = choices.filter((y) => inner(WEIGHTS[0], y) <= a && inner(WEIGHTS[1], y) <= b);
      expect(value(a, b)).toBe(Math.max(...fitting.map((y) => inner(PROFITS, y))));
      sum += value(a, b);
    }
    expect(sum).toBe(6176);
    expect([value(5, 5), value(7, 4), value(10, 10), value(14, 12)]).toEqual([28, 42, 63, 86]);
  });

  it.each(range(20))("agrees with brute force on entries of either sign and a free column, seed %i", (seed) => {
    const { integer, pick } = dice(seed);
    const second = range(3).map((j) => ({ cost: integer(-5, 5), lower: j ? -1 : -Infinity, upper: j ? 2 : Infinity }));
    const rows = [
      { type: "G", rhs: -2, range: 4, entries: [0, 1, 0, 0] },
      ...range(2).map(() => ({ type: pick(["L", "G"]), rhs: 0, entries: [0, ...range(3).map(() => integer(-4, 4))] })),
    ];
    const columns = [{ cost: 0, lower: 0, upper: 0 }, ...second.map((column) => ({ ...column, integer: true }))];
    const { tenders, lattice, basis } = basisOf({
      firstColumns: 1,
      firstRows: 0,
      columns,
      rows,
      constant: 0,
      blocks: [],
    });
    const points = range(80).map((k) => [(k % 5) - 2, (Math.floor(k / 5) % 4) - 1, Math.floor(k / 20) - 1]);
    const matrix = tenders.sides.map((_, side) => tenders.entriesOf(side));
    for (const _ of range(20)) {
      const demands = tenders.constants.map((h, side) =>
        tenders.sides[side].index > 0 && h === 0 ? integer(-6, 6) : h,
      );
      const feasible = points.filter((y) => matrix.every((row, side) => inner(row, y) >= demands[side]));
      const least = Math.min(...feasible.map((y) => inner(y, tenders.stage.recourse.cost)));
      expect(lattice.optimum(demands, basis) + 0).toBe(least + 0);
    }
  });
});

describe("the examples of Schultz, Stougie and van der Vlerk", () => {
  it.each([
    { example: 7.1, value: -61.315193, x: [0, 4] },
    { example: 7.2, value: -64.421769, x: [-4, 2] },
    { example: 7.3, value: -61.444444, x: [0, 4.5] },
    { example: 7.3, value: -61.444444, x: [0, 4.5], methodOptions: { elimination: "off" } },
  ])(
    "$example has the optimum $value, with no integer program solved",
    async ({ example, value, x, methodOptions }) => {
      const solves = vi.spyOn(ProgramSolver.prototype, "solve");
      const { standing } = await enumerate(EXAMPLES[example], { methodOptions });
      expect(standing).toMatchObject({ status: "optimal", bound: standing.objective, statistics: { basis: 49 } });
      expect(Math.abs(standing.objective - value)).toBeLessThan(1e-6);
      expect([...standing.decision].map((entry) => entry + 0)).toEqual(x);
      expect(solves.mock.calls.filter(([program]) => program.integer)).toEqual([]);
    },
  );

  it("7.1 has 121 candidates", async () => {
    expect(await countCandidates(EXAMPLES[7.1])).toBe(121);
  });

  it("7.2 has level sets of 872, 521 and 433 candidates with the paper's three vertices", async () => {
    const cuts = [
      [-1.5, -4 / 3, -242 / 3],
      [-1.5, 11 / 3, -302 / 3],
      [4.1, -4, -63.6],
    ].map(([a, b, constant]) => ({ slope: Float64Array.of(a, b), constant, weight: 1 }));
    const counts = [-55.2517, -62.2959, -64.4218].map((level) => countCandidates(EXAMPLES[7.2], { cuts, level }));
    expect(await Promise.all(counts)).toEqual([872, 521, 433]);
  });

  it("7.3 has 55 candidates, and at most 19 after elimination", async () => {
    expect(await countCandidates(EXAMPLES[7.3])).toBe(55);
    expect(await countCandidates(EXAMPLES[7.3], { eliminates: true })).toBeLessThanOrEqual(19);
  });
});

describe("the enumeration", () => {
  it("has a decision and a true bound after every round, and goes on from there", async () => {
    const bounds = [];
    let run = await enumerate(EXAMPLES[7.2], { rounds: 1 });
    for (
      ;
      !run.standing.status;
      run = await enumerate(EXAMPLES[7.2], { rounds: 3, state: decode(encode(run.state)) })
    ) {
      expect(run.standing.decision).toHaveLength(2);
      expect(run.standing.objective).toBeGreaterThan(-64.421769);
      bounds.push(run.standing.bound);
    }
    expect(bounds[0]).toBeGreaterThan(-Infinity);
    expect(bounds.at(-1)).toBeGreaterThan(bounds[0]);
    expect(Math.max(...bounds)).toBeLessThan(-64.421768);
    expectClose(run.standing.objective, -64.421769);
  });

  it("says so when the level sets are unbounded", async () => {
    const problem = knapsacks({ grid: 2, lower: -Infinity });
    problem.columns[0].cost = 0;
    const { standing } = await enumerate(problem);
    expect(standing.status).toBe("failed");
    expect(standing.message).toMatch(/no bounded level set; use --method extensive/);
  });

  it("gives up on an endless search for a feasible candidate", async () => {
    const columns = [1, 1].map((cost, j) => ({ cost, lower: 0, upper: Infinity, integer: j === 1 }));
    const rows = [{ type: "E", rhs: 0, entries: [1, -2] }];
    const blocks = [varying({ kind: "rhs", row: 0 })];
    const { standing } = await enumerate({ firstColumns: 1, firstRows: 0, columns, rows, constant: 0, blocks });
    expect(standing).toMatchObject({ status: "failed", message: expect.stringMatching(/no end.*--method extensive/) });
  });

  it("gives up on too many crossings, and keeps its decision and bound", async () => {
    const problem = knapsacks({ grid: 2, technology: MIXED.map((row) => row.map((entry) => 1e9 * entry)) });
    for (const column of problem.columns.slice(0, 2)) Object.assign(column, { lower: -5, upper: 0, cost: -1 });
    const { standing } = await enumerate(problem);
    expect(standing).toMatchObject({ status: "failed", message: expect.stringMatching(/crossings.*--method tender/) });
    expect(standing.decision).toHaveLength(2);
    expect(standing.bound).toBeCloseTo(-86, 6);
  });
});

it.each([
  [/1 integer column/, ({ columns }) => Object.assign(columns[0], { integer: true })],
  [/1 continuous column/, ({ columns }) => Object.assign(columns[3], { integer: false })],
  [/x2 has a random cost/, ({ blocks }) => blocks.push(varying({ kind: "cost", column: 2 }))],
  [/x2 has a random entry/, ({ blocks }) => blocks.push(varying({ kind: "recourse", row: 0, column: 2 }))],
  [/x0 has a random entry/, ({ blocks }) => blocks.push(varying({ kind: "technology", row: 0, column: 0 }))],
  [/costs do not scale/, ({ columns }) => Object.assign(columns[2], { cost: Math.PI })],
  [/more than 16 rows or columns/, ({ columns }) => columns.push(...range(13).map(() => columns[2]))],
])("refuses a model with %s", (reason, change) => {
  const problem = knapsacks({ grid: 2 });
  change(problem);
  expect(groebner.refuses(modelFor(problem))).toMatch(reason);
});
