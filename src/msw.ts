import type { RequestHandler } from 'msw'
import { createInProcess } from './library/in-process.ts'
import type { MockOptions, Mocks } from './library/types.ts'
import { fetchPastMsw, mswHandler } from './server/transports/fetch/msw.ts'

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
export async function createHandlers(options: MockOptions & { baseUrl?: string } = {}): Promise<MswMocks> {
  const { mocks, app, baseUrl } = await createInProcess(options, fetchPastMsw)
  return { ...mocks, handlers: [mswHandler(app, baseUrl)] }
}
