import { describe, expect, it } from "vitest";
import { CHAIN, dense, fixture, parse, placeNames, refusal, scenarioTable } from "./support.ts";

const timed = (periods, core = CHAIN.core) => parse({ ...CHAIN, core, time: `NAME OTHER\n${periods}\nENDATA\n` });
const sizes = ({ stages }) =>
  stages.map(({ name, rows, columns }) => [name, rows.to - rows.from, columns.to - columns.from]);

describe("implicit periods", () => {
  it.each(["", "LP", "IP", "IMPLICIT", "2"])("follow the core's order after PERIODS %s", (word) => {
    expect(sizes(timed(`PERIODS ${word}\nX A ROOT\nZ F Stage 1`))).toEqual([
      ["ROOT", 2, 2],
      ["Stage 1", 1, 1],
    ]);
  });

  it.each([
    ["may start at the objective", "X COST ONE\n Y D TWO", 1],
    ["leave the first stage no rows after the objective", "X COST ONE\n Y A TWO", 0],
    ["leave the first stage no rows when both name one", "X A ONE\n Y A TWO", 0],
  ])("%s", (_, lines, rows) => {
    expect(sizes(timed(`PERIODS\n ${lines}`))).toEqual([
      ["ONE", rows, 1],
      ["TWO", 3 - rows, 2],
    ]);
  });

  it("put what precedes the first start into the first period, with a warning", () => {
    const model = timed("PERIODS\n Y D ONE\n Z F TWO");
    expect(sizes(model)).toEqual([
      ["ONE", 2, 2],
      ["TWO", 1, 1],
    ]);
    expect(model.warnings.at(-1)).toMatch(/^m.tim:3: rows and columns before/);
  });

  it("let a row reach back two stages, and drop zeros that look ahead", () => {
    const { core } = timed("PERIODS\n X A T1\n Y D T2\n Z F T3", CHAIN.core.replace(" X D 2", " X F 2\n Y A 0"));
    expect(dense(core.matrix)).toEqual([
      [1, 0, 0],
      [0, 4, 0],
      [2, 0, 6],
    ]);
  });

  it("may have blanks in names", () => {
    const core = `ROWS
 N  THE COST
 L  ROW 1
 L  ROW 2
COLUMNS
    COL 1     ROW 1     1.0
    COL 2     ROW 2     1.0
ENDATA`;
    const time = `PERIODS
    COL 1     ROW 1                    TERM 1
    COL 2     ROW 2                    TERM 2
ENDATA`;
    const stoch = `INDEP         DISCRETE
    COL 2     THE COST  4.0            TERM 2    1.0
BLOCKS        DISCRETE
 BL BLOCK 1   TERM 2    1.0
    COL 1     ROW 2     5.0
ENDATA`;
    const model = parse({ core, time, stoch });
    expect(sizes(model)).toEqual([
      ["TERM 1", 1, 1],
      ["TERM 2", 1, 1],
    ]);
    expect([placeNames(model), scenarioTable(model)]).toEqual([["cost COL 2", "matrix COL 1 ROW 2"], [[1, 4, 5]]]);
  });
});

describe("explicit periods", () => {
  it("put a fixed-format model into stage order", () => {
    const model = parse(fixture("dam"));
    expect(model).toMatchObject({
      name: "HIGH DAM",
      rowNames: ["LEVEL 1", "LEVEL 2", "LEVEL 3"],
      columnNames: ["FLOW 1", "KEEP 1", "FLOW 2", "KEEP 2", "FLOW 3"],
      warnings: [],
    });
    expect(dense(model.core.matrix)).toEqual([
      [1, 1, 0, 0, 0],
      [0, -1, 1, 1, 0],
      [0, 0, 0, -1, 1],
    ]);
    expect([...model.core.cost]).toEqual([-1, 0, -2, 0, -3]);
    expect([...model.core.rowLower]).toEqual([11, 4, 2]);
    expect([...model.core.columnUpper]).toEqual([Infinity, 9, Infinity, Infinity, 8]);
    expect(placeNames(model)).toEqual(["rhs LEVEL 2", "rhs LEVEL 3", "upper FLOW 3", "cost FLOW 3"]);
    expect(scenarioTable(model)).toEqual([
      [0.3, 6, 5, 8, -3],
      [0.2, 6, 1, 7, -3],
      [0.5, 3, 5, 8, -4],
    ]);
  });

  it("keep the Hessian lower triangular, and a semi-continuous column's switch in its stage", () => {
    const core = CHAIN.core.replace("ENDATA", " LO BND Z 1\n SC BND Z 2\nQUADOBJ\n X Z 9\nENDATA");
    const model = timed("PERIODS EXPLICIT\n P\n Q\nROWS\n A Q\n D Q\n F P\nCOLUMNS\n X Q\n Y Q\n Z P", core);
    expect(model.columnNames).toEqual(["Z", "Z.on", "X", "Y"]);
    expect(sizes(model)).toEqual([
      ["P", 3, 2],
      ["Q", 2, 2],
    ]);
    expect(dense(model.core.hessian)[2]).toEqual([9, 0, 0, 0]);
  });
});

describe("refusals", () => {
  it.each([
    ["PERIODS\n X A T1\n Y F T2", /^m.cor:11: row "D" of period "T1" uses column "Y" of the later period "T2"$/],
    ["PERIODS\n X A T1\n W D T2", /^m.tim:4: unknown column "W"/],
    ["PERIODS\n X A T1\n Y D T1", /^m.tim:4: period "T1" is declared twice/],
    ["PERIODS\n X D T1\n Y A T2", /^m.tim:4: period "T2" starts at row "A", but .* after "D"/],
    ["PERIODS\n Y A T1\n X D T2", /^m.tim:4: period "T2" starts at column "X"/],
    ["PERIODS\n X A", /^m.tim:3: expected a period's first column/],
    ["PERIODS NETWORK", /^m.tim:2: PERIODS "NETWORK" is not supported/],
    ["PERIODS", /no periods/],
    ["PERIODS\n X A T1\nROWS", /^m.tim:4: a ROWS section needs PERIODS EXPLICIT/],
    ["PERIODS EXPLICIT\n P\nROWS\n A P", /these rows are in no period: "D", "F"/],
    ["PERIODS EXPLICIT\n P\nROWS\n A Q", /^m.tim:5: unknown period "Q"/],
    ["PERIODS EXPLICIT\n P\n Q\nROWS\n A P\n A Q", /^m.tim:7: row "A" is in two periods/],
  ])("explains %j", (periods, message) => {
    expect(refusal(() => timed(periods))).toMatch(message);
  });

  it("refuses a first period that starts at an objective listed after the second period's start", () => {
    const core = CHAIN.core.replace(" N COST\n", "").replace(" E F\n", " E F\n N COST\n");
    expect(refusal(() => timed("PERIODS\n X COST T1\n Y D T2", core))).toMatch(
      /starts at row "D", but .* after "COST"/,
    );
  });
});
