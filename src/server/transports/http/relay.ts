import type { ClientRequest, IncomingMessage } from 'node:http'
import type { Readable } from 'node:stream'
import type { Diagnostic } from '../../../core/diagnostics/diagnostic.ts'
import type { Limits } from '../../../core/limits.ts'
import { HOP_BY_HOP, hasHeader, isReadMethod, Message, withoutHeaders } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import { fromRawHeaders } from '../../../wire/http/node-headers.ts'
import type { Reuse } from '../../outbound/connections.ts'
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

/** How long a body waits for a server to ask for it with 100 Continue, as long as curl's does. */
const CONTINUE_WAIT_MS = 1000
/** How long the end of an early answer is held back for the rest of the request's body. */
const BODY_WAIT_MS = 1000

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
  /** Where the request's body stands. It is `held` until the server asks for it. */
  #upload: 'held' | 'streaming' | 'ended' = 'held'
  #isFinished = false

  constructor(passage: Passage, resolve: (relayed: Relayed) => void) {
    this.#passage = passage
    this.#resolve = resolve
    this.#hasBody = hasBody(passage.incoming) || Boolean(passage.body?.bytes.length)
    this.#sent = new BodyCopy(passage.limits.maxBodyBytes)
    this.#received = new BodyCopy(passage.limits.maxBodyBytes)
  }

  start(isRetry = false): void {
    const { outbound, url, request, outlet } = this.#passage
    const expectation = this.#hasBody ? expectationOf(request) : []
    const added = [...expectation, ...framingFor(request, this.#hasBody)]
    const onward = outbound.passOn(url, request, added, isRetry ? 'none' : this.#reuse())
    outlet.body.on('close', () => {
      if (outlet.body.writableEnded) return
      this.#finish('client-left')
      onward.destroy()
    })
    onward.on('error', (error) => {
      if (this.#head || this.#isFinished) return
      if (!isRetry && this.#mayRetry(onward)) this.start(true)
      else this.#finish('server-broke', unreachable(url, error))
    })
    onward.on('response', (answer) => this.#receive(answer, onward))
    if (expectation.length > 0) this.#sendBodyWhenAsked(onward)
    else this.#sendBody(onward)
  }

  /** Only a plain read is safe to send again. */
  #reuse(): Reuse {
    return !this.#hasBody && isReadMethod(this.#passage.request.method) ? 'any' : 'safe'
  }

  /** The server may have closed an idle connection just as we reused it. */
  #mayRetry({ reusedSocket }: ClientRequest): boolean {
    return reusedSocket && this.#reuse() === 'any' && !this.#passage.outlet.body.destroyed
  }

  /** A server that refuses a request by its head may close at once, and a body on its way would cost us the answer. */
  #sendBodyWhenAsked(onward: ClientRequest): void {
    const send = (): void => {
      if (this.#upload === 'held' && !onward.destroyed) this.#sendBody(onward)
    }
    const timer = setTimeout(send, CONTINUE_WAIT_MS)
    onward.on('continue', send).on('close', () => clearTimeout(timer))
  }

  #sendBody(onward: ClientRequest): void {
    const { body, incoming } = this.#passage
    this.#copyBody()
    if (body?.bytes.length) onward.write(body.bytes)
    if (this.#upload === 'ended') onward.end()
    else {
      // Until it has the head, the server takes the connection for idle, and the body may be slow to begin.
      if (incoming.readableLength === 0) onward.flushHeaders()
      incoming.pipe(onward)
    }
  }

  #copyBody(): void {
    const { body, incoming } = this.#passage
    if (body?.bytes.length) this.#sent.add(body.bytes)
    const isAllRead = !this.#hasBody || (body && !body.unread)
    this.#upload = isAllRead ? 'ended' : 'streaming'
    if (isAllRead) return
    const stream: Readable = incoming
    stream.on('data', this.#sent.add).on('end', () => {
      this.#upload = 'ended'
    })
  }

  /** A server may answer before it has the whole body. The copy needs the rest all the same, so that is read first. */
  #afterUpload(onward: ClientRequest, then: (shortfall?: Relayed['shortfall']) => void): void {
    const stream: Readable = this.#passage.incoming
    if (this.#upload === 'held') {
      this.#copyBody()
      onward.destroy()
    }
    if (this.#upload === 'ended') {
      then()
      return
    }
    const onEnd = (): void => {
      clearTimeout(timer)
      then()
    }
    const timer = setTimeout(() => {
      stream.off('end', onEnd)
      then('client-left')
    }, BODY_WAIT_MS)
    // Node tells no more of a request's drain once its answer has ended, so a pipe would stall.
    stream.unpipe(onward)
    stream.on('data', (chunk: Buffer) => (this.#sent.isTooLarge ? onward.destroy() : onward.write(chunk)))
    stream
      .on('end', () => onward.end())
      .on('end', onEnd)
      .resume()
  }

  #receive(answer: IncomingMessage, onward: ClientRequest): void {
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
    answer.on('error', () => {
      // When we stop, both sides close at once, which is not the server's doing.
      if (incoming.socket.destroyed) this.#finish('client-left')
      else this.#finish('server-broke', brokeOff(url))
      outlet.body.destroy()
    })
    const change = this.#passage.changeBody?.(head)
    const endAnswer = change ? () => this.#sendChanged(head, change) : this.#streamBack(answer, head)
    answer.on('end', () =>
      this.#afterUpload(onward, (shortfall) => {
        this.#finish(shortfall, undefined, fromRawHeaders(answer.rawTrailers))
        endAnswer()
      }),
    )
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

  /** Returns the way to end the answer. */
  #streamBack(answer: IncomingMessage, head: Message): () => void {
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
    return () => {
      if (answer.rawTrailers.length > 0) outlet.addTrailers(answer.trailers)
      outlet.body.end(lastChunk ?? change?.())
    }
  }

  #writeHead({ status, reason, headers }: Message): void {
    const { outlet, changeHeaders } = this.#passage
    const kept = withoutHeaders(headers, HOP_BY_HOP)
    outlet.omitDate()
    outlet.writeHead({ status, reason, headers: changeHeaders?.(kept) ?? kept })
  }

  #finish(shortfall?: Relayed['shortfall'], problem?: Diagnostic, trailers: Pair[] = []): void {
    if (this.#isFinished) return
    this.#isFinished = true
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

/** The client was told to go on as soon as it asked, and the server is asked in its turn. */
const expectationOf = ({ headers }: Message): Pair[] =>
  headers.filter(([name, value]) => /^expect$/i.test(name) && /^100-continue$/i.test(value))

/** The header that tells the server where the body ends, unless the request has one. */
function framingFor({ headers, method }: Message, hasBody: boolean): Pair[] {
  if (hasHeader(headers, 'content-length')) return []
  if (hasBody) return [['Transfer-Encoding', 'chunked']]
  return isReadMethod(method) || method === 'DELETE' ? [] : [['Content-Length', '0']]
}
