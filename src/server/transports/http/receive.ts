import type { TLSSocket } from 'node:tls'
import { timerDelay } from '../../../core/duration.ts'
import { type LimitName, processLimits } from '../../../core/limits.ts'
import { hasHeader, Message } from '../../../core/message/message.ts'
import { fromWireText } from '../../../core/text/text.ts'
import { fromRawHeaders } from '../../../wire/http/node-headers.ts'
import type { Refusal } from '../../engine/refusals.ts'
import type { Requester } from '../../outbound/outbound.ts'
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
    limits: processLimits(),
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
  /** Why it is not whole, unless that is its size. */
  refusal?: Refusal
}

const NO_BODY: BodyStart = { bytes: Buffer.alloc(0), isWhole: true }
/** Bodies up to this size are read however much else is pending. */
const SMALL_BODY = 64 * 1024

/** Of all the bodies that are being read. */
let pendingBytes = 0

const refusal = (status: number, code: string, message: string, setting: LimitName): Refusal => [
  status,
  { code, message, hint: processLimits().hint(setting) },
]

/** Reads a body, within the limits. Undefined if the client goes away first. */
export function readBody(
  incoming: Incoming,
  most: number = processLimits().maxBodyBytes,
): Promise<BodyStart | undefined> | BodyStart {
  if (!hasBody(incoming)) return NO_BODY
  if (Number(incoming.headers['content-length']) > most) return { bytes: NO_BODY.bytes, isWhole: false }
  return new Promise((resolve) => {
    const chunks: Buffer[] = []
    let size = 0
    const finish = (result: BodyStart | undefined): void => {
      clearTimeout(timer)
      pendingBytes -= size
      size = 0
      chunks.length = 0
      resolve(result)
    }
    const giveUp = (why?: Refusal): void => {
      incoming.off('data', take).pause()
      finish({ bytes: Buffer.concat(chunks), isWhole: false, refusal: why })
    }
    const take = (chunk: Buffer): void => {
      chunks.push(chunk)
      size += chunk.length
      pendingBytes += chunk.length
      if (size > most) giveUp()
      else if (size > SMALL_BODY && pendingBytes > Math.max(most, processLimits().maxPendingBytes))
        giveUp(refusal(503, 'busy', 'too many large request bodies are coming at once', 'maxPendingBytes'))
    }
    const timer = setTimeout(
      () => giveUp(refusal(408, 'body-too-slow', 'the request body came too slowly', 'maxReadMs')),
      timerDelay(processLimits().maxReadMs),
    )
    const leave = (): void => finish(undefined)
    incoming.on('data', take)
    incoming.on('end', () =>
      finish({ bytes: chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks), isWhole: true }),
    )
    incoming.on('close', leave).on('error', leave)
  })
}
