import { BASIC } from "../../subproblem/basis.ts";

/**
 * The basis of a stage with its cuts: two sets of bits by variable, as in a packed basis, and then the number of
 * variables. The cuts' rows are the last variables. A set of statuses has each one's two low bits there, and both for 4.
 */
export type Basis = Int32Array;

export function basisOfStatuses(statuses: Uint8Array): Basis {
  const words = (statuses.length + 31) >> 5;
  const basis = new Int32Array(2 * words + 1);
  for (let v = 0; v < statuses.length; v++) {
    const bits = Math.min(statuses[v], 3);
    basis[v >> 5] |= (bits & 1) << v;
    basis[words + (v >> 5)] |= (bits >> 1) << v;
  }
  basis[2 * words] = statuses.length;
  return basis;
}

/** Variables that the basis does not know are basic. Undefined if it knows too many. */
export function statusesOfBasis(basis: Basis, variables: number): Uint8Array | undefined {
  const [words, known] = [basis.length >> 1, basis[basis.length - 1]];
  if (!(known <= variables)) return undefined;
  const statuses = new Uint8Array(variables).fill(BASIC);
  for (let v = 0; v < known; v++) {
    const bits = ((basis[v >> 5] >> v) & 1) | (((basis[words + (v >> 5)] >> v) & 1) << 1);
    statuses[v] = bits === 3 ? 4 : bits;
  }
  return statuses;
}

/** The basis once some cuts are gone. `before` variables precede the cuts' rows. */
export function withoutCuts(basis: Basis, before: number, kept: readonly boolean[]): Basis {
  const statuses = statusesOfBasis(basis, before + kept.length);
  return statuses ? basisOfStatuses(statuses.filter((_, v) => v < before || kept[v - before])) : basis;
}
