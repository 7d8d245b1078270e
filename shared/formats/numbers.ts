/** MPS files write infinity as a large number. */
export const INFINITE_MAGNITUDE = 1e20;

const FORTRAN_DOUBLE = /^[+-]?(\d+(\.\d*)?|\.\d+)d[+-]?\d+$/i;
const INFINITY_WORD = /^[+-]?inf(inity)?$/i;

/** A decimal number, with an exponent in E or D, or a word for infinity. NaN for anything else. */
export function parseNumber(field: string | undefined): number {
  if (!field) return Number.NaN;
  const value = Number(field);
  // Number() also takes 0x10, 0o7 and 0b1. Adding 0 turns −0 into 0.
  if (!Number.isNaN(value)) return field[0] === "0" && /^0[xob]/i.test(field) ? Number.NaN : value + 0;
  if (FORTRAN_DOUBLE.test(field)) return Number(field.replace(/d/i, "e")) + 0;
  if (INFINITY_WORD.test(field)) return field[0] === "-" ? -Infinity : Infinity;
  return Number.NaN;
}

export function isNumber(field: string | undefined): boolean {
  return !Number.isNaN(parseNumber(field));
}

export function roundToInfinity(value: number): number {
  return Math.abs(value) >= INFINITE_MAGNITUDE ? value * Infinity : value;
}
