import { Integers } from "../../linalg/assembly/arrays";

/** One side of a branching. Its memory goes with the program's. */
export class Node {
  depth: i32;
  /** How many changes of bounds are in force at this node, while it is on the search's path. */
  changes: i32 = 0;

  /** `value` is the column's at the parent's optimum, with that `objective` and `basis`. `estimate` guesses the node's own objective. */
  constructor(
    public parent: Node | null,
    public column: i32,
    public value: f64,
    public up: bool,
    public objective: f64,
    public estimate: f64,
    public basis: Integers,
  ) {
    this.depth = parent ? parent.depth + 1 : 0;
  }
}

/** A binary heap, with the least estimate first. */
export class NodeQueue {
  private nodes: Array<Node> = [];

  get isEmpty(): bool {
    return this.nodes.length === 0;
  }

  push(node: Node): void {
    const nodes = this.nodes;
    let at = nodes.push(node) - 1;
    for (; at > 0 && node.estimate < nodes[(at - 1) >> 1].estimate; at = (at - 1) >> 1)
      nodes[at] = nodes[(at - 1) >> 1];
    nodes[at] = node;
  }

  pop(): Node {
    const nodes = this.nodes;
    const least = nodes[0];
    const last = nodes.pop();
    let at = 0;
    for (let child = 1; child < nodes.length; at = child, child = 2 * at + 1) {
      if (child + 1 < nodes.length && nodes[child + 1].estimate < nodes[child].estimate) child++;
      if (nodes[child].estimate >= last.estimate) break;
      nodes[at] = nodes[child];
    }
    if (nodes.length > 0) nodes[at] = last;
    return least;
  }
}
