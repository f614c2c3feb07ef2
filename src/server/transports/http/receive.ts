import type { IncomingMessage } from 'node:http'
import type { Http2ServerRequest } from 'node:http2'
import type { TLSSocket } from 'node:tls'
import { timerDelay } from '../../../core/duration.ts'
import type { Limits } from '../../../core/limits.ts'
import { hasHeader, Message } from '../../../core/message/message.ts'
import { fromWireText } from '../../../core/text/text.ts'
import { fromRawHeaders } from '../../../wire/http/node-headers.ts'
import type { UnreadBody } from '../../engine/transport.ts'
import type { Requester } from '../../outbound/outbound.ts'
import { joinChunks } from '../../outbound/relay-plan.ts'

export type Incoming = IncomingMessage | Http2ServerRequest

/** A request exactly as it came. One sent to us as a proxy has the origin of its absolute URL. */
export function toMessage(incoming: Incoming, limits: Limits, body?: Buffer): Message {
  const headers = fromRawHeaders(incoming.rawHeaders)
  if ('authority' in incoming && !hasHeader(headers, 'host')) headers.unshift(['host', incoming.authority])
  const url = fromWireText(incoming.url ?? '/')
  const absoluteOrigin = url.startsWith('/') ? undefined : /^https?:\/\/[^/?]*/i.exec(url)?.[0]
  const target = url.slice(absoluteOrigin?.length)
  return new Message({
    method: incoming.method,
    origin: absoluteOrigin ?? ownOrigin(incoming),
    target: target.startsWith('/') ? target : `/${target}`,
    version: incoming.httpVersionMajor === 2 ? '2' : incoming.httpVersion,
    headers,
    body,
    limits,
  })
}

function ownOrigin(incoming: Incoming): string {
  const scheme = (incoming.socket as TLSSocket).encrypted ? 'https' : 'http'
  const host = 'authority' in incoming ? incoming.authority : incoming.headers.host
  return `${scheme}://${host ?? 'localhost'}`
}

export const requesterOf = (incoming: Incoming): Requester => ({
  address: incoming.socket?.remoteAddress,
  origin: incoming.headers.origin,
})

export const hasBody = (incoming: Incoming): boolean =>
  'stream' in incoming
    ? !incoming.stream.endAfterHeaders
    : incoming.headers['transfer-encoding'] !== undefined || Number(incoming.headers['content-length']) > 0

/** What has been read of a body. */
export interface BodyStart {
  bytes: Buffer
  /** The limit that stopped the reading. The rest of the body is then still in the stream. */
  unread?: UnreadBody
}

const NO_BODY: BodyStart = { bytes: Buffer.alloc(0) }
/** Bodies up to this size are read however much else is pending. */
const SMALL_BODY = 64 * 1024

/** Reads the request bodies of one server, which share one limit while they are coming in. */
export class BodyReader {
  readonly #limits: Limits
  #pendingBytes = 0

  constructor(limits: Limits) {
    this.#limits = limits
  }

  /** Undefined if the client goes away first. Only a body that is there to be read gives a promise. */
  read(incoming: Incoming): Promise<BodyStart | undefined> | BodyStart {
    if (!hasBody(incoming)) return NO_BODY
    if (Number(incoming.headers['content-length']) > this.#limits.maxBodyBytes)
      return { ...NO_BODY, unread: 'too-large' }
    return new Promise((resolve) => this.#collect(incoming, resolve))
  }

  #collect(incoming: Incoming, resolve: (body: BodyStart | undefined) => void): void {
    const chunks: Buffer[] = []
    let size = 0
    const finish = (result: BodyStart | undefined): void => {
      clearTimeout(timer)
      this.#pendingBytes -= size
      size = 0
      chunks.length = 0
      resolve(result)
    }
    const giveUp = (unread: UnreadBody): void => {
      incoming.off('data', take).pause()
      finish({ bytes: Buffer.concat(chunks), unread })
    }
    const take = (chunk: Buffer): void => {
      chunks.push(chunk)
      size += chunk.length
      this.#pendingBytes += chunk.length
      if (size > this.#limits.maxBodyBytes) giveUp('too-large')
      else if (size > SMALL_BODY && this.#isBusy()) giveUp('busy')
    }
    const timer = setTimeout(giveUp, timerDelay(this.#limits.maxReadMs), 'too-slow')
    const leave = (): void => finish(undefined)
    incoming.on('data', take)
    incoming.on('end', () => finish({ bytes: joinChunks(chunks) }))
    incoming.on('close', leave).on('error', leave)
  }

  /** There is always room for one whole body. */
  #isBusy(): boolean {
    return this.#pendingBytes > Math.max(this.#limits.maxBodyBytes, this.#limits.maxPendingBytes)
  }
}
