import { createLimits } from '../../core/limits.ts'
import { problemResponse } from '../../core/message/problem.ts'
import { replyWith } from '../../mock/response/reply.ts'
import type { TlsTerminator } from '../net/tls.ts'
import type { HttpHandler } from '../transports/http/handler.ts'
import { HttpPort } from '../transports/http/port.ts'
import { BodyReader } from '../transports/http/receive.ts'
import { sendReply } from '../transports/http/send.ts'
import type { Gateway } from './gateway.ts'

const MOST_QUERY_BYTES = 1024 * 1024

/** Serves an SQL gateway over HTTP. */
export function gatewayPort(
  gateway: Gateway,
  tls: TlsTerminator | undefined,
  onError: (error: unknown) => void,
): HttpPort {
  const limits = createLimits({ maxBodyBytes: MOST_QUERY_BYTES })
  const handler: HttpHandler = {
    async request({ incoming, outlet, receive }) {
      const received = await receive()
      if (!received) return
      const { request, body } = received
      const response = body.unread
        ? problemResponse(413, 'body-too-large', 'A query may be 1 MiB at most')
        : await gateway.answer(request)
      incoming.resume()
      await sendReply(outlet, request, replyWith(response))
    },
    upgrade: (_, socket) => void socket.destroy(),
  }
  return new HttpPort(handler, { limits, bodies: new BodyReader(limits), tls, onError })
}
