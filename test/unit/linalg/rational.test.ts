import { expect, it } from "vitest";
import * as exact from "../../../shared/linalg/rational.ts";

const { rational, nearestFraction } = exact;

it("keeps fractions in lowest terms with a positive denominator", () => {
  expect(rational(6n, -4n)).toEqual({ numerator: -3n, denominator: 2n });
  expect(rational(0n, -4n)).toEqual(exact.ZERO);
  expect(() => rational(1n, 0n)).toThrow(RangeError);
  expect([exact.gcd(-12n, 18n), exact.gcd(0n, 0n), exact.lcm(-4n, 6n), exact.lcm(0n, 3n)]).toEqual([6n, 0n, 12n, 0n]);
});

it("computes exactly", () => {
  const [a, b] = [rational(1n, 6n), rational(-3n, 4n)];
  expect(exact.add(a, b)).toEqual(rational(-7n, 12n));
  expect(exact.subtract(a, b)).toEqual(rational(11n, 12n));
  expect(exact.multiply(a, b)).toEqual(rational(-1n, 8n));
  expect(exact.divide(a, b)).toEqual(rational(-2n, 9n));
  expect([exact.compare(a, b), exact.compare(b, a), exact.compare(a, a)]).toEqual([1, -1, 0]);
  expect([a, b, rational(-2n)].map(exact.floor)).toEqual([0n, -1n, -2n]);
  expect([a, b, rational(-2n)].map(exact.ceil)).toEqual([1n, 0n, -2n]);
  expect(exact.toNumber(rational(-(10n ** 400n) - 1n, 4n * 10n ** 399n))).toBeCloseTo(-2.5, 14);
});

it.each([
  [1.5, 3n, 2n],
  [0.3333333333, 1n, 3n],
  [-0.6666666667, -2n, 3n],
  [33.33333333, 100n, 3n],
  [0.1 + 0.2, 3n, 10n],
  [22 / 7, 22n, 7n],
  [1234567890.5, 2469135781n, 2n],
  [1e21, 10n ** 21n, 1n],
  [0, 0n, 1n],
])("reads %d as a fraction", (value, numerator, denominator) => {
  expect(nearestFraction(value)).toEqual({ numerator, denominator });
});

it("finds no fraction where the limit allows none", () => {
  for (const value of [Math.PI, 0.333333, 1e-12, Infinity, Number.NaN]) expect(nearestFraction(value)).toBeUndefined();
  expect(nearestFraction(1 / 7, 6)).toBeUndefined();
  expect(nearestFraction(0.333333, 1e6)).toEqual(rational(333333n, 1000000n));
});
