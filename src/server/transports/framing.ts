// What HTTP asks of a reply, whether it goes out on a socket or as a fetch Response.
import { allowsBody, type Message, withoutHeaders } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import type { Reply } from '../../mock/response/reply.ts'
import { corsHeaders } from '../engine/cors.ts'

/** HTTP/2 and fetch refuse the higher ones that some servers use. */
export const HIGHEST_STATUS = 599

const FRAMING = /^(content-length|transfer-encoding|trailer)$/i
const FRAMING_BUT_LENGTH = /^(transfer-encoding|trailer)$/i

/** What comes before a response's body. */
export interface Head {
  status: number
  reason: string | undefined
  headers: readonly Pair[]
}

/** By custom, the status that a log shows for a client that left before its answer. */
export const CLIENT_LEFT: Head = { status: 499, reason: undefined, headers: [] }

/** The head to send with a reply. A HEAD or a 304 keeps the length that its mock states. */
export function headFor(request: Message, { response, events, fault }: Reply): Head {
  const { status, reason, headers, body } = response
  const keepsLength = (request.method === 'HEAD' && body.length === 0) || status === 304
  const sent = withoutHeaders(headers, keepsLength ? FRAMING_BUT_LENGTH : FRAMING)
  const isTruncated = fault === 'truncate'
  // An answer that is cut short must promise more than it sends, even if its body is empty.
  const length = isTruncated ? body.length || 1 : body.length
  if (!keepsLength && allowsBody(status) && (isTruncated || !events)) sent.push(['Content-Length', String(length)])
  sent.push(...corsHeaders(request, headers))
  return { status, reason, headers: sent }
}

export const sendsBody = (request: Message, status: number): boolean => request.method !== 'HEAD' && allowsBody(status)

/** What the fault `truncate` sends of a body. */
export const firstHalf = (body: Buffer): Buffer => body.subarray(0, body.length >> 1)
