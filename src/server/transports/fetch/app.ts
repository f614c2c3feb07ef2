import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response'
import { type Context, Hono } from 'hono'
import { basePath } from 'hono/route'
import { TrieRouter } from 'hono/router/trie-router'
import { Message, withoutHeaders } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import type { Reply } from '../../../mock/response/reply.ts'
import type { Engine } from '../../engine/engine.ts'
import type { Requester } from '../../outbound/outbound.ts'
import { headFor } from '../framing.ts'
import type { Bindings } from '../http/middleware.ts'
import { NodeOutlet } from '../http/outlet.ts'
import { requesterOf } from '../http/receive.ts'
import { readFetchBody } from './body.ts'
import { FetchCaller } from './caller.ts'
import { fromFetchHeaders } from './headers.ts'
import type { Fetch } from './relay.ts'

export interface FetchOptions {
  /** Only the requests under this URL are the mocks', and they see the rest of the path. */
  baseUrl: string | undefined
  fetch: Fetch
}

/** A request with no connection behind it comes from this process itself. */
const LOCAL: Requester = { address: '127.0.0.1', origin: undefined }

export const isUnder = (baseUrl: string | undefined, url: URL): boolean =>
  baseUrl === undefined || `${url.origin}${url.pathname}/`.startsWith(`${baseUrl}/`)

/** A Hono app that answers fetch Requests from the engine, with no port. Like `fetch`, it rejects when a mock has a fault. */
export function fetchApp(engine: Engine, options: FetchOptions): Hono {
  const app = new Hono({ router: new TrieRouter() })
  app.all('*', (c, next) => {
    const url = new URL(c.req.url)
    if (!isUnder(options.baseUrl, url)) return next()
    const mountPath = basePath(c).replace(/\/$/, '')
    return answer(engine, c, { url, origin: options.baseUrl ?? url.origin + mountPath }, options.fetch)
  })
  return app.onError((error) => Promise.reject(error))
}

async function answer(
  engine: Engine,
  c: Context,
  { url, origin }: { url: URL; origin: string },
  fetch: Fetch,
): Promise<Response> {
  const { limits } = engine
  const { method, headers: fetchHeaders, signal } = c.req.raw
  const body = await readFetchBody(c.req, limits.maxBodyBytes)
  const headers: Pair[] = [['host', url.host], ...withoutHeaders(fromFetchHeaders(fetchHeaders), /^host$/)]
  const target = (url.origin + url.pathname + url.search).slice(origin.length).replace(/^(?!\/)/, '/')
  const request = new Message({ method, origin, target, headers, body: body.bytes, limits })
  // An app that is mounted in a server on @hono/node-server is given that server's connection.
  const { incoming, outgoing }: Partial<Bindings> = c.env ?? {}
  const commitFault =
    outgoing &&
    ((sent: Message, reply: Reply): Response => {
      new NodeOutlet(outgoing).commitFault(reply.fault ?? 'hang', headFor(sent, reply), reply.response.body)
      return alreadySent()
    })
  const requester = incoming ? requesterOf(incoming) : LOCAL
  const caller = new FetchCaller({ requester, signal, limits, fetch, wholeBody: body.whole, commitFault })
  const obstacle = body.bytes ? undefined : ({ kind: 'too-large' } as const)
  return caller.responseAfter(() => engine.exchange({ request, obstacle }, caller))
}

/** A copy, since the middleware of the app above may add headers to it. */
function alreadySent(): Response {
  const response = new Response(null, { headers: RESPONSE_ALREADY_SENT.headers })
  // This makes a real Response of node-server's light one, which would be written out in spite of the mark.
  void response.body
  return response
}
