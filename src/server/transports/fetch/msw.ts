import { bypass, http, type RequestHandler } from 'msw'
import { causeOf, Failure, firstDiagnosticOf } from '../../../core/diagnostics/diagnostic.ts'
import { sleep } from '../../../core/duration.ts'
import { processLimits } from '../../../core/limits.ts'
import { allowsBody, HOP_BY_HOP, hasHeader, Message, withoutHeaders } from '../../../core/message/message.ts'
import { fromWireText, toWireText } from '../../../core/text/text.ts'
import type { Pair } from '../../../core/url/url.ts'
import type { Reply, Timed } from '../../../mock/response/reply.ts'
import { type HttpUrl, targetBelow } from '../../../wire/http/url.ts'
import { Callbacks } from '../../engine/deliver/callbacks.ts'
import type { Engine, Handling } from '../../engine/engine.ts'
import { Outbound } from '../../outbound/outbound.ts'
import { HIGHEST_STATUS, headersFor } from '../http/send.ts'

/** Requests come from this process itself. */
const LOCAL = { address: '127.0.0.1', origin: undefined }

const pairsOf = (headers: Headers): Pair[] => Array.from(headers, ([name, value]) => [name, fromWireText(value)])
const toHeaders = (pairs: readonly Pair[]): Pair[] => pairs.map(([name, value]) => [name, toWireText(value)])

/** A request of our own, for a proxy or a callback, which msw must let through. */
async function callOut(
  url: HttpUrl,
  { method, headers, body }: Message,
  target: string = url.target,
): Promise<Message> {
  const kept = withoutHeaders(withoutHeaders(headers, HOP_BY_HOP), /^(host|content-length|x-bothways-session)$/i)
  const answer = await fetch(
    bypass(
      new Request(url.origin + target, {
        method,
        headers: toHeaders(kept),
        body: body.length > 0 ? body : undefined,
        redirect: 'manual',
      }),
    ),
  )
  // fetch has decompressed the body.
  return new Message({
    status: answer.status,
    headers: withoutHeaders(pairsOf(answer.headers), /^content-encoding$/),
    body: Buffer.from(await answer.arrayBuffer()),
  })
}

/** Translates between msw and the engine. */
export function mswHandler(
  engine: Engine,
  { baseUrl, allowHosts }: { baseUrl?: string; allowHosts?: readonly string[] },
): RequestHandler {
  const outbound = new Outbound(() => engine.site, { allowHosts })
  const callbacks = new Callbacks(engine, outbound, callOut)
  const base = baseUrl && new URL(baseUrl).href.replace(/\/$/, '')
  return http.all('*', async ({ request }) => {
    const url = new URL(request.url)
    const origin = base ?? url.origin
    if (!`${url.origin}${url.pathname}/`.startsWith(`${origin}/`)) return undefined
    const body = Buffer.from(await request.clone().arrayBuffer())
    const headers: Pair[] = [['host', url.host], ...withoutHeaders(pairsOf(request.headers), /^host$/)]
    const target = (url.origin + url.pathname + url.search).slice(origin.length).replace(/^(?!\/)/, '/')
    const head = new Message({
      method: request.method,
      origin,
      target,
      headers,
      limits: processLimits(),
    })
    const handling =
      body.length > processLimits().maxBodyBytes ? engine.handleOversized(head) : engine.handle(head.with({ body }))
    if (handling.reply.socket)
      engine.refuse(handling, 'refused', 426, {
        code: 'upgrade-required',
        message: 'WebSocket mocks need the server: use startServer',
      })
    callbacks.send(handling, LOCAL)
    if (handling.reply.proxy && !handling.reply.fault) await proxy(engine, outbound, handling, body)
    engine.record(handling)
    await sleep(handling.reply.delayMs)
    return responseOf(handling.request, handling.reply)
  })
}

async function proxy(engine: Engine, outbound: Outbound, handling: Handling, body: Buffer): Promise<void> {
  const { reply, inner } = handling
  if (!reply.proxy) return
  const added = reply.proxy.headers
  try {
    const url = await outbound.approve(reply.proxy, LOCAL, 'proxy', handling.sealing?.request ?? inner)
    const response = await callOut(url, inner.with({ body }), targetBelow(url, inner.target))
    handling.reply = {
      ...reply,
      response: response.with({ headers: [...response.headers.filter(([name]) => !hasHeader(added, name)), ...added] }),
    }
  } catch (error) {
    if (error instanceof Failure) engine.refuse(handling, 'refused', 403, firstDiagnosticOf(error))
    else
      engine.refuse(handling, 'failed', 502, {
        code: 'upstream',
        message: `no answer from ${new URL(reply.proxy.url).origin}: ${causeOf((error as Error).cause ?? error)}`,
      })
  }
}

function responseOf(request: Message, { response, events, fault }: Reply): Response | Promise<Response> {
  if (fault === 'hang') return new Promise(() => undefined)
  if (fault && fault !== 'truncate') return Response.error()
  const { status, reason, body } = response
  const pieces = fault ? [{ delayMs: 0, item: body.subarray(0, body.length >> 1) }] : events
  const content =
    request.method === 'HEAD' || !allowsBody(status) || status === 205
      ? null
      : pieces
        ? streamOf(pieces, fault !== undefined)
        : body
  return new Response(content, {
    status: Math.min(status, HIGHEST_STATUS),
    statusText: reason,
    headers: toHeaders(headersFor(request, response, events ? -1 : body.length)),
  })
}

function streamOf(pieces: Timed<Buffer>[], breaksOff: boolean): ReadableStream<Uint8Array> {
  const left = [...pieces]
  return new ReadableStream({
    async pull(controller) {
      const next = left.shift()
      if (next) await sleep(next.delayMs).then(() => controller.enqueue(next.item))
      else if (breaksOff) controller.error(new TypeError('terminated'))
      else controller.close()
    },
  })
}
