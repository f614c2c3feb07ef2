import type { Hono } from 'hono'
import { createInProcess } from './library/in-process.ts'
import type { MockOptions, Mocks } from './library/types.ts'

export interface HonoMocks extends Mocks {
  app: Hono
}

/**
 * The same mocks and contracts as a Hono app, with no port. With `baseUrl` it takes only the requests under it.
 *
 * @example
 * const mocks = await createApp({ dir: '.' })
 * const response = await mocks.app.request('/v1/balance')
 */
export async function createApp(options: MockOptions & { baseUrl?: string } = {}): Promise<HonoMocks> {
  const { mocks, app } = await createInProcess(options, (request) => fetch(request))
  return { ...mocks, app }
}
