import { conforms } from "../../support/conformance.ts";
import { modelOfTree, randomTree } from "../../support/random-trees.ts";
import { reservoir, THREE_INFLOWS } from "../../support/reservoir.ts";

const tree = (seed, shape) => modelOfTree(randomTree(seed, { form: "BLOCKS", early: false, stages: 3, ...shape }));

const shared = [
  { name: "a reservoir", model: reservoir(4) },
  { name: "a reservoir that needs feasibility cuts", model: reservoir(3, THREE_INFLOWS, { e: 1 }) },
  { name: "a reservoir that runs dry", model: reservoir(4, THREE_INFLOWS, { e: 0 }) },
];

conforms("sddp", [
  ...shared,
  { name: "a tree with every kind of randomness", model: tree(1) },
  { name: "a quadratic tree", model: tree(2, { quadratic: true, complete: true, bounded: true }) },
]);

conforms("cupps", shared);
