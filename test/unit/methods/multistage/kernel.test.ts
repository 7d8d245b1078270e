import { describe, expect, it } from "vitest";
import { isSemidefinite } from "../../../../shared/linalg/semidefinite.ts";
import { cutThrough, heightAt } from "../../../../shared/methods/multistage/cuts.ts";
import { isConvex } from "../../../../shared/methods/multistage/hessian-split.ts";
import { Lattice } from "../../../../shared/methods/multistage/lattice.ts";
import { StageSolver } from "../../../../shared/methods/multistage/stage-solver.ts";
import { placesByStage, stagePrograms } from "../../../../shared/methods/multistage/stages.ts";
import { objectiveAt } from "../../../../shared/model/program.ts";
import { Scenarios } from "../../../../shared/model/scenarios.ts";
import { treeLevels } from "../../../../shared/model/tree.ts";
import { expectClose } from "../../../support/oracle.ts";
import { dice, modelOf, range } from "../../../support/random-models.ts";
import { modelOfTree, randomTree } from "../../../support/random-trees.ts";

/** Stock x is bought at a price of 1, and the demand of each later stage is taken from it. */
function stockModel(stages, stoch, more = [], options = {}) {
  const columns = range(stages).flatMap((t) => [
    ` x${t} obj 1 r${t} 1`,
    ...(t < stages - 1 ? [` x${t} r${t + 1} -1`] : []),
  ]);
  const core = [
    "NAME stock",
    "ROWS",
    " N obj",
    ...range(stages).map((t) => ` G r${t}`),
    "COLUMNS",
    ...columns,
    "RHS",
    ...more,
  ];
  const time = ["TIME stock", "PERIODS", ...range(stages).map((t) => ` x${t} r${t} t${t}`)];
  return modelOf({ core, time, stoch: ["STOCH stock", ...stoch] }, options);
}

describe("the lattice", () => {
  it("leads along every path to the scenario with those values and that probability", () => {
    for (const seed of range(40)) {
      const model = modelOfTree(randomTree(seed));
      const [lattice, scenarios, places] = [new Lattice(model), new Scenarios(model), placesByStage(model)];
      const levels = treeLevels(model);
      const seen = new Set();
      const walk = (steps, { node, future, probability }) => {
        const stage = steps.length;
        if (stage === levels.length) {
          seen.add(node);
          expectClose(scenarios.load(node), probability, 1e-12);
          expect(steps).toEqual(
            levels.map((level, t) => [
              level.nodeOf(node, scenarios.outcomes),
              ...places[t].map((p) => scenarios.values[p]),
            ]),
          );
          return;
        }
        const outcomes = lattice.outcomes(stage, future);
        for (const k of range(outcomes.count)) {
          const child = { probability: probability * outcomes.load(k), node: lattice.childNode(stage, node, k) };
          walk([...steps, [child.node, ...outcomes.values]], { ...child, future: outcomes.future });
        }
      };
      walk([], { node: 0, future: 0, probability: 1 });
      expect(seen.size).toBe(scenarios.count);
    }
  });

  it("draws from a tree of 2¹⁹⁹ scenarios by the probabilities", () => {
    const lines = range(199).flatMap((t) => [` RHS r${t + 1} 1 t${t + 1} 0.2`, ` RHS r${t + 1} 2 t${t + 1} 0.8`]);
    const lattice = new Lattice(stockModel(200, ["INDEP DISCRETE", ...lines]));
    expect(lattice.firstDependentStage()).toBeUndefined();
    const outcomes = lattice.outcomes(150);
    const { next } = dice(1);
    const draws = range(2000).map(() => [outcomes.draw(next), outcomes.values[0]]);
    expect(draws.every(([outcome, value]) => value === outcome + 1)).toBe(true);
    expect(draws.filter(([outcome]) => outcome === 0).length / 2000).toBeCloseTo(0.2, 1);
  });

  it("takes a value that is revealed early as dependence", () => {
    const lattice = new Lattice(stockModel(4, ["INDEP DISCRETE", " RHS r3 1 t2 0.5", " RHS r3 2 t2 0.5"]));
    expect(lattice.firstDependentStage()).toBe(2);
  });

  it.each([
    { last: 6, dependent: undefined },
    { last: 7, dependent: 1 },
  ])("compares the subtrees of listed scenarios", ({ last, dependent }) => {
    const stoch = [
      ...["SCENARIOS DISCRETE", " SC a ROOT 0.1 t1", "  RHS r1 1 r2 5", " SC b a 0.2 t2", "  RHS r2 6"],
      ...[` SC c a ${0.7 / 3} t1`, "  RHS r1 2", ` SC d c ${1.4 / 3} t2`, `  RHS r2 ${last}`],
    ];
    expect(new Lattice(stockModel(3, stoch)).firstDependentStage()).toBe(dependent);
  });
});

describe("the stage programs", () => {
  it("have convex objectives that total the model's", () => {
    for (const seed of range(40)) {
      const model = modelOfTree(randomTree(seed, { quadratic: true, size: 2 }));
      const { next } = dice(seed);
      const x = model.core.cost.map(() => 10 * next() - 5);
      let total = 0;
      for (const { program, incoming, firstColumn } of stagePrograms(model)) {
        total += objectiveAt(
          program,
          program.cost.map((_, j) => x[incoming[j] ?? firstColumn + j - incoming.length]),
        );
        expect(!program.hessian || isSemidefinite(program.hessian)).toBe(true);
      }
      expectClose(total, objectiveAt(model.core, x), 1e-9);
    }
  });

  it("are not convex where probabilities above 1 give a cross term too much weight", () => {
    const stoch = ["INDEP DISCRETE", " RHS r1 1 t1 0.5", " RHS r1 2 t1 0.504"];
    const square = ["QUADOBJ", " x0 x0 1", " x0 x1 1", " x1 x1 1"];
    expect(isConvex(stockModel(2, stoch, square))).toBe(true);
    expect(isConvex(stockModel(2, stoch, square, { probabilities: "as-written" }))).toBe(false);
  });
});

describe("the stage solver", () => {
  it("gives cuts that hold at every other state, by the quick way and the careful one alike", async () => {
    const statuses = new Set();
    const solver = new StageSolver();
    for (const seed of range(40)) {
      const model = modelOfTree(randomTree(seed, { bounded: true }));
      const stage = stagePrograms(model).at(-1);
      const outcomes = new Lattice(model).outcomes(stage.index);
      outcomes.load(0);
      const { next } = dice(seed);
      const solved = [];
      solver.load(stage, [], 0);
      for (const k of range(6)) {
        const state = Float64Array.from(stage.incoming, () => 10 * next() - 4);
        solver.moveTo(state);
        const status =
          (k % 2 && solver.solveQuickly(outcomes.values)) || (await solver.solveCarefully(outcomes.values));
        const gradient = new Float64Array(state.length);
        if (status === "optimal") solver.addGradient(gradient, 1);
        const cut = status === "optimal" ? cutThrough(state, solver.value, gradient) : solver.obstacle().cut;
        if (status === "optimal") expectClose(solver.cost, solver.value, 1e-9);
        else expect(heightAt(cut, state)).toBeGreaterThan(0);
        solved.push({ state, status, cut, value: solver.value });
        statuses.add(status);
      }
      for (const { state, value } of solved.filter(({ status }) => status === "optimal")) {
        for (const { cut, status } of solved) {
          expect(heightAt(cut, state)).toBeLessThanOrEqual((status === "optimal" ? value : 0) + 1e-7);
        }
      }
    }
    expect(statuses).toEqual(new Set(["optimal", "infeasible"]));
  });
});
