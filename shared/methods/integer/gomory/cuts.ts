import { combine, product, type Row, roundDown, tighten, zeros } from "./rows.ts";
import { type Basis, firstFractional, type Vertex } from "./simplex.ts";

/** The u, times the determinant, for which uᵀM z is the first fractional one of gain·z, z₁, z₂, … */
function sourceOf(vertex: Vertex): readonly bigint[] {
  const { duals, inverse, determinant } = vertex.basis;
  if (vertex.gain % determinant !== 0n) return duals;
  const unknown = firstFractional(vertex);
  return inverse.map((column) => column[unknown]);
}

/** frac(u)ᵀM z ≤ ⌊frac(u)ᵀm⌋ for u = numerators / denominator. Its coefficients are whole, since those of uᵀM are. */
function fractionalCut(rows: readonly Row[], numerators: readonly bigint[], denominator: bigint): Row {
  const fractions = numerators.map((numerator) => ((numerator % denominator) + denominator) % denominator);
  return tighten(roundDown(combine(rows, fractions), denominator));
}

/** Cuts a fractional vertex off (Gomory, 1958). */
export function gomoryCut(vertex: Vertex): Row {
  return fractionalCut(vertex.basis.rows, sourceOf(vertex), vertex.basis.determinant);
}

/**
 * Cuts a scenario's fractional vertex off, and holds for every integer point of the master. The two bases together are
 * one of the extensive form, in which the source row has the multipliers w on the scenario's rows and −wᵀT M⁻¹ on the
 * master's.
 */
export function parametricCut(vertex: Vertex, master: Basis): Row {
  const { rows, determinant } = vertex.basis;
  const source = sourceOf(vertex);
  const { a } = combine(rows, source);
  const padding = zeros(rows.length);
  return fractionalCut(
    [...rows, ...master.rows.map((row) => ({ a: [...padding, ...row.a], b: row.b, home: row.home }))],
    [...source.map((w) => w * master.determinant), ...master.inverse.map((column) => -product(a, column, rows.length))],
    determinant * master.determinant,
  );
}
