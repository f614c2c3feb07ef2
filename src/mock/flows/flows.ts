import { entryOf, groupBy } from '../../core/collections.ts'
import { compareTemplates } from '../../core/url/path-template.ts'
import { isSecretName } from '../../secrets/credentials.ts'
import type { Match, Mock } from '../mock.ts'
import { type FlowMemory, type FlowProgress, progressIn } from '../sessions/flow-memory.ts'
import type { SessionState } from '../sessions/state.ts'
import { madeUpValues, unrepeatedValues } from './client-values.ts'
import { Flow, type Offer, progressAfter, withMost } from './flow.ts'
import { FLOW_HEADER } from './place.ts'

/** The mocks that are in no flow count as one more, which comes first. */
const NO_FLOW = ''

/** Mocks that are loaded together are told apart from others by the folder that their ids begin with. */
export const memoryKeyFor = ({ id }: Mock): string => id.replace(/[^/]*$/, '')

/**
 * The flows of one contract. Several may have the same request, each with an answer of its own. A session follows
 * those that have had all its latest requests, and the first of them answers.
 */
export class Flows {
  readonly #flows = new Map<string, Flow>()
  readonly #memoryKey: string

  /** `first` is the first mock that is in a flow, and `earlier` are those before it. */
  constructor(first: Mock, earlier: readonly Mock[]) {
    this.#memoryKey = memoryKeyFor(first)
    for (const mock of earlier) this.add(mock)
  }

  add(mock: Mock): void {
    this.#named(mock.flow?.name ?? NO_FLOW).add(mock)
  }

  /** Chooses among all the mocks that match a request. Nothing changes in the session until the match is answered. */
  choose(matches: Match[], session: SessionState): Match | undefined {
    const memory = session.flowMemory(this.#memoryKey)
    const isAboutTheSame = ({ mock, scope }: Match): boolean =>
      !mock.flow || unrepeatedValues(mock.flow, scope, progressIn(memory, mock.flow.name)).length === 0
    const byFlow = groupBy(mostSpecific(matches.filter(isAboutTheSame)), ({ mock }) => mock.flow?.name ?? NO_FLOW)
    const offers = Array.from(byFlow, ([name, own]) =>
      this.#named(name).offer(own as [Match], progressIn(memory, name)),
    )
    const candidates = candidatesAmong(offers, memory)
    const [first, ...others] = candidates
    if (!first) return undefined
    const chosen = withMost([first, ...others], likelihood)[0]
    const { mock, scope } = chosen.match
    const known = progressIn(memory, chosen.flow.name).values.map(([recorded, current]) => [recorded, current] as const)
    scope.clientValues = mock.flow && new Map([...known, ...madeUpValues(mock.flow, scope)])
    const onAnswered = (): void => {
      for (const { flow } of offers.filter(({ turn }) => turn === 'restart')) session.forgetCalls(flow.mocks)
      const following = candidates.map(({ flow }) => flow.name)
      session.setFlowMemory(this.#memoryKey, { following, progress: progressOfAll(offers, chosen, memory) })
    }
    // One flow without writes or values has nothing to remember, and its answers then depend on no state.
    const isStateless = this.#flows.size === 1 && mock.flow?.write === undefined && !mock.flow?.makesUp.length
    return isStateless ? chosen.match : { mock, scope, onAnswered }
  }

  #named(name: string): Flow {
    return entryOf(this.#flows, name, () => new Flow(name))
  }
}

/** Priority and the shape of the path decide as they do among all mocks. The rest are left in their order. */
function mostSpecific(matches: Match[]): Match[] {
  const compare = ({ mock: a }: Match, { mock: b }: Match): number =>
    b.priority - a.priority || compareTemplates(a.pattern.path, b.pattern.path)
  const sorted = matches.sort((a, b) => compare(a, b) || a.mock.order - b.mock.order)
  return sorted.filter((match) => compare(match, sorted[0] ?? match) === 0)
}

/** The offers of the flows that the client may be in. */
function candidatesAmong(offers: Offer[], memory: FlowMemory): Offer[] {
  const named = offers.filter(({ flow, match }) => flow.name === match.scope.message.header(FLOW_HEADER))
  if (named.length > 0) return named
  const followed = offers.filter(({ flow }) => memory.following.includes(flow.name))
  if (followed.some(({ turn }) => turn === 'restart')) return offers
  // A flow that has had this write already gives way to one that has been waiting for it.
  const unspent = followed.filter(({ turn }) => turn !== 'again')
  const waiting = offers.filter(({ turn }) => turn === 'next')
  if (followed.length > 0) return [unspent, waiting].find(({ length }) => length > 0) ?? followed
  // The client has turned to other flows. It may be going back to one that it had left half done.
  const isHalfDone = ({ flow }: Offer): boolean => {
    const progress = progressIn(memory, flow.name)
    return progress.hasAnswered && progress.writes.length > 0 && !flow.isFinished(progress)
  }
  const resumed = offers.filter(isHalfDone)
  return resumed.length > 0 ? resumed : offers
}

/** A signed-in request also matches the mock of an anonymous one, and is better answered by its own. So is the reverse. */
function likelihood({ flow, match }: Offer): number {
  if (flow.name === NO_FLOW) return 2
  const credential = match.mock.flow?.credential
  if (credential) return match.scope.message.header(credential) === undefined ? -1 : 1
  const headers = match.mock.field.get('request')?.get('headers')?.entries() ?? []
  return Number(headers.some(([name, value]) => value.value !== null && isSecretName(name)))
}

/** Every flow that has the request moves on. One that has only kept pace, and lacks the request, goes back to its start. */
function progressOfAll(offers: Offer[], chosen: Offer, memory: FlowMemory): FlowMemory['progress'] {
  const moved = offers.map((offer): [string, FlowProgress] => [
    offer.flow.name,
    progressAfter(offer, progressIn(memory, offer.flow.name), offer === chosen),
  ])
  const others = memory.progress.filter(
    ([name, { hasAnswered }]) => hasAnswered && !moved.some(([each]) => each === name),
  )
  return [...others, ...moved].sort(([a], [b]) => (a < b ? -1 : 1))
}
