import { Message } from '../../core/message/message.ts'
import { PathTree } from '../../core/url/path-tree.ts'
import { Flows } from '../flows/flows.ts'
import { compareMocks, type Match, type Mock } from '../mock.ts'
import { carrierFor, pathVariables } from '../request/pattern.ts'
import type { SessionState } from '../sessions/state.ts'
import { Bucket } from './bucket.ts'
import { openRequest } from './opening.ts'

/** A request as one set of mocks is to see it. */
export interface Lookup {
  request: Message
  /** What was taken off the front of its path. */
  base: string
  session: SessionState
}

/** With so few mocks, a miss is simply compared with them all. */
const FEW = 40

/** Finds the mock for a request: by path, then method, then the values that mocks ask to be equal. */
export class MockIndex {
  readonly mocks: Mock[] = []
  readonly #trees = { http: new PathTree<Bucket[]>(), grpc: new PathTree<Bucket[]>() }
  /** Absent until one of the mocks is in a flow. */
  #flows: Flows | undefined

  constructor(mocks: Iterable<Mock> = []) {
    for (const mock of mocks) this.add(mock)
  }

  add(mock: Mock): void {
    const { path, method } = mock.pattern
    if (mock.flow && !this.#flows) this.#flows = new Flows(mock, this.mocks)
    this.#flows?.add(mock)
    this.mocks.push(mock)
    const buckets = this.#trees[carrierFor(mock.pattern)].at(path, () => [new Bucket(method, mock.envelope)])
    const bucket =
      buckets.find((each) => each.method === method && each.envelope === mock.envelope) ??
      new Bucket(method, mock.envelope)
    if (!buckets.includes(bucket)) buckets.push(bucket)
    bucket.add(mock)
  }

  /** The winning mock, or `best` if none of these beats it. Nothing changes in the session. */
  find(lookup: Lookup, best?: Match): Match | undefined {
    if (this.#flows) return this.#findInFlows(this.#flows, lookup, best)
    let winner = best
    this.#visit(lookup, (mocks, message) => {
      for (const mock of mocks) {
        if (winner && compareMocks(winner.mock, mock) <= 0) return
        winner = tryMock(mock, message, lookup) ?? winner
      }
    })
    return winner
  }

  /** Of the mocks in no flow only the winner is put forward. The flows need to see all of theirs that match. */
  #findInFlows(flows: Flows, lookup: Lookup, best: Match | undefined): Match | undefined {
    const matches = new Map<Mock, Match>()
    this.#visit(lookup, (mocks, message) => {
      for (const mock of mocks) {
        const match = tryMock(mock, message, lookup)
        if (match) matches.set(mock, match)
      }
    })
    const all = [...matches.values()]
    const outside = all.filter(({ mock }) => !mock.flow).sort((a, b) => compareMocks(a.mock, b.mock))
    const chosen = flows.choose([...outside.slice(0, 1), ...all.filter(({ mock }) => mock.flow)], lookup.session)
    return chosen && (!best || compareMocks(chosen.mock, best.mock) < 0) ? chosen : best
  }

  /** Calls `visit` with each list of mocks that could match, in order of precedence, and the request as they see it. */
  #visit({ request, base }: Lookup, visit: (mocks: Mock[], message: Message) => void): void {
    const search = (bucket: Bucket): void => {
      if (bucket.method !== undefined && bucket.method !== request.method) return
      const seen = bucket.envelope ? openRequest(bucket.envelope, request, base) : request
      if (seen instanceof Message) bucket.visit(seen, (mocks) => visit(mocks, seen))
    }
    for (const buckets of this.#trees[request.protocol].find(request.segments)) buckets.forEach(search)
  }

  /** Mocks worth comparing with a request that none matched. */
  near({ request, base }: Lookup): Mock[] {
    if (this.mocks.length <= FEW) return this.mocks
    const tree = this.#trees[request.protocol]
    const paths = new Set([...tree.find(request.segments), ...tree.near(request.segments)])
    const mocks = [...paths].flat().flatMap((bucket) => {
      const seen = bucket.envelope && openRequest(bucket.envelope, request, base)
      return bucket.near(seen instanceof Message ? seen : request)
    })
    return mocks.length > 0 ? mocks : this.mocks.slice(0, 1)
  }
}

/** `message` is the request as this mock sees it, out of its envelope. */
function tryMock(mock: Mock, message: Message, { session, base }: Lookup): Match | undefined {
  if (!session.isInState(mock) || session.isRetired(mock)) return undefined
  // The tree has compared a path without variables already.
  const variables = mock.pattern.isLiteral ? new Map() : pathVariables(mock.pattern, message)
  if (!variables) return undefined
  const scope = { variables, message, session, base, resolveFile: mock.resolveFile, keyring: mock.keyring }
  return mock.pattern.matchers.every((matcher) => matcher.matches(message, scope)) ? { mock, scope } : undefined
}
