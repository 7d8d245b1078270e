import { expect, it } from "vitest";
import { newTree, Tree } from "../../../shared/methods/integer/tree.ts";
import { decode, encode } from "../../../shared/rounds/codec.ts";
import { dice, range } from "../../support/random-models.ts";

/** Finds the least of some costs by halving their range, with weak bounds, and through the codec at every step. */
function leastOf(costs, { gap, width }) {
  let state = newTree({ from: 0, to: costs.length });
  const bounds = [];
  for (;;) {
    state = decode(encode(state));
    const tree = new Tree(state, gap);
    if (tree.isExhausted) return { ...tree.standing(), bounds };
    while (tree.active.length < width && tree.take());
    for (const node of tree.active) {
      const { from, to } = node.data;
      if (!tree.raise(node, Math.min(...costs.slice(from, to)) - (to - from - 1))) continue;
      const middle = (from + to) >> 1;
      if (to - from === 1) tree.offer(costs[from], Float64Array.of(from));
      else tree.branch(node, [{ data: { from, to: middle } }, { data: { from: middle, to } }]);
    }
    bounds.push(tree.bound);
  }
}

it.each([1, 5])("with %i nodes at a time it finds the least cost, and its bound only rises", (width) => {
  for (const seed of range(20)) {
    const { integer } = dice(seed);
    const costs = range(200).map(() => integer(100, 1000));
    const { status, objective, decision, bounds, statistics } = leastOf(costs, { gap: 0, width });
    expect([status, objective, costs[decision[0]]]).toEqual(["optimal", Math.min(...costs), Math.min(...costs)]);
    expect(bounds).toEqual(bounds.toSorted((a, b) => a - b));
    expect(statistics.nodes).toBeLessThan(200);
  }
});

it("reports the bound of the nodes that the gap closed, not the incumbent", () => {
  expect(leastOf([100, 95], { gap: 0.1, width: 1 })).toMatchObject({ status: "optimal", objective: 100, bound: 94 });
});

it("calls a model infeasible only if every node was", () => {
  expect(leastOf([Infinity, Infinity], { gap: 0, width: 1 }).status).toBe("infeasible");
  const tree = new Tree(newTree(null, 3), 0);
  tree.close(tree.take());
  expect(tree.standing()).toMatchObject({ status: "failed", bound: 3 });
});
