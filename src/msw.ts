import type { RequestHandler } from 'msw'
import { checkMockOptions, fieldOf } from './library/arguments.ts'
import { explained, mocksOf, workspaceAt } from './library/mocks.ts'
import type { MockOptions, Mocks } from './library/types.ts'
import { MockRegistry } from './server/added-mocks/registry.ts'
import { Engine } from './server/engine/engine.ts'
import { Site } from './server/site.ts'
import { mswHandler } from './server/transports/fetch/msw.ts'

export interface MswMocks extends Mocks {
  handlers: RequestHandler[]
}

/**
 * The same mocks and contracts as msw handlers, with no port. With `baseUrl` they take only the requests under it.
 *
 * @example
 * const mocks = await createHandlers({ dir: '.', baseUrl: 'https://api.example.com' })
 * setupServer(...mocks.handlers).listen()
 */
export function createHandlers(options: MockOptions & { baseUrl?: string } = {}): Promise<MswMocks> {
  return explained(async () => {
    checkMockOptions(options, 'baseUrl')
    const { dir, mocks = [], validate, seed, allowHosts, baseUrl } = options
    const engine = new Engine(new Site(await workspaceAt(dir)), { validate, seed: seed?.toString() })
    const registry = new MockRegistry(engine)
    if (mocks.length > 0) await registry.add(engine.sessions.shared, fieldOf(mocks))
    return {
      ...mocksOf(engine, registry, engine.sessions.shared),
      handlers: [mswHandler(engine, { baseUrl, allowHosts })],
    }
  })
}
