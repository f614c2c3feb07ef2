import { entryOf } from '../core/collections.ts'
import type { Message } from '../core/message.ts'
import { PathTree } from '../core/path-tree.ts'
import { Bucket } from './bucket.ts'
import { compareMocks, type Mock, type RequestScope } from './mock.ts'
import { pathVariables } from './request/pattern.ts'
import type { SessionState } from './state.ts'

export interface Match {
  mock: Mock
  scope: RequestScope
}

/** A request as one set of mocks is to see it. */
export interface Lookup {
  request: Message
  /** What was taken off the front of its path. */
  base: string
  session: SessionState
}

const ANY_METHOD = ''
/** With so few mocks, a miss is simply compared with them all. */
const FEW = 40

/** Finds the mock for a request: by path, then method, then the values that mocks ask to be equal. */
export class MockIndex {
  readonly mocks: Mock[] = []
  readonly #trees = { http: new PathTree<Map<string, Bucket>>(), grpc: new PathTree<Map<string, Bucket>>() }

  constructor(mocks: Iterable<Mock> = []) {
    for (const mock of mocks) this.add(mock)
  }

  add(mock: Mock): void {
    const { rpc, path, method = ANY_METHOD } = mock.pattern
    this.mocks.push(mock)
    entryOf(
      this.#trees[rpc ? 'grpc' : 'http'].at(path, () => new Map()),
      method,
      () => new Bucket(),
    ).add(mock)
  }

  /** The winning mock, or `best` if none of these beats it. Nothing changes in the session. */
  find({ request, base, session }: Lookup, best?: Match): Match | undefined {
    let winner = best
    const tryInOrder = (mocks: Mock[]): void => {
      for (const mock of mocks) {
        if (winner && compareMocks(winner.mock, mock) <= 0) return
        const variables = session.isInState(mock) && !session.isRetired(mock) && pathVariables(mock.pattern, request)
        if (!variables) continue
        const scope = { variables, message: request, session, base, resolveFile: mock.resolveFile }
        if (mock.pattern.matchers.every((matcher) => matcher.matches(request, scope))) winner = { mock, scope }
      }
    }
    for (const byMethod of this.#trees[request.protocol].find(request.segments)) {
      byMethod.get(request.method)?.visit(request, tryInOrder)
      byMethod.get(ANY_METHOD)?.visit(request, tryInOrder)
    }
    return winner
  }

  /** Mocks worth comparing with a request that none matched. */
  near(request: Message): Mock[] {
    if (this.mocks.length <= FEW) return this.mocks
    const tree = this.#trees[request.protocol]
    const paths = new Set([...tree.find(request.segments), ...tree.near(request.segments)])
    const mocks = [...paths].flatMap((byMethod) => [...byMethod.values()].flatMap((bucket) => bucket.near(request)))
    return mocks.length > 0 ? mocks : this.mocks.slice(0, 1)
  }
}
