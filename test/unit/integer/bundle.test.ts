import { it } from "vitest";
import { dot } from "../../../shared/linalg/dense.ts";
import { MatrixBuilder } from "../../../shared/linalg/sparse.ts";
import { newBundle, ProximalBundle } from "../../../shared/methods/bundle/proximal-bundle.ts";
import { solveProgram } from "../../../shared/subproblem/solve-program.ts";
import { expectClose } from "../../support/oracle.ts";
import { dice, range } from "../../support/random-models.ts";

const [BLOCKS, DIMENSION] = [4, 3];
const weights = Float64Array.of(0.1, 0.2, 0.3, 0.4);

/** Each block chooses among listed points. The origin is one of them, so the blocks can agree. */
function randomBlocks(seed) {
  const { integer } = dice(seed);
  const point = (k) => ({
    cost: k === 0 ? 50 : integer(-20, 20),
    usage: Float64Array.from(range(DIMENSION), () => k && integer(-5, 5)),
  });
  return range(BLOCKS).map(() => range(15).map(point));
}

/** The cheapest mixture of all points that meets the tie, which by duality is the largest Lagrangian bound. */
async function convexified(blocks, { own, shared }) {
  const builder = new MatrixBuilder();
  const columns = blocks.flatMap((points, b) => points.map((point) => ({ ...point, b })));
  for (const [k, { b, usage }] of columns.entries()) {
    builder.add(b, k, 1);
    for (const tied of range(BLOCKS)) {
      const factor = (tied === b ? own : 0) + shared * weights[b];
      for (const j of range(DIMENSION)) builder.add(BLOCKS + tied * DIMENSION + j, k, factor * usage[j]);
    }
  }
  const sides = new Float64Array(BLOCKS * (1 + DIMENSION)).fill(1, 0, BLOCKS);
  const program = {
    offset: 0,
    cost: Float64Array.from(columns, ({ b, cost }) => weights[b] * cost),
    columnLower: new Float64Array(columns.length),
    columnUpper: new Float64Array(columns.length).fill(1),
    rowLower: sides,
    rowUpper: sides,
    matrix: builder.build(sides.length, columns.length),
  };
  return (await solveProgram(program, { describe: () => "the mixture" })).objective;
}

it.each([
  { tie: "copies that must agree", coupling: { own: 1, shared: -1 } },
  { tie: "linking rows", coupling: { own: 0, shared: 1 } },
])("the proximal bundle method reaches the Lagrangian bound for $tie", async ({ coupling }) => {
  for (const seed of range(20)) {
    const blocks = randomBlocks(seed);
    const state = newBundle(
      new Float64Array(BLOCKS * DIMENSION),
      blocks.map(() => []),
    );
    const bundle = new ProximalBundle(state, { coupling, weights, metric: Float64Array.of(1, 2, 0.5) });
    for (let step = 0; step < 100 && state.promise > 1e-9; step++) {
      const values = blocks.map((points, b) => {
        const priced = ({ cost, usage }) => cost + dot(usage, state.trial.subarray(b * DIMENSION));
        const [best] = points.toSorted((p, q) => priced(p) - priced(q));
        bundle.add(b, best);
        return weights[b] * priced(best);
      });
      bundle.assess(values.reduce((sum, value) => sum + value));
      await bundle.step(1e-11, () => false);
    }
    expectClose(state.value, await convexified(blocks, coupling));
  }
});
