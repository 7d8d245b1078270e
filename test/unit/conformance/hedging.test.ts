import { readModel } from "../../../shared/index.ts";
import { conforms } from "../../support/conformance.ts";
import { serverModel } from "../../support/integer-models.ts";
import { modelOf, smpsOf } from "../../support/random-models.ts";
import { modelOfTree, randomTree } from "../../support/random-trees.ts";
import { linked, whole } from "../methods/hedging/support.ts";

const columns = [" x cost 1 link 1", " y cost 2 link 1"];
const tree = (seed, shape) => modelOfTree(randomTree(seed, { stages: 3, complete: true, bounded: true, ...shape }));

conforms("progressive-hedging", [
  { name: "the farmer", model: await readModel("examples/farmer") },
  { name: "a linear tree", model: tree(3) },
  {
    name: "a quadratic tree in bundles",
    model: tree(4, { quadratic: true }),
    options: { methodOptions: { bundleSize: 2 } },
  },
  { name: "a location model", model: modelOf(smpsOf(serverModel(2, { sites: 3 }))) },
  {
    name: "a general integer with incomplete recourse",
    model: linked({
      type: "G",
      columns: [...whole(columns[0]), columns[1]],
      bounds: [" UP BND x 20", " UP BND y 2"],
      sides: [1, 2, 9.5],
    }),
  },
  { name: "a free column", model: linked({ type: "G", columns, bounds: [" FR BND x"], sides: [1, 2, 4] }) },
  { name: "scenarios that conflict", model: linked({ type: "E", columns, bounds: [" UP BND y 1"], sides: [2, 5] }) },
  {
    name: "an unbounded model",
    model: linked({ type: "G", columns: [" x cost -1 link 1", columns[1]], sides: [2, 5] }),
  },
]);
