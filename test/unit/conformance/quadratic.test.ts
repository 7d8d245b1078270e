import { conforms } from "../../support/conformance.ts";
import { louveaux, smallTree } from "../../support/quadratic-trees.ts";
import { modelOfTree, randomTree } from "../../support/random-trees.ts";

const unbounded = smallTree({
  columns: { x: [0, -1], y: [1, 0] },
  rows: [
    [0, "G", 0, { x: 1 }],
    [1, "G", 0, { y: 1, x: -1 }],
  ],
  squares: [{ x: 1, y: -1 }],
  random: [[1, [1, 2]]],
});
const random = (seed, stages) => ({
  name: `random quadratic tree ${seed} of ${stages} stages`,
  model: modelOfTree(randomTree(seed, { quadratic: true, stages, outcomes: 2 })),
});
const twoStages = [
  { name: "Louveaux's example", model: louveaux() },
  { name: "an infeasible quadratic model", model: louveaux([1, 3, 5], "G") },
  { name: "an unbounded quadratic model", model: unbounded },
];

conforms("l-shaped", [...twoStages, random(1, 2)]);
conforms("quadratic-newton", [...twoStages, random(2, 3)]);
