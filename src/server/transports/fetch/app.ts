import { type Context, Hono } from 'hono'
import { basePath } from 'hono/route'
import { TrieRouter } from 'hono/router/trie-router'
import { Message, withoutHeaders } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import type { Engine } from '../../engine/engine.ts'
import type { Requester } from '../../outbound/outbound.ts'
import { CLIENT_LEFT } from '../framing.ts'
import type { Bindings } from '../http/middleware.ts'
import { NodeOutlet } from '../http/outlet.ts'
import { requesterOf } from '../http/receive.ts'
import { readFetchBody } from './body.ts'
import { FetchCaller } from './caller.ts'
import { fromFetchHeaders, toResponse, withPreparedHeaders } from './headers.ts'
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
    return answer(engine, c, options.baseUrl ?? url.origin + mountPath, options.fetch)
  })
  return app.onError((error) => Promise.reject(error))
}

async function answer(engine: Engine, c: Context, origin: string, fetch: Fetch): Promise<Response> {
  const { limits } = engine
  const { signal } = c.req.raw
  const body = await readFetchBody(c.req, limits.maxBodyBytes)
  const request = toMessage(c.req.raw, origin).with({ body: body.bytes, limits })
  const obstacle = body.bytes ? undefined : ({ kind: 'too-large' } as const)
  // An app that is mounted in a server on @hono/node-server is given that server's connection.
  const { incoming, outgoing }: Partial<Bindings> = c.env ?? {}
  const requester = incoming ? requesterOf(incoming) : LOCAL
  const connection = outgoing && new NodeOutlet(outgoing)
  const caller = new FetchCaller({ requester, signal, limits, fetch, wholeBody: body.whole, connection })
  try {
    return withPreparedHeaders(c, await caller.responseAfter(() => engine.exchange({ request, obstacle }, caller)))
  } catch (error) {
    if (!outgoing || !signal.aborted) throw error
    // A closed connection is no error of that server's. It must not write a second head, though, so then it gets nothing.
    return outgoing.headersSent ? new Promise(() => undefined) : toResponse(CLIENT_LEFT, null)
  }
}

/** `origin` may end in a path, which is then taken off the request's. */
function toMessage(request: Request, origin: string): Message {
  const url = new URL(request.url)
  const headers: Pair[] = [['host', url.host], ...withoutHeaders(fromFetchHeaders(request.headers), /^host$/)]
  const target = (url.origin + url.pathname + url.search).slice(origin.length).replace(/^(?!\/)/, '/')
  return new Message({ method: request.method, origin, target, headers })
}
