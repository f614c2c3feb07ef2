import { entryOf } from '../../core/collections.ts'
import type { Message } from '../../core/message/message.ts'
import { compareMocks, type Mock } from '../mock.ts'
import type { Probe } from '../request/matcher.ts'

/** So few mocks are quicker to try than to look up. */
const FEW = 4
/** Beyond this depth the mocks have little in common, and a further split would set only one or two apart. */
const MAX_DEPTH = 24
const MOST_SUGGESTIONS = 12

/** Either a split of the mocks by what a probe reads, or mocks to try in order. */
type Node = Mock[] | { probe: Probe; byValue: Map<string, Node>; others: Node }

interface Column {
  probe: Probe
  byValue: Map<string, Mock[]>
}

/** The mocks of one method and path, arranged to be found by the values that they ask for. */
export class Bucket {
  mocks: Mock[] = []
  /** Any, if absent. */
  readonly method: string | undefined
  /** What all of them open requests with. */
  readonly envelope: Mock['envelope']
  #tree: Node | undefined
  #columns: Column[] | undefined

  constructor(method: string | undefined, envelope: Mock['envelope']) {
    this.method = method
    this.envelope = envelope
  }

  add(mock: Mock): void {
    // Most buckets have one mock, and a list that has been pushed to has room for seventeen.
    if (this.mocks.length === 0) this.mocks = [mock]
    else this.mocks.push(mock)
    this.#tree = undefined
    this.#columns = undefined
  }

  /** Calls `visit` with each list of mocks that could match, every list in the order of precedence. */
  visit(request: Message, visit: (mocks: Mock[]) => void): void {
    this.#tree ??= this.mocks.length === 1 ? this.mocks : arrange(this.mocks.toSorted(compareMocks), new Set())
    descend(this.#tree, request, visit)
  }

  /** The mocks most likely to be close to a request: those that share its rarest values. */
  near(request: Message): Mock[] {
    if (this.mocks.length <= MOST_SUGGESTIONS) return this.mocks
    this.#columns ??= columnsOf(this.mocks, new Set())
    const sharing = this.#columns.flatMap(({ probe, byValue }) =>
      probe.read(request).map((value) => byValue.get(value) ?? []),
    )
    const lists = [...sharing.sort((a, b) => a.length - b.length), this.mocks]
    return [...new Set(lists.flatMap((list) => list.slice(0, MOST_SUGGESTIONS)))].slice(0, MOST_SUGGESTIONS)
  }
}

function descend(node: Node | undefined, request: Message, visit: (mocks: Mock[]) => void): void {
  if (Array.isArray(node)) visit(node)
  else if (node) {
    for (const value of node.probe.read(request)) descend(node.byValue.get(value), request, visit)
    descend(node.others, request, visit)
  }
}

function columnsOf(mocks: Mock[], used: ReadonlySet<string>): Column[] {
  const columns = new Map<string, Column>()
  for (const mock of mocks) {
    for (const [probe, value] of mock.pattern.matchers.flatMap((matcher) => matcher.keys ?? [])) {
      if (used.has(probe.id)) continue
      const { byValue } = entryOf(columns, probe.id, () => ({ probe, byValue: new Map() }))
      entryOf(byValue, value, () => []).push(mock)
    }
  }
  return [...columns.values()]
}

function arrange(mocks: Mock[], used: ReadonlySet<string>): Node {
  if (mocks.length <= FEW || used.size >= MAX_DEPTH) return mocks
  const [best] = columnsOf(mocks, used).sort((a, b) => b.byValue.size - a.byValue.size)
  if (!best) return mocks
  const deeper = new Set(used).add(best.probe.id)
  const placed = new Set([...best.byValue.values()].flat())
  return {
    probe: best.probe,
    byValue: new Map(Array.from(best.byValue, ([value, group]) => [value, arrange(group, deeper)])),
    others: arrange(
      mocks.filter((mock) => !placed.has(mock)),
      deeper,
    ),
  }
}
