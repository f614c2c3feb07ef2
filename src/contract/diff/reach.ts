import { entryOf } from '../../core/collections.ts'

/**
 * Tells which roots reach some nodes of a graph. The graph is walked a fixed number of times, and not once for each
 * root: nodes that reach each other are taken as one, and each such group hands its roots down as a set of bits.
 */
export function rootsReaching<Root, Node>(
  roots: readonly Root[],
  nodeOf: (root: Root) => Node,
  below: Map<Node, Node[]>,
): (nodes: Node[]) => Root[] {
  const above = new Map<Node, Node[]>()
  for (const [node, children] of below) for (const child of children) entryOf(above, child, () => []).push(node)
  const own = new Map<Node, bigint>()
  for (const [index, root] of roots.entries())
    own.set(nodeOf(root), (own.get(nodeOf(root)) ?? 0n) | (1n << BigInt(index)))
  const reaching = new Map<Node, bigint>()
  for (const first of finishingOrder(below).reverse()) {
    if (!reaching.has(first)) settleGroup(first, above, own, reaching)
  }
  return (nodes) => {
    const bits = nodes.reduce((all, node) => all | (reaching.get(node) ?? 0n), 0n).toString(2)
    return Array.from(bits.matchAll(/1/g), ({ index }) => roots[bits.length - 1 - index] as Root).reverse()
  }
}

/** In this order, whatever is above a node is either settled or in a circle with it. */
function settleGroup<Node>(
  first: Node,
  above: Map<Node, Node[]>,
  own: Map<Node, bigint>,
  reaching: Map<Node, bigint>,
): void {
  const group = new Set([first])
  let bits = 0n
  for (const node of group) {
    bits |= own.get(node) ?? 0n
    for (const parent of above.get(node) ?? []) {
      const settled = reaching.get(parent)
      if (settled === undefined) group.add(parent)
      else bits |= settled
    }
  }
  for (const node of group) reaching.set(node, bits)
}

/** The nodes in the order in which a depth-first walk is done with them. */
function finishingOrder<Node>(below: Map<Node, Node[]>): Node[] {
  const finished: Node[] = []
  const seen = new Set<Node>()
  const pending = Array.from(below.keys(), (node) => ({ node, isDone: false }))
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { node, isDone } = next
    if (isDone) finished.push(node)
    if (isDone || seen.has(node)) continue
    seen.add(node)
    pending.push({ node, isDone: true })
    for (const child of below.get(node) ?? []) pending.push({ node: child, isDone: false })
  }
  return finished
}
