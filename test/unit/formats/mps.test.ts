import { describe, expect, it } from "vitest";
import { dense, mps, refusal } from "./support.ts";

/** Further sections start on line 9. */
const text = (sections = "", head = "NAME SMALL") =>
  `${head}\nROWS\n N COST\n L R\nCOLUMNS\n X COST 1 R 2\n Y COST 3 R 4\n*\n${sections}\nENDATA\n`;
const small = (sections?, head?) => mps(text(sections, head));

describe("rows and columns", () => {
  it("reads a late objective, scattered columns, and empty sections", () => {
    const model = mps(`NAME SCATTERED FREE
ROWS
 G R1
 N COST
 N OTHER
 E R2
COLUMNS
 X R1 1 OTHER 9
 flow[0][1,2](0) R2 -16. COST .150000E+02
 X R2 2.5D-1
 1 R1 +3 $ a remark
RHS
RANGES
BOUNDS
ENDATA`);
    expect(model).toMatchObject({
      name: "SCATTERED",
      rowNames: ["R1", "R2"],
      columnNames: ["X", "flow[0][1,2](0)", "1"],
    });
    expect(dense(model.core.matrix)).toEqual([
      [1, 0, 3],
      [0.25, -16, 0],
    ]);
    expect([...model.core.cost]).toEqual([0, 15, 0]);
    expect(model.warnings).toEqual(['m.mps:5: the objective is "COST"; other rows of type N are dropped']);
  });

  it("tells headers from data without indentation, even where names are keywords", () => {
    const { core, columnNames } = mps(
      "ROWS\nN COST\nL RHS\nL DEMAND\nCOLUMNS\nNAME RHS 1\nSOS DEMAND 2\nRHS RIGHT\nRHS RHS 5\nDEMAND 6\nENDATA",
    );
    expect([columnNames, [...core.rowUpper]]).toEqual([
      ["NAME", "SOS"],
      [5, 6],
    ]);
  });

  it("takes an indented asterisk as the start of a name, unless it stands alone", () => {
    expect(small(" *Z R 1\n * a remark").columnNames).toEqual(["X", "Y", "*Z"]);
  });

  it("marks integers, and warns of those without bounds", () => {
    const { core, warnings } = small(
      " M 'MARKER' 'INTORG'\n I R 1\n J R 1\n M MARKER INTEND\n Z R 1\nBOUNDS\n UP B J 5",
    );
    expect([...core.integer]).toEqual([0, 0, 1, 1, 0]);
    expect([...core.columnUpper.subarray(2, 4)]).toEqual([Infinity, 5]);
    expect(warnings).toEqual([expect.stringMatching(/^m.mps:10: .*binary: "I"$/)]);
  });
});

describe("the objective", () => {
  it.each(["OBJSENSE\n MAX", "OBJSENSE MAXIMIZE", "NAME A\nobjsense\nmax", "OBJSENSE MAX\nNAME A B"])(
    "is negated after %j",
    (head) => {
      const { sense, core } = small("RHS\n RHS COST -7\nQUADOBJ\n X X -2", head);
      expect([sense, core.offset, ...core.cost, ...core.hessian.values]).toEqual([-1, -7, -1, -3, 2]);
    },
  );

  it("has minus its right-hand side as its constant", () => {
    expect(small("RHS\n RHS COST -7", "OBJSENSE\n MIN")).toMatchObject({ sense: 1, core: { offset: 7 } });
  });

  it("is the row that OBJNAME names", () => {
    expect([...mps("OBJNAME\n B\nROWS\n N A\n N B\nCOLUMNS\n X A 1 B 2\nENDATA").core.cost]).toEqual([2]);
  });

  it("warns when it is missing, or its sense is only in a comment", () => {
    expect(mps("ROWS\n L A\nCOLUMNS\n X A 1\nENDATA").warnings[0]).toMatch(/objective is zero/);
    expect(small("", "*SENSE:Maximize").warnings[0]).toMatch(/is minimized/);
  });

  it.each(["QUADOBJ\n X X 4\n X Y 1", "QUADOBJ\n Y X 1\n X X 4", "QMATRIX\n X X 4\n X Y 1\n Y X 1"])(
    "gets one lower triangle from %j",
    (section) => {
      expect(dense(small(section).core.hessian)).toEqual([
        [4, 0],
        [1, 0],
      ]);
    },
  );
});

describe("right-hand sides", () => {
  it.each([
    ["L", 10, 3, 7, 10],
    ["L", 10, -3, 7, 10],
    ["G", 10, -3, 10, 13],
    ["E", 10, 3, 10, 13],
    ["E", 10, -3, 7, 10],
    ["E", 10, 1e30, 10, Infinity],
    ["L", 10, 0, 10, 10],
  ])("a row of type %s at %d with range %d is [%d, %d]", (type, rhs, range, lower, upper) => {
    const { core } = mps(text(`RHS\n R ${rhs}\nRANGES\n RNG R ${range}`).replace(" L R", ` ${type} R`));
    expect([...core.rowLower, ...core.rowUpper]).toEqual([lower, upper]);
  });

  it("are infinite from 1e20", () => {
    const { core } = small("RHS\n RHS R 1e20");
    expect([...core.rowLower, ...core.rowUpper]).toEqual([-Infinity, Infinity]);
  });

  it("come from every set, with a warning", () => {
    const { core, warnings } = small("RHS\n ONE R 4\n TWO COST 2");
    expect([core.rowUpper[0], core.offset]).toEqual([4, -2]);
    expect(warnings).toEqual([expect.stringMatching(/^m.mps:11: "TWO" is a second RHS set/)]);
  });
});

describe("bounds", () => {
  it.each([
    ["UP B X 4", 0, 4, 0],
    ["UP X 4", 0, 4, 0],
    ["LO B X -4", -4, Infinity, 0],
    ["LO B X -1e30", -Infinity, Infinity, 0],
    ["LO B X -Inf", -Infinity, Infinity, 0],
    ["FX B X 4", 4, 4, 0],
    ["FR B X", -Infinity, Infinity, 0],
    ["FR X", -Infinity, Infinity, 0],
    ["UP ONE X 4\n MI TWO X", -Infinity, 4, 0],
    ["UP B X -4\n LO B X -6", -6, -4, 0],
    ["PL B X", 0, Infinity, 0],
    ["BV B X", 0, 1, 1],
    ["BV B X 1.0", 0, 1, 1],
    ["BV X 1", 0, 1, 1],
    ["LI B X 2", 2, Infinity, 1],
    ["UI B X 1e+30", 0, Infinity, 1],
    ["SC B X 5", 0, 5, 0],
    ["SI B X 5", 0, 5, 1],
  ])("%j gives [%d, %d]", (line, lower, upper, integer) => {
    const { core, warnings } = small(`BOUNDS\n ${line}`);
    expect([core.columnLower[0], core.columnUpper[0], core.integer?.[0] ?? 0]).toEqual([lower, upper, integer]);
    expect(warnings).toEqual([]);
  });

  it.each([
    ["UP B X -4", -Infinity, -4, /negative upper bound.*"X"/],
    ["UP ONE X 4\n UP TWO X 5", 0, 5, /was 4; the later 5 replaces it/],
  ])("%j is read with a warning", (line, lower, upper, warning) => {
    const { core, warnings } = small(`BOUNDS\n ${line}`);
    expect([core.columnLower[0], core.columnUpper[0], warnings]).toEqual([
      lower,
      upper,
      [expect.stringMatching(warning)],
    ]);
  });

  it("switches a semi-continuous column with a binary one", () => {
    const { core, columnNames, rowNames, warnings } = small("BOUNDS\n SC B X 5\n LO B X 2");
    expect([columnNames, rowNames]).toEqual([
      ["X", "Y", "X.on"],
      ["R", "X.lower", "X.upper"],
    ]);
    expect(dense(core.matrix).slice(1)).toEqual([
      [1, 0, -2],
      [1, 0, -5],
    ]);
    expect([...core.rowLower, ...core.rowUpper]).toEqual([-Infinity, 0, -Infinity, 0, Infinity, 0]);
    expect([...core.columnLower, ...core.columnUpper, ...core.integer]).toEqual([0, 0, 0, 5, Infinity, 1, 0, 0, 1]);
    expect(warnings).toEqual([expect.stringMatching(/semi-continuous.*"X"/)]);
  });
});

describe("refusals", () => {
  it.each(["QCMATRIX R", "SOS", "QSECTION COST", "INDICATORS", "NODES", "ARCS", "CSECTION K 0.0 QUAD", "LAZYCONS"])(
    "names the section %s",
    (header) => {
      expect(refusal(() => small(header))).toBe(`m.mps:9: the ${header.split(" ")[0]} section is not supported`);
    },
  );

  it.each([
    ["WEIGHTS", /:9: .*"WEIGHTS", which is not a known section/],
    [" Z Q 1", /:9: unknown row "Q"$/],
    [" Z r 1", /case-sensitive: there is "R"/],
    [" Z R 1,5", /:9: "1,5" is not a number; write a decimal point/],
    [" Z R 0x10", /:9: "0x10" is not a number/],
    [" Z R NaN", /:9: "NaN" is not a number/],
    [" Z R 1e20", /:9: a matrix entry must be below 1e20/],
    [" Z COST -inf", /:9: a cost must be below 1e20/],
    [" Z R", /:9: expected a column and one or two pairs/],
    [" X R 2", /:9: the entry of column "X" in row "R" is given twice/],
    [" X COST 1", /:9: the cost of column "X" is given twice/],
    [" S1 SET 'MARKER' 'SOSORG'", /:9: the marker "SOSORG" is not supported/],
    ["ROWS\n G R", /:10: row "R" is declared twice/],
    ["ROWS\n Q S", /:10: expected a row type/],
    ["RHS\nRHS Q 1", /:10: unknown row "Q"/],
    ["RHS\nRHS R", /:10: a number is missing/],
    ["RHS\n ONE R 1\n TWO R 2", /:11: row "R" is given two right-hand sides, 1 and 2/],
    ["RANGES\n ONE R 1\n TWO R 2", /:11: row "R" is given two ranges/],
    ["RANGES\n RNG COST 1", /:10: the objective "COST" cannot have a range/],
    ["RHS\n RHS R -1e30", /:10: row "R" cannot be met/],
    ["BOUNDS\n XX B X 1", /:10: expected a bound type/],
    ["BOUNDS\n UP B Z 1", /:10: unknown column "Z"/],
    ["BOUNDS\n UP B X", /:10: a number is missing/],
    ["BOUNDS\n LO B X 1e30", /:10: column "X" cannot have Infinity as its lower bound/],
    ["BOUNDS\n LO B X 1\n SC B X 1e30", /:11: the semi-continuous \(SC\) column "X" is not supported/],
    ["BOUNDS\n SC B X 0", /:10: the semi-continuous/],
    ["QUADOBJ\n X Y 1\n Y X 1", /:11: .* is given twice; QUADOBJ takes one triangle/],
    ["QMATRIX\n X Y 1", /:10: QMATRIX is not symmetric in "X" and "Y"/],
    ["QMATRIX\nQUADOBJ", /:10: there is already a QMATRIX section/],
    ["OBJSENSE\n UP", /:10: OBJSENSE must be MIN or MAX/],
    ["OBJSENSE", /:10: OBJSENSE has no value/],
    ["ENDATA\nQUADOBJ", /:10: "QUADOBJ" follows ENDATA/],
  ])("explains %j", (sections, message) => {
    expect(refusal(() => small(sections))).toMatch(message);
  });

  it("shortens and escapes what it quotes", () => {
    expect(refusal(() => small(` Z \x1b[2J${"a".repeat(500)} 1`))).toBe(
      `m.mps:9: unknown row "\\u{1b}[2J${"a".repeat(56)}…"`,
    );
  });
});
