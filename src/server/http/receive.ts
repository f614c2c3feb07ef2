import type { TLSSocket } from 'node:tls'
import { limit } from '../../core/limits.ts'
import { hasHeader, Message } from '../../core/message.ts'
import { fromWireText } from '../../core/text.ts'
import { fromRawHeaders } from '../../wire/http/node-headers.ts'
import type { Requester } from '../outbound.ts'
import type { Incoming } from './port.ts'

/** A request as it came, with no body yet. One sent to us as a proxy has the origin of its absolute URL. */
export function headOf(incoming: Incoming, body?: Buffer): Message {
  const headers = fromRawHeaders(incoming.rawHeaders)
  if ('authority' in incoming && !hasHeader(headers, 'host')) headers.unshift(['host', incoming.authority])
  const url = fromWireText(incoming.url ?? '/')
  const origin = url.startsWith('/') ? undefined : /^https?:\/\/[^/?]*/i.exec(url)?.[0]
  const target = url.slice(origin?.length)
  const host = 'authority' in incoming ? incoming.authority : incoming.headers.host
  return new Message({
    method: incoming.method,
    origin: origin ?? `${(incoming.socket as TLSSocket).encrypted ? 'https' : 'http'}://${host ?? 'localhost'}`,
    target: target.startsWith('/') ? target : `/${target}`,
    version: incoming.httpVersionMajor === 2 ? '2' : incoming.httpVersion,
    headers,
    body,
    maxBytes: limit('BOTHWAYS_MAX_BODY_BYTES'),
  })
}

export const requesterOf = (incoming: Incoming): Requester => ({
  address: incoming.socket?.remoteAddress,
  origin: incoming.headers.origin,
})

export const hasBody = (incoming: Incoming): boolean =>
  'stream' in incoming
    ? !incoming.stream.endAfterHeaders
    : incoming.headers['transfer-encoding'] !== undefined || Number(incoming.headers['content-length']) > 0

/** What has been read of a body. If it is not whole, the rest is still in the stream. */
export interface BodyStart {
  bytes: Buffer
  isWhole: boolean
}

const NO_BODY: BodyStart = { bytes: Buffer.alloc(0), isWhole: true }

/** Reads a body, up to the limit. Undefined if the client goes away first. */
export function readBody(
  incoming: Incoming,
  most: number = limit('BOTHWAYS_MAX_BODY_BYTES'),
): Promise<BodyStart | undefined> | BodyStart {
  if (!hasBody(incoming)) return NO_BODY
  if (Number(incoming.headers['content-length']) > most) return { bytes: NO_BODY.bytes, isWhole: false }
  return new Promise((resolve) => {
    const chunks: Buffer[] = []
    let size = 0
    const take = (chunk: Buffer): void => {
      chunks.push(chunk)
      size += chunk.length
      if (size <= most) return
      incoming.off('data', take).pause()
      resolve({ bytes: Buffer.concat(chunks.splice(0)), isWhole: false })
    }
    incoming.on('data', take)
    incoming.on('end', () =>
      resolve({ bytes: chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks), isWhole: true }),
    )
    incoming.on('close', () => resolve(undefined)).on('error', () => resolve(undefined))
  })
}
