import type { ClientRequest, IncomingMessage } from 'node:http'
import type { Readable } from 'node:stream'
import type { Diagnostic } from '../../../core/diagnostics/diagnostic.ts'
import type { Limits } from '../../../core/limits.ts'
import { HOP_BY_HOP, hasHeader, isReadMethod, Message, withoutHeaders } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import { fromRawHeaders } from '../../../wire/http/node-headers.ts'
import type { Outbound } from '../../outbound/outbound.ts'
import { BodyCopy, brokeOff, type Relayed, type RelayPlan, unreachable } from '../../outbound/relay-plan.ts'
import { sendsBody } from '../framing.ts'
import type { Outlet } from './outlet.ts'
import { type BodyStart, hasBody, type Incoming } from './receive.ts'

interface Passage extends RelayPlan {
  outbound: Outbound
  limits: Limits
  incoming: Incoming
  outlet: Outlet
  /** What was read of the body before it was known that the request goes on. */
  body: BodyStart | undefined
}

/** Passes a request on and its response back, both as streams and both unchanged. Redirects are not followed. */
export const relay = (passage: Passage): Promise<Relayed> =>
  new Promise((resolve) => new Relay(passage, resolve).start())

class Relay {
  readonly #passage: Passage
  readonly #resolve: (relayed: Relayed) => void
  readonly #hasBody: boolean
  readonly #sent: BodyCopy
  readonly #received: BodyCopy
  #head: Message | undefined

  constructor(passage: Passage, resolve: (relayed: Relayed) => void) {
    this.#passage = passage
    this.#resolve = resolve
    this.#hasBody = hasBody(passage.incoming) || Boolean(passage.body?.bytes.length)
    this.#sent = new BodyCopy(passage.limits.maxBodyBytes)
    this.#received = new BodyCopy(passage.limits.maxBodyBytes)
  }

  start(isRetry = false): void {
    const { outbound, url, request, outlet } = this.#passage
    const onward = outbound.passOn(url, request, framingFor(request, this.#hasBody))
    outlet.body.on('close', () => {
      if (outlet.body.writableEnded) return
      this.#finish('client-left')
      onward.destroy()
    })
    onward.on('error', (error) => {
      if (this.#head) return
      if (!isRetry && this.#mayRetry(onward)) this.start(true)
      else this.#finish('server-broke', unreachable(url, error))
    })
    onward.on('response', (answer) => this.#receive(answer))
    this.#sendBody(onward)
  }

  /** The server may have closed an idle connection just as we reused it. A plain read is safe to send again. */
  #mayRetry({ reusedSocket }: ClientRequest): boolean {
    const { request, outlet } = this.#passage
    return reusedSocket && !this.#hasBody && isReadMethod(request.method) && !outlet.body.destroyed
  }

  #sendBody(onward: ClientRequest): void {
    const { body, incoming } = this.#passage
    if (body?.bytes.length) {
      this.#sent.add(body.bytes)
      onward.write(body.bytes)
    }
    const isAllSent = !this.#hasBody || (body && !body.unread)
    if (isAllSent) onward.end()
    else (incoming as Readable).on('data', this.#sent.add).pipe(onward)
  }

  #receive(answer: IncomingMessage): void {
    const { url, limits, incoming, outlet } = this.#passage
    const headers = fromRawHeaders(answer.rawHeaders)
    const head = new Message({
      origin: url.origin,
      status: answer.statusCode,
      reason: answer.statusMessage,
      headers,
      limits,
    })
    this.#head = head
    answer.on('data', this.#received.add)
    answer.on('end', () => this.#finish(undefined, undefined, fromRawHeaders(answer.rawTrailers)))
    answer.on('error', () => {
      // When we stop, both sides close at once, which is not the server's doing.
      if (incoming.socket.destroyed) this.#finish('client-left')
      else this.#finish('server-broke', brokeOff(url))
      outlet.body.destroy()
    })
    const change = this.#passage.changeBody?.(head)
    if (change) answer.on('end', () => this.#sendChanged(head, change))
    else this.#streamBack(answer, head)
  }

  #sendChanged(head: Message, change: (response: Message) => Message): void {
    const { outlet } = this.#passage
    if (this.#received.isTooLarge) outlet.body.destroy()
    else {
      const changed = change(head.with({ body: this.#received.bytes }))
      this.#writeHead(changed)
      outlet.body.end(changed.body)
    }
  }

  #streamBack(answer: IncomingMessage, head: Message): void {
    const { outlet, request } = this.#passage
    this.#writeHead(head)
    // A stream's headers must not wait for its first event.
    if (!hasHeader(head.headers, 'content-length') && sendsBody(request, head.status)) outlet.flushHead()
    const change = this.#passage.changeChunks?.(head)
    let bytesLeft = Number(head.header('content-length'))
    // The last chunk is held until the exchange has been kept, since a client that has it all may stop us at once.
    let lastChunk: Buffer | undefined
    answer.on('data', (chunk: Buffer) => {
      bytesLeft -= chunk.length
      if (bytesLeft === 0) lastChunk = chunk
      else if (!outlet.body.write(change ? change(chunk) : chunk)) answer.pause()
    })
    outlet.body.on('drain', () => answer.resume())
    answer.on('end', () => {
      if (answer.rawTrailers.length > 0) outlet.addTrailers(answer.trailers)
      outlet.body.end(lastChunk ?? change?.())
    })
  }

  #writeHead({ status, reason, headers }: Message): void {
    const { outlet, changeHeaders } = this.#passage
    const kept = withoutHeaders(headers, HOP_BY_HOP)
    outlet.omitDate()
    outlet.writeHead({ status, reason, headers: changeHeaders?.(kept) ?? kept })
  }

  #finish(shortfall?: Relayed['shortfall'], problem?: Diagnostic, trailers: Pair[] = []): void {
    const { request, onComplete } = this.#passage
    const relayed: Relayed = {
      request: this.#hasBody ? request.with({ body: this.#sent.bytes }) : request,
      response: this.#head?.with({ body: this.#received.bytes, trailers }),
      arrivals: this.#received.arrivals,
      shortfall: this.#sent.isTooLarge || this.#received.isTooLarge ? 'too-large' : shortfall,
      problem,
    }
    if (!relayed.shortfall) onComplete?.(relayed)
    this.#resolve(relayed)
  }
}

/** The header that tells the server where the body ends, unless the request has one. */
function framingFor({ headers, method }: Message, hasBody: boolean): Pair[] {
  if (hasHeader(headers, 'content-length')) return []
  if (hasBody) return [['Transfer-Encoding', 'chunked']]
  return isReadMethod(method) || method === 'DELETE' ? [] : [['Content-Length', '0']]
}
