import { conforms } from "../../support/conformance.ts";
import { knapsacks, MIXED, modelFor } from "../../support/integer-recourse.ts";

/** The first knapsack must be filled exactly, and its two capacities differ by a half. */
const unfillable = knapsacks({ grid: 2 });
unfillable.rows[0].type = "E";
unfillable.blocks[0] = { ...unfillable.blocks[0], outcomes: [7, 7.5].map((h) => ({ probability: 0.5, values: [h] })) };

const cases = [
  { name: "two knapsacks", model: modelFor(knapsacks({ grid: 2, technology: MIXED })) },
  { name: "a knapsack that cannot be filled", model: modelFor(unfillable) },
];

conforms("tender-branch-and-bound", [
  ...cases,
  { name: "an integer first stage", model: modelFor(knapsacks({ grid: 2, integer: true })) },
]);
conforms("groebner", [
  ...cases,
  { name: "an unbounded first stage", model: modelFor(knapsacks({ grid: 2, lower: -Infinity })) },
]);
