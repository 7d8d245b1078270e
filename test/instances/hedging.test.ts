import { describe, expect, it } from "vitest";
import { evaluate, readModel, solve } from "../../shared/index.ts";
import { instancePath } from "../support/instances.ts";
import { expectClose } from "../support/oracle.ts";

const CASES = [
  { path: "pysp/farmer", optimum: -108390, gap: 1e-4 },
  { path: "lands/lands", optimum: 381.8533333, gap: 1e-4 },
  { path: "sd/pgp2", optimum: 447.3243787, gap: 1e-4 },
  { path: "sgpf/sgpf5y3", optimum: -3027.6035, gap: 1e-4 },
  { path: "lands/lands_3stage_dep", optimum: 722.5836667, gap: 1e-6 },
  { path: "watson/wati_10_16", optimum: -2158.751929, gap: 1e-4 },
  { path: "textbook/farmer_int", optimum: -108389.9994043, gap: 1e-4 },
  { path: "sslp/sslp_5_25_50", optimum: -121.6, gap: 0.01 },
  { path: "dcap/dcap233_200", optimum: 1834.5654, gap: 0.01 },
  { path: "sslp/sslp_15_45_15", optimum: -253.6, gap: 0.01, isDearToEvaluate: true },
];

describe("progressive-hedging with default options", () => {
  it.each(CASES)("closes $path to $gap, with its bound on the right side in every round", async (instance) => {
    const { path, optimum, gap, isDearToEvaluate } = instance;
    const model = await readModel(instancePath(path));
    const rounds = [];
    const onProgress = (progress) => rounds.push(progress);
    const result = await solve(model, { method: "progressive-hedging", gap, threads: 1, maxRounds: 200, onProgress });
    expect(result.status, result.message).toBe("optimal");
    expect(result.gap).toBeLessThanOrEqual(gap);
    const slack = 1e-7 * Math.abs(optimum);
    for (const { objective, bound } of rounds) {
      expect(bound).toBeLessThanOrEqual(optimum + slack);
      expect(objective ?? Infinity).toBeGreaterThanOrEqual(optimum - slack);
    }
    if (isDearToEvaluate) return;
    const check = await evaluate(model, result.firstStage, { threads: 1 });
    expectClose(check.objective, result.objective, gap);
  });
});
