import type { Hono } from 'hono'
import { bypass, http, type RequestHandler } from 'msw'
import { isUnder } from './app.ts'
import { NetworkFault } from './caller.ts'
import type { Fetch } from './relay.ts'

/** For our own requests, to a proxy's upstream or a callback, which msw must let through. */
export const fetchPastMsw: Fetch = (request) => fetch(bypass(request))

/** The fetch app as an msw handler. Requests that are not under `baseUrl` are left to the other handlers. */
export function mswHandler(app: Hono, baseUrl: string | undefined): RequestHandler {
  return http.all('*', async ({ request }) => {
    if (!isUnder(baseUrl, new URL(request.url))) return undefined
    try {
      return await app.fetch(request.clone())
    } catch (error) {
      if (error instanceof NetworkFault || request.signal.aborted) return Response.error()
      throw error
    }
  })
}
