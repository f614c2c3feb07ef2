import type { Message } from '../core/message/message.ts'
import { grpc } from './grpc.ts'
import { http } from './http.ts'
import type { Protocol } from './protocol.ts'

/** The first that owns a request has it, so a protocol stands above the plain one of its carrier. */
export const PROTOCOLS: Protocol[] = [http, grpc]

const PLAIN_PROTOCOLS: Record<Message['protocol'], Protocol> = { http, grpc }

export function protocolOf(request: Message): Protocol {
  for (const protocol of PROTOCOLS) if (protocol.carrier === request.protocol && protocol.owns(request)) return protocol
  return carrierOf(request)
}

/** The plain protocol of what carried a message. It is enough to name a status, so it serves for a response alone. */
export const carrierOf = (message: Pick<Message, 'protocol'>): Protocol => PLAIN_PROTOCOLS[message.protocol]

/** A response's status as users write it: `404`, `NOT_FOUND`. */
export const statusText = (response: Message): string => String(carrierOf(response).statusName(response.status))
