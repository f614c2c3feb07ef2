import type { Match, Mock } from '../mock.ts'
import type { FlowProgress } from '../sessions/flow-memory.ts'
import { countAgreeing, madeUpValues, withValues } from './client-values.ts'

/** What one flow would do with a request. */
export interface Offer {
  flow: Flow
  match: Match
  /**
   * For a write: `next` is the very one that the flow was waiting for, and `early` a later one. `again` has come before,
   * and `restart` begins a finished flow anew.
   */
  turn: 'read' | 'next' | 'early' | 'again' | 'restart'
}

/** The mocks of one recording, which change their answers as its writes come. */
export class Flow {
  readonly name: string
  readonly mocks: Mock[] = []
  #lastWrite = 0

  constructor(name: string) {
    this.name = name
  }

  add(mock: Mock): void {
    this.mocks.push(mock)
    this.#lastWrite = Math.max(this.#lastWrite, mock.flow?.write ?? 0)
  }

  isFinished({ writes }: FlowProgress): boolean {
    return writes.includes(this.#lastWrite)
  }

  /** Chooses among its own mocks that match a request, which are in their order. */
  offer(matches: [Match, ...Match[]], progress: FlowProgress): Offer {
    // A request with a header that one mock asks for also matches the mock that does not ask.
    const fullest = withMost(matches, ({ mock }) => mock.pattern.conditions)
    const likeliest = withMost(fullest, ({ mock, scope }) =>
      mock.flow ? countAgreeing(mock.flow, scope, progress) : 0,
    )
    const writes = matches.filter(({ mock }) => mock.flow?.write !== undefined)
    if (writes.length === 0) return { flow: this, match: currentAnswer(likeliest, progress), turn: 'read' }
    const hasCome = new Set(progress.writes)
    const isAwaited = ({ mock }: Match): boolean => !hasCome.has(mock.flow?.write ?? 0)
    const awaited = likeliest.find(isAwaited)
    if (awaited)
      return { flow: this, match: awaited, turn: awaited.mock.flow?.write === hasCome.size + 1 ? 'next' : 'early' }
    const first = likeliest[0]
    const last = likeliest.at(-1) ?? first
    // A flow that ends with the request that it begins with is a sequence, whose last answer repeats.
    const restarts =
      first.mock.flow?.write === 1 && last.mock.flow?.write !== this.#lastWrite && this.isFinished(progress)
    return restarts ? { flow: this, match: first, turn: 'restart' } : { flow: this, match: last, turn: 'again' }
  }
}

/** Of a read's answers, the one whose write came last. Before any of those writes, it is the first. */
function currentAnswer(matches: [Match, ...Match[]], { writes }: FlowProgress): Match {
  const recency = ({ mock }: Match): number =>
    mock.flow?.after === undefined ? -0.5 : writes.lastIndexOf(mock.flow.after)
  return withMost(matches, recency)[0]
}

/** The items that score highest, in their order. */
export function withMost<Item>(items: [Item, ...Item[]], score: (item: Item) => number): [Item, ...Item[]] {
  if (items.length === 1) return items
  const scores = items.map(score)
  const best = scores.reduce((most, each) => Math.max(most, each))
  return items.filter((_, index) => scores[index] === best) as [Item, ...Item[]]
}

/** A flow's progress once a request has been answered, by this flow or by one that has the same request. */
export function progressAfter({ match, turn }: Offer, before: FlowProgress, hasAnswered: boolean): FlowProgress {
  const place = match.mock.flow
  if (!place) return before
  // The reads that lead up to a first write may have made values up already, so a restart keeps those.
  const start: FlowProgress =
    turn === 'restart'
      ? { ...before, writes: [], values: before.values.map(([recorded, current]) => [recorded, current, false]) }
      : before
  const { write } = place
  return {
    writes: write === undefined ? start.writes : [...start.writes.filter((each) => each !== write), write],
    values:
      place.makesUp.length > 0
        ? withValues(start, madeUpValues(place, match.scope), write !== undefined)
        : start.values,
    hasAnswered: before.hasAnswered || hasAnswered,
  }
}
