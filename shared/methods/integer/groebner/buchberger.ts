import { addMultiple, COST, type Move, timesWithin } from "./lattice.ts";

/** Buchberger's algorithm under way, as plain data. A binomial is a vector whose positive part leads. */
export interface Completion {
  /** No leading term divides another. */
  basis: Move[];
  /** The generators and S-vectors that are yet to be reduced, in classes of rising length. */
  pending: Move[][];
  reductions: number;
}

export function newCompletion(generators: readonly Move[]): Completion {
  const completion = { basis: [], pending: [], reductions: 0 };
  for (const generator of generators) postpone(completion, [...generator]);
  return completion;
}

/** Reduces up to `count` pending vectors. Says whether the basis is complete, and then leaves it reduced. */
export function complete(completion: Completion, count: number): boolean {
  for (let done = 0; done < count; done++) {
    const vector = completion.pending.find((vectors) => vectors.length > 0)?.pop();
    if (!vector) {
      for (const move of completion.basis) reducePart(move, -1, completion.basis);
      return true;
    }
    completion.reductions++;
    if (!reduce(vector, completion.basis)) continue;
    for (const partner of partnersOf(vector, completion.basis)) {
      const difference = vector.map((entry, i) => entry - partner[i]);
      postpone(completion, difference);
    }
    completion.basis = [...completion.basis.filter((move) => timesWithin(vector, move, 1) === 0), vector];
  }
  return false;
}

/** Brings a vector to its normal form, in place. Says whether anything is left. */
export function reduce(vector: Move, basis: readonly Move[]): boolean {
  for (;;) {
    const first = vector.find((entry) => entry !== 0);
    if (first === undefined) return false;
    if (first < 0) addMultiple(vector, -2, vector);
    if (!reduceOnce(vector, 1, basis)) break;
  }
  reducePart(vector, -1, basis);
  return true;
}

function reducePart(vector: Move, sign: number, basis: readonly Move[]): void {
  while (reduceOnce(vector, sign, basis));
}

function reduceOnce(vector: Move, sign: number, basis: readonly Move[]): boolean {
  for (const move of basis) {
    const times = timesWithin(move, vector, sign);
    if (times === 0) continue;
    addMultiple(vector, -sign * times, move);
    return true;
  }
  return false;
}

/**
 * The moves whose S-pair with a new one is needed (Gebauer and Möller, 1988): of the least common multiples of the
 * leading terms only the minimal ones count, and of those none where the two terms are coprime.
 */
function partnersOf(vector: Move, basis: readonly Move[]): Move[] {
  const pairs = basis.map((move) => {
    const excess = move.map((entry, i) => (i === COST ? 0 : Math.max(0, entry - Math.max(0, vector[i]))));
    return { move, excess, degree: lengthOf(excess) };
  });
  const minimal: typeof pairs = [];
  for (const pair of pairs.sort((a, b) => a.degree - b.degree)) {
    if (!minimal.some(({ excess }) => excess.every((entry, i) => entry <= pair.excess[i]))) minimal.push(pair);
  }
  return minimal
    .map(({ move }) => move)
    .filter((move) => move.some((entry, i) => i !== COST && entry > 0 && vector[i] > 0));
}

const lengthOf = (vector: Move): number =>
  vector.reduce((sum, entry, i) => sum + (i === COST ? 0 : Math.abs(entry)), 0);

/** Short vectors go first: they make most of the long ones vanish. */
function postpone({ pending }: Completion, vector: Move): void {
  const rank = Math.round(8 * Math.log2(1 + lengthOf(vector)));
  while (pending.length <= rank) pending.push([]);
  pending[rank].push(vector);
}
