import { InputError } from "../../../shared/model/errors.ts";
import type { Program } from "../../../shared/model/model.ts";

/** Names are made up, because those of the source may hold blanks, which not every reader takes. */
export const columnName = (column: number): string => `C${column}`;
export const rowName = (row: number): string => `R${row}`;
export const OBJECTIVE = "OBJ";

/** What MPS readers take for infinity. */
const HUGE = 1e30;

/** Fields start where the fixed format has them, so a reader that guesses the format is right either way. */
export function dataLine(code: string, first: string, second: string, value: number): string {
  return ` ${code.padEnd(2)} ${first.padEnd(8)}  ${second.padEnd(8)}  ${Math.max(-HUGE, Math.min(HUGE, value))}`;
}

const marker = (kind: string): string => `    MARKER    'MARKER'                 '${kind}'`;

function rowType({ rowLower, rowUpper }: Program, row: number): "E" | "G" | "L" {
  if (rowLower[row] === rowUpper[row]) return "E";
  return Number.isFinite(rowLower[row]) ? "G" : "L";
}

export function rightHandSide(program: Program, row: number): number {
  return rowType(program, row) === "L" ? program.rowUpper[row] : program.rowLower[row];
}

/** A linear or mixed-integer program as MPS, with every digit of its numbers. */
export function* mpsLines(program: Program): Generator<string> {
  if (program.hessian) throw new InputError("only linear objectives are written for the peers");
  const { matrix, cost, rowLower, rowUpper, integer } = program;
  yield* ["NAME          BENCH", "ROWS", ` N  ${OBJECTIVE}`];
  for (let i = 0; i < matrix.rows; i++) yield ` ${rowType(program, i)}  ${rowName(i)}`;

  yield "COLUMNS";
  for (let j = 0; j < matrix.columns; j++) {
    if (integer?.[j] && !integer[j - 1]) yield marker("INTORG");
    const name = columnName(j);
    const [from, to] = [matrix.starts[j], matrix.starts[j + 1]];
    // A column exists only if some line names it.
    if (cost[j] !== 0 || from === to) yield dataLine("", name, OBJECTIVE, cost[j]);
    for (let k = from; k < to; k++) yield dataLine("", name, rowName(matrix.indices[k]), matrix.values[k]);
    if (integer?.[j] && !integer[j + 1]) yield marker("INTEND");
  }

  yield "RHS";
  if (program.offset !== 0) yield dataLine("", "RHS", OBJECTIVE, -program.offset);
  for (let i = 0; i < matrix.rows; i++) {
    const value = rightHandSide(program, i);
    if (value !== 0) yield dataLine("", "RHS", rowName(i), value);
  }

  const ranges = rowUpper.map((upper, i) => (Number.isFinite(upper - rowLower[i]) ? upper - rowLower[i] : 0));
  if (ranges.some((range) => range !== 0)) yield "RANGES";
  for (let i = 0; i < matrix.rows; i++) if (ranges[i] !== 0) yield dataLine("", "RANGE", rowName(i), ranges[i]);

  yield "BOUNDS";
  yield* boundLines(program);
  yield "ENDATA";
}

function* boundLines({ columnLower, columnUpper, integer }: Program): Generator<string> {
  for (let j = 0; j < columnLower.length; j++) {
    const [lower, upper] = [columnLower[j], columnUpper[j]];
    if (lower === -Infinity) yield ` ${upper === Infinity ? "FR" : "MI"} BOUND     ${columnName(j)}`;
    // Readers differ on what a negative upper bound does to a lower bound that is not given.
    else if (lower !== 0 || upper < 0) yield dataLine("LO", "BOUND", columnName(j), lower);
    if (upper !== Infinity) yield dataLine("UP", "BOUND", columnName(j), upper);
    // Some readers make an integer column binary if it has no bound.
    else if (integer?.[j] && lower > -Infinity) yield ` PL BOUND     ${columnName(j)}`;
  }
}
