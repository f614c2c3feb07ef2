import type { ClientRequest, IncomingMessage, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import type { Readable } from 'node:stream'
import { causeOf, type Diagnostic } from '../../../core/diagnostics/diagnostic.ts'
import { processLimits } from '../../../core/limits.ts'
import {
  allowsBody,
  HOP_BY_HOP,
  hasHeader,
  isReadMethod,
  Message,
  withoutHeaders,
} from '../../../core/message/message.ts'
import { type Pair, percentEncode } from '../../../core/url/url.ts'
import { basicAuthorization } from '../../../wire/http/auth/auth.ts'
import { fromRawHeaders, toRawHeaders } from '../../../wire/http/node-headers.ts'
import { type HttpUrl, targetBelow } from '../../../wire/http/url.ts'
import type { Outbound } from '../../outbound/outbound.ts'
import type { Incoming, Outgoing } from './port.ts'
import { type BodyStart, hasBody } from './receive.ts'
import { writeHead } from './send.ts'

export interface RelayPlan {
  /** The server, and a path to put before the request's own. */
  url: HttpUrl
  request: Message
  /** What was read of the body before it was known that the request goes on. */
  body?: BodyStart
  /** Called once the response is whole, and before the client has the last of it. */
  onComplete?(relayed: Relayed): void
  changeHeaders?(headers: Pair[]): Pair[]
  /** Holds a response back whole, to send a changed one. Returns undefined for those that should stream as they are. */
  changeBody?(head: Message): ((response: Message) => Message) | undefined
}

export interface Relayed {
  request: Message
  /** Absent if the server gave none, in which case nothing has been sent to the client. */
  response?: Message
  /** When each piece of the response's body came, in milliseconds, with its size. */
  arrivals: [time: number, size: number][]
  /** Why the exchange here is not all that passed. */
  shortfall?: 'too-large' | 'client-left' | 'server-broke'
  problem?: Diagnostic
}

/** Keeps a copy of what flows by, up to the limit. */
class Copy {
  readonly arrivals: Relayed['arrivals'] = []
  readonly #chunks: Buffer[] = []
  #size = 0

  readonly add = (chunk: Buffer): void => {
    this.#size += chunk.length
    if (this.isTooLarge) this.#chunks.length = 0
    else {
      this.#chunks.push(chunk)
      this.arrivals.push([performance.now(), chunk.length])
    }
  }

  get isTooLarge(): boolean {
    return this.#size > processLimits().maxBodyBytes
  }

  get bytes(): Buffer {
    return this.#chunks.length === 1 ? (this.#chunks[0] as Buffer) : Buffer.concat(this.#chunks)
  }
}

function openRequest(outbound: Outbound, { url, request }: RelayPlan, extra: Pair[]): ClientRequest {
  const own = withoutHeaders(withoutHeaders(request.headers, HOP_BY_HOP), /^(host|expect|x-bothways-session)$/i)
  const authorization: Pair[] =
    url.credentials && !hasHeader(own, 'authorization') ? [['Authorization', basicAuthorization(url.credentials)]] : []
  const target = targetBelow(url, percentEncode(request.target, /[^!-~]+/g))
  return outbound.request(
    url,
    request.method,
    target,
    toRawHeaders([['Host', url.authority], ...own, ...authorization, ...extra]),
  )
}

const unreachable = ({ origin }: HttpUrl, error: unknown): Diagnostic => ({
  code: 'upstream',
  message: `no answer from ${origin}: ${causeOf(error)}`,
  hint: /certificate/.test(causeOf(error))
    ? 'trust it with NODE_EXTRA_CA_CERTS, or skip the check with --insecure'
    : 'is the service running, and is this its address?',
})

/** Passes a request on and its response back, both as streams and both unchanged. Redirects are not followed. */
export function relay(
  outbound: Outbound,
  incoming: Incoming,
  outgoing: Outgoing,
  plan: RelayPlan,
  mayRetry = true,
): Promise<Relayed> {
  const { request, body, url } = plan
  const sendsBody = hasBody(incoming)
  const framing: Pair[] = hasHeader(request.headers, 'content-length')
    ? []
    : sendsBody
      ? [['Transfer-Encoding', 'chunked']]
      : isReadMethod(request.method) || request.method === 'DELETE'
        ? []
        : [['Content-Length', '0']]
  const onward = openRequest(outbound, plan, framing)
  const [sent, received] = [new Copy(), new Copy()]
  return new Promise((resolve) => {
    let head: Message | undefined
    const finish = (shortfall?: Relayed['shortfall'], problem?: Diagnostic, trailers: Pair[] = []): void => {
      const tooLarge = sent.isTooLarge || received.isTooLarge ? 'too-large' : undefined
      const response = head?.with({ body: received.bytes, trailers })
      const relayed = {
        request: sendsBody ? request.with({ body: sent.bytes }) : request,
        response,
        arrivals: received.arrivals,
        shortfall: tooLarge ?? shortfall,
        problem,
      }
      if (!relayed.shortfall) plan.onComplete?.(relayed)
      resolve(relayed)
    }
    outgoing.on('close', () => {
      if (outgoing.writableEnded) return
      finish('client-left')
      onward.destroy()
    })
    onward.on('error', (error) => {
      // The server may have closed an idle connection just as we reused it.
      if (!head && mayRetry && onward.reusedSocket && !sendsBody && isReadMethod(request.method) && !outgoing.destroyed)
        resolve(relay(outbound, incoming, outgoing, plan, false))
      else if (!head) finish('server-broke', unreachable(url, error))
    })
    onward.on('response', (answer) => {
      head = new Message({
        origin: url.origin,
        status: answer.statusCode,
        reason: answer.statusMessage,
        headers: fromRawHeaders(answer.rawHeaders),
        limits: request.limits,
      })
      answer.on('data', received.add)
      answer.on('end', () => finish(undefined, undefined, fromRawHeaders(answer.rawTrailers)))
      answer.on('error', () => {
        // Stopping closes both sides at once, which is not the server's doing.
        if (incoming.socket.destroyed) finish('client-left')
        else
          finish('server-broke', { code: 'upstream', message: `${url.origin} broke off in the middle of its answer` })
        outgoing.destroy()
      })
      passBack(answer, head, outgoing, plan, received)
    })
    if (body?.bytes.length) {
      sent.add(body.bytes)
      onward.write(body.bytes)
    }
    if (!sendsBody || body?.isWhole) onward.end()
    else (incoming as Readable).on('data', sent.add).pipe(onward)
  })
}

function passBack(answer: IncomingMessage, head: Message, outgoing: Outgoing, plan: RelayPlan, received: Copy): void {
  const writable = outgoing as ServerResponse
  const begin = ({ status, reason, headers }: Message): void => {
    const kept = withoutHeaders(headers, HOP_BY_HOP)
    outgoing.sendDate = false
    writeHead(outgoing, status, reason, plan.changeHeaders?.(kept) ?? kept)
  }
  const change = plan.changeBody?.(head)
  if (change) {
    answer.on('end', () => {
      if (received.isTooLarge) return void outgoing.destroy()
      const changed = change(head.with({ body: received.bytes }))
      begin(changed)
      writable.end(changed.body)
    })
    return
  }
  begin(head)
  // A stream's headers must not wait for its first event.
  const isStream =
    !hasHeader(head.headers, 'content-length') && allowsBody(head.status) && plan.request.method !== 'HEAD'
  if (isStream && !('stream' in outgoing)) outgoing.flushHeaders()
  let left = Number(head.header('content-length'))
  let last: Buffer | undefined
  answer.on('data', (chunk: Buffer) => {
    left -= chunk.length
    if (left === 0) last = chunk
    else if (!writable.write(chunk)) answer.pause()
  })
  writable.on('drain', () => answer.resume())
  answer.on('end', () => {
    if (answer.rawTrailers.length > 0) writable.addTrailers(answer.trailers)
    writable.end(last)
  })
}

/** Joins a client that asks for a WebSocket to a server. Resolves with the server's answer to the handshake. */
export function relayUpgrade(outbound: Outbound, socket: Socket, early: Buffer, plan: RelayPlan): Promise<Relayed> {
  const { request, url } = plan
  const onward = openRequest(outbound, plan, [
    ['Connection', 'Upgrade'],
    ['Upgrade', request.header('upgrade') ?? ''],
  ])
  return new Promise((resolve) => {
    const passHead = (answer: IncomingMessage, headers: Pair[]): void => {
      socket.write(
        `HTTP/1.1 ${answer.statusCode} ${answer.statusMessage}\r\n${headers.map((header) => `${header.join(': ')}\r\n`).join('')}\r\n`,
      )
      resolve({ request, response: new Message({ status: answer.statusCode, headers }), arrivals: [] })
    }
    onward.on('upgrade', (answer, other: Socket, rest: Buffer) => {
      passHead(answer, fromRawHeaders(answer.rawHeaders))
      other.unshift(rest)
      socket.unshift(early)
      join(socket, other)
    })
    onward.on('response', (answer) => {
      passHead(answer, [...withoutHeaders(fromRawHeaders(answer.rawHeaders), HOP_BY_HOP), ['Connection', 'close']])
      answer.on('error', () => socket.destroy()).pipe(socket)
    })
    onward.on('error', (error) => resolve({ request, arrivals: [], problem: unreachable(url, error) })).end()
  })
}

export function join(one: Socket, other: Socket): void {
  for (const [from, to] of [
    [one, other],
    [other, one],
  ] as const)
    from
      .on('error', () => to.destroy())
      .on('close', () => to.end())
      .pipe(to)
}
