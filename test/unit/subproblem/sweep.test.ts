import { afterEach, describe, expect, it, vi } from "vitest";
import { readModel, solve } from "../../../shared/index.ts";
import { dot } from "../../../shared/linalg/dense.ts";
import { Scenarios } from "../../../shared/model/scenarios.ts";
import { SecondStage } from "../../../shared/model/second-stage.ts";
import { BatchEngine } from "../../../shared/subproblem/batch-engine.ts";
import { Engine, VERDICTS } from "../../../shared/subproblem/engine.ts";
import { HighsBinding } from "../../../shared/subproblem/highs.ts";
import { solveProgram } from "../../../shared/subproblem/solve-program.ts";
import { Sweeper } from "../../../shared/subproblem/sweep.ts";
import { expectClose } from "../../support/oracle.ts";
import { dice, randomModel, range } from "../../support/random-models.ts";

const never = () => false;
afterEach(() => vi.restoreAllMocks());

async function byHighs(model, x) {
  const scenarios = new Scenarios(model);
  const stage = new SecondStage(model);
  const truth = { value: 0, infeasible: 0, unbounded: false };
  for (const scenario of range(scenarios.count)) {
    const probability = scenarios.load(scenario);
    stage.set(scenarios.values);
    const solution = await solveProgram(stage.at(x), { describe: () => "a scenario" });
    if (solution.status === "optimal") truth.value += probability * solution.objective;
    if (solution.status === "infeasible") truth.infeasible++;
    if (solution.status === "unbounded" && probability > 0) truth.unbounded = true;
  }
  return truth;
}

describe("a sweep", () => {
  it.each(range(60))("of random model %i matches HiGHS, and its cuts hold at the other points", async (seed) => {
    const model = randomModel(seed, { size: 3 });
    const sweeper = new Sweeper(model);
    const span = { from: 0, to: new Scenarios(model).count };
    const start = seed % 2 ? { bases: new Int32Array(span.to * sweeper.basisLength) } : {};
    const { next } = dice(seed);
    const points = [];
    for (const _ of range(4)) {
      const x = Float64Array.from(range(model.stages[0].columns.to), () => 4 * next());
      const [sweep] = (await sweeper.sweep([span], { kind: "point", x }, start, never)).sweeps;
      const truth = await byHighs(model, x);
      expect(sweep.infeasibleScenarios).toBe(truth.infeasible);
      expect(sweep.unbounded !== undefined).toBe(truth.unbounded);
      expectClose(sweep.value, truth.value, 1e-8);
      points.push({ x, sweep });
    }
    const at = (cut, x) => cut.intercept + dot(cut.gradient, x);
    const feasible = points.filter(({ sweep }) => !sweep.feasibilityCut && !sweep.unbounded);
    for (const { x, sweep } of points) {
      if (sweep.feasibilityCut) expect(at(sweep.feasibilityCut, x)).toBeGreaterThan(0);
      for (const other of sweep.unbounded ? [] : feasible) {
        if (sweep.feasibilityCut) expect(at(sweep.feasibilityCut, other.x)).toBeLessThan(1e-7);
        else expect(at(sweep.cut, other.x)).toBeLessThan(other.sweep.value + 1e-7);
      }
    }
  });

  it("needs no pivot where each scenario has its own basis, and no more memory", async () => {
    const model = await readModel("examples/farmer");
    const sweeper = new Sweeper(model);
    const memories = vi.spyOn(BatchEngine.prototype, "begin");
    const start = { bases: new Int32Array(3 * sweeper.basisLength) };
    const sweep = () =>
      sweeper.sweep([{ from: 0, to: 3 }], { kind: "point", x: Float64Array.of(170, 80, 250) }, start, never);
    expect((await sweep()).pivots).toBeGreaterThan(0);
    const { memory } = memories.mock.contexts[0].engine.wasm;
    const bytes = memory.buffer.byteLength;
    for (const _ of range(5000)) expect((await sweep()).pivots).toBe(0);
    expect(memory.buffer.byteLength).toBe(bytes);
  });
});

describe("when the engine is in doubt", () => {
  const doubt = () => {
    const { solve: real } = BatchEngine.prototype;
    let calls = 0;
    vi.spyOn(BatchEngine.prototype, "solve").mockImplementation(function (...args) {
      return calls++ % 2 ? "doubtful" : real.apply(this, args);
    });
    vi.spyOn(Engine.prototype, "solveInSlices").mockResolvedValue(VERDICTS.indexOf("doubtful"));
  };

  it.each(range(40))("HiGHS takes over, and random model %i has the same answer", async (seed) => {
    const model = randomModel(seed, { size: 2 });
    const truth = await solve(model, { method: "extensive" });
    doubt();
    const result = await solve(model, { method: "l-shaped", threads: 1 });
    expect(result.status, result.message).toBe(truth.status);
    if (truth.status === "optimal") expectClose(result.objective, truth.objective);
  });

  it("and HiGHS fails too, the run fails with the scenario, its program and the best decision", async () => {
    const onProgress = ({ objective }) => {
      if (objective === null) return;
      doubt();
      vi.spyOn(HighsBinding.prototype, "run").mockReturnValue({ verdict: "trouble", detail: "status unknown" });
    };
    const result = await solve(await readModel("examples/farmer"), { threads: 1, onProgress });
    expect(result).toMatchObject({ status: "failed", message: expect.stringContaining("scenario average") });
    expect(result.subproblem).toMatch(/ROWS[\s\S]*COLUMNS[\s\S]*ENDATA/);
    expectClose(result.objective, -107240);
  });
});
