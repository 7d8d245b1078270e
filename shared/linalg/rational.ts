/** An exact fraction in lowest terms, with a positive denominator. */
export interface Rational {
  readonly numerator: bigint;
  readonly denominator: bigint;
}

const magnitude = (a: bigint): bigint => (a < 0n ? -a : a);

/** Never negative; gcd(0, 0) is 0. */
export function gcd(a: bigint, b: bigint): bigint {
  let [larger, smaller] = [magnitude(a), magnitude(b)];
  while (smaller !== 0n) {
    const rest = larger % smaller;
    larger = smaller;
    smaller = rest;
  }
  return larger;
}

export const lcm = (a: bigint, b: bigint): bigint => (a === 0n || b === 0n ? 0n : magnitude((a / gcd(a, b)) * b));

export function rational(numerator: bigint, denominator = 1n): Rational {
  if (denominator === 1n) return { numerator, denominator };
  if (denominator === 0n) throw new RangeError("a fraction cannot have the denominator 0");
  const divisor = denominator < 0n ? -gcd(numerator, denominator) : gcd(numerator, denominator);
  return { numerator: numerator / divisor, denominator: denominator / divisor };
}

export const ZERO = rational(0n);
export const ONE = rational(1n);

export const negate = (a: Rational): Rational => ({ numerator: -a.numerator, denominator: a.denominator });

export const add = (a: Rational, b: Rational): Rational =>
  rational(a.numerator * b.denominator + b.numerator * a.denominator, a.denominator * b.denominator);

export const subtract = (a: Rational, b: Rational): Rational => add(a, negate(b));

export const multiply = (a: Rational, b: Rational): Rational =>
  rational(a.numerator * b.numerator, a.denominator * b.denominator);

export const divide = (a: Rational, b: Rational): Rational =>
  rational(a.numerator * b.denominator, a.denominator * b.numerator);

/** −1, 0 or 1, as a is below, at or above b. */
export function compare(a: Rational, b: Rational): number {
  const difference = a.numerator * b.denominator - b.numerator * a.denominator;
  return Number(difference > 0n) - Number(difference < 0n);
}

export function floor({ numerator, denominator }: Rational): bigint {
  const truncated = numerator / denominator;
  return truncated * denominator > numerator ? truncated - 1n : truncated;
}

export const ceil = (a: Rational): bigint => -floor(negate(a));

/** Right to a unit or two in the last place, also where both terms are past the range of a double. */
export function toNumber({ numerator, denominator }: Rational): number {
  const [top, bottom] = [Number(numerator), Number(denominator)];
  if (Number.isFinite(top) && Number.isFinite(bottom)) return top / bottom;
  const excess = (term: bigint): number => Math.max(0, 4 * magnitude(term).toString(16).length - 128);
  const [up, down] = [excess(numerator), excess(denominator)];
  return (Number(numerator >> BigInt(up)) / Number(denominator >> BigInt(down))) * 2 ** (up - down);
}

/** The shortest decimal number that reads as this finite double: 1/10 for 0.1. */
export function fromDecimal(value: number): Rational {
  if (Number.isSafeInteger(value)) return rational(BigInt(value));
  const [mantissa, exponent] = value.toExponential().split("e");
  const [whole, decimals = ""] = mantissa.split(".");
  const power = BigInt(Number(exponent) - decimals.length);
  const digits = BigInt(whole + decimals);
  return power < 0n ? rational(digits, 10n ** -power) : rational(digits * 10n ** power);
}

/** What writing a number with ten digits can lose, but never so much that a solver would notice. */
const roundingAt = (value: number): number => Math.min(1e-9 * Math.abs(value), 1e-8) + 1e-15 * Math.abs(value);

/**
 * The fraction that a number in a file stands for: 3/2 for 1.5, and 1/3 for 0.3333333333. It is the number as written
 * if that has a denominator within the limit, and otherwise the first convergent of its continued fraction that lies
 * within the tolerance. Undefined if there is none within the limit.
 */
export function nearestFraction(
  value: number,
  largestDenominator = 10_000,
  tolerance = roundingAt(value),
): Rational | undefined {
  if (!Number.isFinite(value)) return undefined;
  let rest = fromDecimal(value);
  if (rest.denominator <= largestDenominator) return rest;
  let previous = { numerator: 0n, denominator: 1n };
  let convergent = { numerator: 1n, denominator: 0n };
  for (;;) {
    const term = floor(rest);
    const numerator = term * convergent.numerator + previous.numerator;
    [previous, convergent] = [
      convergent,
      { numerator, denominator: term * convergent.denominator + previous.denominator },
    ];
    if (convergent.denominator > largestDenominator) return undefined;
    if (Math.abs(toNumber(convergent) - value) <= tolerance) return convergent;
    rest = divide(ONE, subtract(rest, rational(term)));
  }
}
