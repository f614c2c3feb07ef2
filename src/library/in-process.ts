import type { Hono } from 'hono'
import { inProcessStack } from '../app/in-process.ts'
import { usageError } from '../core/diagnostics/diagnostic.ts'
import type { Fetch } from '../server/transports/fetch/relay.ts'
import { engineOptionsFrom, fieldOf } from './arguments.ts'
import { explained, mocksOf, workspaceAt } from './mocks.ts'
import type { MockOptions, Mocks } from './types.ts'

interface InProcessMocks {
  mocks: Mocks
  app: Hono
  /** Without a final slash. */
  baseUrl: string | undefined
}

/** What `bothways/hono` and `bothways/msw` share. `fetch` makes the requests of proxies and callbacks. */
export function createInProcess(options: MockOptions & { baseUrl?: string }, fetch: Fetch): Promise<InProcessMocks> {
  return explained(async () => {
    const engineOptions = engineOptionsFrom(options, ['baseUrl'])
    const baseUrl = options.baseUrl ? readBaseUrl(options.baseUrl) : undefined
    const { engine, registry, app } = inProcessStack(await workspaceAt(options.dir), {
      ...engineOptions,
      baseUrl,
      fetch,
    })
    const { shared } = engine.sessions
    if (options.mocks?.length) await registry.add(shared, fieldOf(options.mocks))
    return { mocks: mocksOf(engine, registry, shared), app, baseUrl }
  })
}

function readBaseUrl(text: string): string {
  if (!URL.canParse(text))
    throw usageError(`baseUrl must be a whole URL, not "${text}"`, 'as in https://api.example.com')
  return new URL(text).href.replace(/\/$/, '')
}
