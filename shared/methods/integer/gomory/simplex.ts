import { combine, product, type Row, zeros } from "./rows.ts";

/**
 * The tight rows M z ≤ m of a vertex, one for each unknown, with M⁻¹ kept free of fractions (Edmonds, 1967).
 * The vertex is the lexicographically largest (gain·z, z₁, z₂, …) that these rows allow.
 */
export interface Basis {
  readonly rows: readonly Row[];
  /** Column k of M⁻¹, times the determinant. */
  readonly inverse: readonly (readonly bigint[])[];
  /** gainᵀM⁻¹, times the determinant. */
  readonly duals: readonly bigint[];
  /** Positive. */
  readonly determinant: bigint;
}

export interface Vertex {
  readonly basis: Basis;
  /** z, times the determinant. */
  readonly numerators: readonly bigint[];
  /** gain·z, times the determinant. */
  readonly gain: bigint;
}

/** A row without the unknowns that follows from the others, and that the parameters violate. */
export interface Contradiction {
  readonly proof: Row;
}

export interface Box {
  readonly lower: readonly Row[];
  readonly upper: readonly Row[];
}

/** The best corner of the box. */
export function cornerBasis(gain: readonly bigint[], { lower, upper }: Box): Basis {
  const signs = gain.map((entry) => (entry < 0n ? -1n : 1n));
  return {
    rows: signs.map((sign, j) => (sign < 0n ? lower : upper)[j]),
    inverse: signs.map((sign, j) => zeros(gain.length).with(j, sign)),
    duals: signs.map((sign, j) => sign * gain[j]),
    determinant: 1n,
  };
}

/** A row with the parameters moved to its right side. */
interface Side {
  readonly row: Row;
  readonly limit: bigint;
  /** Of the unknowns' coefficients. It only guides the choice of a pivot. */
  readonly norm: number;
}

/**
 * The lexicographic dual simplex method in exact arithmetic, for programs in the first columns of their rows; the
 * others are parameters with given values. Each pivot lowers the vertex lexicographically, so it cannot cycle.
 */
export class Simplex {
  #basis: Basis;
  readonly #parameters: readonly bigint[];
  /** The right sides of the basis's rows. */
  readonly #limits: bigint[];
  readonly #sides: Side[];

  /** The rows of `start` belong to the program as well. */
  constructor(start: Basis, rows: readonly Row[], parameters: readonly bigint[] = []) {
    this.#basis = start;
    this.#parameters = parameters;
    this.#sides = [...start.rows, ...rows].map((row) => this.#sideOf(row));
    this.#limits = start.rows.map((_, k) => this.#sides[k].limit);
  }

  add(row: Row): void {
    this.#sides.push(this.#sideOf(row));
  }

  solve(): Vertex | Contradiction {
    for (;;) {
      const vertex = this.#vertex();
      const entering = this.#mostViolated(vertex);
      if (!entering) return vertex;
      // The entering row as a combination of the tight ones.
      const shares = this.#basis.inverse.map((column) => product(entering.row.a, column));
      const leaving = this.#ratioTest(shares);
      if (leaving < 0) return this.#contradiction(entering.row, shares);
      this.#pivot(entering, leaving, shares);
    }
  }

  #sideOf(row: Row): Side {
    const unknowns = this.#basis.rows.length;
    let squares = 0;
    for (let j = 0; j < unknowns; j++) squares += Number(row.a[j]) ** 2;
    return { row, limit: row.b - product(row.a, this.#parameters, unknowns), norm: Math.sqrt(squares) };
  }

  #vertex(): Vertex {
    const basis = this.#basis;
    const numerators = zeros(basis.rows.length);
    this.#limits.forEach((limit, k) => {
      const column = basis.inverse[k];
      if (limit !== 0n) for (let j = 0; j < column.length; j++) numerators[j] += limit * column[j];
    });
    return { basis, numerators, gain: product(basis.duals, this.#limits) };
  }

  #mostViolated({ basis, numerators }: Vertex): Side | undefined {
    let worst: Side | undefined;
    let furthest = 0;
    for (const side of this.#sides) {
      const excess = product(side.row.a, numerators) - side.limit * basis.determinant;
      if (excess <= 0n) continue;
      const distance = Number(excess) / side.norm;
      if (!worst || distance > furthest) [worst, furthest] = [side, distance];
    }
    return worst;
  }

  /** The k with the lexicographically least (dual, column of the inverse) / share among positive shares, or −1. */
  #ratioTest(shares: readonly bigint[]): number {
    const { duals, inverse } = this.#basis;
    let best = -1;
    shares.forEach((share, k) => {
      if (share <= 0n) return;
      let order = best < 0 ? -1n : duals[k] * shares[best] - duals[best] * share;
      for (let j = 0; order === 0n; j++) order = inverse[k][j] * shares[best] - inverse[best][j] * share;
      if (order < 0n) best = k;
    });
    return best;
  }

  #pivot({ row, limit }: Side, leaving: number, shares: readonly bigint[]): void {
    const { rows, inverse, duals, determinant } = this.#basis;
    const pivot = shares[leaving];
    const stays = (k: number): boolean => k === leaving || (shares[k] === 0n && pivot === determinant);
    // The division leaves no remainder.
    const eliminate = (own: bigint, other: bigint, k: number): bigint =>
      (own * pivot - other * shares[k]) / determinant;
    this.#basis = {
      rows: rows.with(leaving, row),
      inverse: inverse.map((column, k) =>
        stays(k) ? column : column.map((entry, j) => eliminate(entry, inverse[leaving][j], k)),
      ),
      duals: duals.map((dual, k) => (stays(k) ? dual : eliminate(dual, duals[leaving], k))),
      determinant: pivot,
    };
    this.#limits[leaving] = limit;
  }

  #contradiction(violated: Row, shares: readonly bigint[]): Contradiction {
    const rows = [violated, ...this.#basis.rows];
    const multipliers = [this.#basis.determinant, ...shares.map((share) => -share)];
    const used = rows.filter((_, k) => multipliers[k] !== 0n);
    const culprits = used.every((row) => row.culprits) ? used.flatMap((row) => row.culprits ?? []) : undefined;
    return { proof: { ...combine(rows, multipliers), ...(culprits && { culprits }) } };
  }
}

/** The first unknown that is not whole, or −1. */
export function firstFractional({ basis, numerators }: Vertex): number {
  return numerators.findIndex((numerator) => numerator % basis.determinant !== 0n);
}
