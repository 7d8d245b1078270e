import { join } from "node:path";
import { expect, test } from "vitest";
import { CASES, selectCases } from "../../../scripts/bench/cases.ts";
import { bestOf, fastestOf, outcomeOf } from "../../../scripts/bench/peers/outcome.ts";
import { markdownOf } from "../../../scripts/bench/report.ts";

function judge(reports, { sign = 1, gap = 1e-6, ...process } = {}) {
  const output = reports.map((report) => `chatter\n@report ${JSON.stringify(report)}\n`).join("");
  const run = { seconds: 3, timedOut: false, ending: 0, output, errors: "", ...process };
  return outcomeOf(
    run,
    { path: "m", size: { scenarios: 8 }, sign },
    { limit: 10, gap, optimum: { lower: 100, upper: 100 } },
  );
}

const whole = { size: { scenarios: 8 } };

test("a peer counts only if it read the whole model and agrees", () => {
  expect(judge([whole, { objective: 100.00001 }])).toMatchObject({ status: "optimal", seconds: 3 });
  expect(judge([whole, { objective: -100 }], { sign: -1 }).status).toBe("optimal");
  expect(judge([whole, { objective: 100.01 }]).status).toBe("wrong");
  expect(judge([{ size: { scenarios: 0 } }, { objective: 100 }]).cause).toBe("it read 0 of 8 scenarios");
  expect(judge([{ objective: 100 }]).status).toBe("failed");
});

test("an answer may be worse than the optimum by the gap, but never better", () => {
  expect(judge([whole, { objective: 100.09 }], { gap: 1e-3 }).status).toBe("optimal");
  expect(judge([whole, { objective: 100.2 }], { gap: 1e-3 }).cause).toMatch(/further from the optimum/);
  expect(judge([whole, { objective: 99.95 }], { gap: 1e-3 }).cause).toMatch(/relaxed/);
});

test("a peer at its limit shows the gap that it left, unless that is false", () => {
  const stopped = (incumbent, bound) => judge([whole, { stopped: true, incumbent, bound }]);
  expect(stopped(125, 100)).toMatchObject({ status: "limit", seconds: 10, gap: 0.2 });
  expect(stopped(null, 90).gap).toBeNull();
  expect(stopped(125, 101).cause).toMatch(/bound cuts off/);
  expect(bestOf([stopped(null, 90), stopped(200, 100), stopped(125, 100), stopped(90, 80)]).gap).toBe(0.2);
  expect(bestOf([stopped(125, 100), judge([whole, { objective: 100 }])]).status).toBe("optimal");
});

test("a peer that is stopped or crashes says so", () => {
  expect(judge([whole], { timedOut: true })).toEqual({ status: "limit", seconds: 10, stillReading: false });
  expect(judge([], { timedOut: true }).stillReading).toBe(true);
  const errors = "Traceback:\nValueError: no good\nAbort\n";
  expect(judge([whole], { errors, ending: 1 }).cause).toBe("ValueError: no good (exit code 1)");
  const fromScip = "[/src/stat.c:68] ERROR: No memory\nMemoryError: SCIP\n";
  expect(judge([], { errors: fromScip, ending: 1 }).cause).toBe("ERROR: No memory (exit code 1)");
});

test("the time to beat is a lower bound only while no peer has finished", () => {
  const stopped = { peer: "A", status: "limit", seconds: 10 };
  const failed = { peer: "B", status: "failed", cause: "no" };
  const finished = { peer: "C", status: "optimal", seconds: 4 };
  expect(fastestOf([stopped, failed])).toEqual({ seconds: 10, atLeast: true });
  expect(fastestOf([stopped, finished, { ...stopped, seconds: 4 }])).toEqual({ seconds: 4, atLeast: false });
  expect(fastestOf([failed, { ...finished, status: "wrong" }])).toBeUndefined();
});

test("cases are chosen by name or by path", () => {
  expect(selectCases([], "all")).toHaveLength(CASES.length);
  expect(selectCases(["ssn", "my/model:27"], "all")).toMatchObject([
    { path: join("all", "sampling/ssn"), sample: 1000 },
    { path: "my/model", sample: 27 },
  ]);
  expect(() => selectCases(["ssn"], undefined)).toThrow("HEDGEROW_INSTANCES");
});

test("the tables give ratios, and the cause where a peer cannot run", () => {
  const measured = (name, sample, threads, seconds, peers?) => ({
    case: { name, path: "m", sample, threads },
    gap: 1e-6,
    hedgerow: {
      seconds,
      runs: [seconds],
      peakMebibytes: 90,
      result: { status: "optimal", objective: 1, rounds: 2, scenarios: sample },
    },
    peers,
    failures: [],
  });
  const peers = [
    { peer: "A", status: "limit", seconds: 120, gap: 0.08 },
    { peer: "B", status: "failed", cause: "it crashed" },
  ];
  const text = markdownOf({
    command: "npm run bench",
    machine: { processor: "P", cores: 2, gibibytes: 8 },
    versions: {},
    measurements: [measured("small", 10, 2, 2, peers), measured("large", 100, 2, 10), measured("one", 100, 1, 18)],
  });
  expect(text).toContain("| small | 10 | 1e-6 | 2.00 s | > 120 s (gap 8.00%) | cannot run | at least 60.0× |");
  expect(text).toContain("- B cannot run small: it crashed.");
  expect(text).toContain("| large | 10 → 100 | 2.00 s → 10.0 s | 90 → 90 MiB | 10.0× | 5.00× |");
  expect(text).toContain("| large | 18.0 s | 10.0 s | 1.80× |");
});
