// Hono middleware sees a fetch Request and Response. Whatever it leaves alone stays exactly as it was on the wire.

import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import type { ReadableStream as WebStream } from 'node:stream/web'
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response'
import { type Context, Hono, type MiddlewareHandler } from 'hono'
import { TrieRouter } from 'hono/router/trie-router'
import { causeOf } from '../../../core/diagnostics/diagnostic.ts'
import { hasHeader, type Message, withoutHeaders } from '../../../core/message/message.ts'
import { problemResponse } from '../../../core/message/problem.ts'
import type { Pair } from '../../../core/url/url.ts'
import { asFetchBody, mergeHeaders, toFetchHeaders, toResponse, withPreparedHeaders } from '../fetch/headers.ts'
import type { Head } from '../framing.ts'
import type { HttpCall, Received } from './handler.ts'
import { HeldOutlet } from './held-outlet.ts'
import { NodeOutlet, type Outgoing } from './outlet.ts'
import type { Incoming } from './receive.ts'

export interface Bindings {
  incoming: Incoming
  outgoing: Outgoing
}

type NodeContext = Context<{ Bindings: Bindings }>

interface Hosting {
  receive(env: Bindings): ReturnType<HttpCall['receive']>
  serve(call: HttpCall): void
  onError(error: unknown): void
}

/** What we know of a request that is among the middleware. */
interface Visit {
  received: Received
  /** The Request that the first middleware was given. */
  shown: Request
  held: HeldOutlet
}

/** An app in which the user's middleware stands before the mocks. */
export function withMiddleware(
  middleware: readonly MiddlewareHandler[],
  hosting: Hosting,
): Hono<{ Bindings: Bindings }> {
  const visits = new WeakMap<Incoming, Visit>()
  // This router takes a path with any character in it, so that no request can pass the middleware by.
  const inner = new Hono<{ Bindings: Bindings }>({ router: new TrieRouter() })
  for (const each of middleware) inner.use(each)
  inner.all('*', async (c) => {
    const { incoming } = c.env
    const visit = visits.get(incoming) as Visit
    const received = await asChanged(c, visit)
    hosting.serve({ incoming, outlet: visit.held, receive: () => received })
    return withPreparedHeaders(c, await visit.held.response)
  })
  inner.onError((error, c) => answerToError(error, c, hosting.onError))
  return new Hono<{ Bindings: Bindings }>({ getPath: () => '/' }).all('/', async ({ env }) => {
    const received = await hosting.receive(env)
    if (!received) return RESPONSE_ALREADY_SENT
    const outlet = new NodeOutlet(env.outgoing)
    const visit = { received, shown: toRequest(received.request), held: new HeldOutlet(outlet) }
    visits.set(env.incoming, visit)
    try {
      await sendResponse(await inner.fetch(visit.shown, env), visit, outlet)
    } catch (error) {
      outlet.body.destroy()
      hosting.onError(error)
    }
    if (received.body.unread) env.incoming.resume()
    return RESPONSE_ALREADY_SENT
  })
}

/** A real Request, since middleware may copy it. The light one of node-server cannot be copied unless it replaces the globals. */
function toRequest({ method, url, target, headers, body }: Message): Request {
  const address = URL.canParse(url) ? new URL(url) : new URL(`http://localhost${target}`)
  address.username = ''
  address.password = ''
  const takesBody = !['GET', 'HEAD', 'TRACE'].includes(method)
  const init = {
    method: takesBody ? method : 'GET',
    headers: toFetchHeaders(headers),
    body: takesBody ? asFetchBody(body) : undefined,
  }
  // fetch forbids TRACE, so the method is put right afterwards.
  return Object.defineProperty(new Request(address, init), 'method', { value: method })
}

/** The request with the changes that middleware has made to its headers, or by putting another in its place. */
async function asChanged(c: NodeContext, { received, shown }: Visit): Promise<Received> {
  const current = c.req.raw
  const request = received.request.with({ headers: mergeHeaders(received.request.headers, current.headers) })
  if (current === shown) return { ...received, request }
  const { pathname, search } = new URL(current.url)
  const target = current.url === shown.url ? request.target : pathname + search
  const moved = request.with({ method: current.method, target })
  if (received.body.unread || !current.body) return { ...received, request: moved }
  const bytes = Buffer.from(await c.req.arrayBuffer())
  const headers = moved.headers.map(
    ([name, value]): Pair => [name, /^content-length$/i.test(name) ? String(bytes.length) : value],
  )
  return { request: moved.with({ headers, body: bytes }), body: { bytes } }
}

function answerToError(error: Error, c: NodeContext, onError: (error: unknown) => void): Response {
  // Hono's own middleware refuses a request by throwing an HTTPException.
  if ('getResponse' in error && typeof error.getResponse === 'function') {
    const response: Response = error.getResponse()
    return c.newResponse(response.body, response)
  }
  onError(error)
  const { status, headers, body } = problemResponse(500, 'middleware-failed', `a middleware failed: ${causeOf(error)}`)
  return toResponse({ status, reason: undefined, headers }, body)
}

async function sendResponse(response: Response, { held, shown }: Visit, outlet: NodeOutlet): Promise<void> {
  if (held.hasFaulted || outlet.body.destroyed) return
  const head = finalHead(response, held, shown.method)
  outlet.writeHead(head)
  if (!response.body) return void outlet.body.end()
  if (!hasHeader(head.headers, 'content-length')) outlet.flushHead()
  // If either side breaks off, the pipeline closes the other, and there is no one left to tell.
  await pipeline(Readable.fromWeb(response.body as WebStream), outlet.body).catch(() => undefined)
}

function finalHead(response: Response, { given }: HeldOutlet, method: string): Head {
  const headers = mergeHeaders(given?.head.headers ?? [], response.headers)
  const keepsStatus = given?.response.status === response.status
  const keepsBody =
    method === 'HEAD' || (given?.body === response.body && (response.body !== null || response.status === 304))
  return {
    status: keepsStatus ? given.head.status : response.status,
    reason: keepsStatus ? given.head.reason : undefined,
    // Hono copies the mock's headers onto a Response that takes its place, the old length among them.
    headers: keepsBody ? headers : withoutHeaders(headers, /^content-length$/i),
  }
}
