import type { Lattice } from "../lattice.ts";

/** Renumbers the nodes of a plan for the whole tree, which has them depth first, as `treeLevels` does. */
export function inTreeOrder(plan: readonly Float64Array[], lattice: Lattice): Float64Array[] {
  let parents = [{ node: 0, future: 0 }];
  return plan.map((decisions, stage) => {
    const width = decisions.length / lattice.nodeCount(stage);
    const ordered = new Float64Array(decisions.length);
    const nodes: typeof parents = [];
    let at = 0;
    for (const parent of parents) {
      const outcomes = lattice.outcomes(stage, parent.future);
      for (let outcome = 0; outcome < outcomes.count; outcome++, at += width) {
        const node = lattice.childNode(stage, parent.node, outcome);
        ordered.set(decisions.subarray(at, at + width), node * width);
        if (stage === plan.length - 1) continue;
        outcomes.load(outcome);
        nodes.push({ node, future: outcomes.future });
      }
    }
    parents = nodes;
    return ordered;
  });
}
