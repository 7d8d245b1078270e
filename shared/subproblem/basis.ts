/**
 * A basis comes in two forms. As statuses, which HiGHS uses too, it has a byte for each column and then each row.
 * Packed, as the engine holds it, it is two bit sets: the basic variables, and those at their upper bound.
 */
export const AT_LOWER = 0;
export const BASIC = 1;
export const AT_UPPER = 2;

export const packedLength = (variables: number): number => 2 * ((variables + 31) >> 5);

/** The engine's logical variable is minus the row's activity, so its bounds are the other way round. */
export function packBasis(statuses: Uint8Array, columns: number): Int32Array {
  const packed = new Int32Array(packedLength(statuses.length));
  const half = packed.length / 2;
  for (let v = 0; v < statuses.length; v++) {
    if (statuses[v] === BASIC) packed[v >> 5] |= 1 << v;
    else if (statuses[v] === (v < columns ? AT_UPPER : AT_LOWER)) packed[half + (v >> 5)] |= 1 << v;
  }
  return packed;
}

export function unpackBasis(packed: Int32Array, columns: number, rows: number): Uint8Array {
  const statuses = new Uint8Array(columns + rows);
  const half = packed.length / 2;
  for (let v = 0; v < statuses.length; v++) {
    const atUpper = ((packed[half + (v >> 5)] >> v) & 1) === (v < columns ? 1 : 0);
    statuses[v] = (packed[v >> 5] >> v) & 1 ? BASIC : atUpper ? AT_UPPER : AT_LOWER;
  }
  return statuses;
}
