import { randomBytes } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import { ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import { timerDelay } from '../../../core/duration.ts'
import { allowsBody, type Message, withoutHeaders } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import type { Fault, Reply, Timed } from '../../../mock/response/reply.ts'
import { fitForHttp2, toHeaderObject, toRawHeaders } from '../../../wire/http/node-headers.ts'
import { corsHeaders } from '../../engine/cors.ts'
import { rawSocketOf } from '../../net/listener.ts'
import type { Outgoing } from './port.ts'

const FRAMING = /^(content-length|transfer-encoding|trailer)$/i
const SMALL_BODY = 2048
/** HTTP/2 and fetch refuse the higher ones that some servers use. */
export const HIGHEST_STATUS = 599

export function writeHead(
  outgoing: Outgoing,
  status: number,
  reason: string | undefined,
  headers: readonly Pair[],
): void {
  if ('stream' in outgoing) outgoing.writeHead(Math.min(status, HIGHEST_STATUS), toHeaderObject(fitForHttp2(headers)))
  else if (reason === undefined) outgoing.writeHead(status, toRawHeaders(headers))
  else outgoing.writeHead(status, reason, toRawHeaders(headers))
}

/** Waits, unless the connection closes first. Says whether it is still open. */
export function waitWhileOpen(
  connection: NodeJS.EventEmitter & { destroyed?: boolean },
  milliseconds: number,
  closeEvent = 'close',
): Promise<boolean> | boolean {
  if (milliseconds <= 0 || connection.destroyed) return !connection.destroyed
  return new Promise((resolve) => {
    const finish = (isOpen: boolean): void => {
      clearTimeout(timer)
      connection.off(closeEvent, onClose)
      resolve(isOpen)
    }
    const onClose = (): void => finish(false)
    // A timer may fire a millisecond early.
    const timer = setTimeout(finish, timerDelay(milliseconds + 1), true)
    connection.once(closeEvent, onClose)
  })
}

/** The headers to send with a whole body. A HEAD or a 304 keeps the length that its mock states. */
export function headersFor(request: Message, { status, headers, body }: Message, length: number = body.length): Pair[] {
  const keepsLength = (request.method === 'HEAD' && body.length === 0) || status === 304
  const own = withoutHeaders(headers, keepsLength ? /^(transfer-encoding|trailer)$/i : FRAMING)
  if (!keepsLength && allowsBody(status) && length >= 0) own.push(['Content-Length', String(length)])
  own.push(...corsHeaders(request, headers))
  return own
}

/** Only a stream of events leaves something to wait for. */
export function sendReply(
  outgoing: Outgoing,
  request: Message,
  { response, events, fault }: Reply,
): Promise<void> | undefined {
  if (fault) return void commitFault(outgoing, fault, request, response)
  const { status, reason, body } = response
  const hasBody = request.method !== 'HEAD' && allowsBody(status)
  const writable = outgoing as ServerResponse
  writeHead(outgoing, status, reason, headersFor(request, response, events ? -1 : body.length))
  if (events && hasBody) return sendEvents(outgoing, events).then(() => void writable.end())
  // Node sends a string in one piece with the head, which for a small body is quicker.
  if (hasBody && body.length <= SMALL_BODY) writable.end(body.toString('latin1'), 'latin1')
  else if (hasBody) writable.end(body)
  else writable.end()
  return undefined
}

async function sendEvents(outgoing: Outgoing, events: Timed<Buffer>[]): Promise<void> {
  if (!('stream' in outgoing)) outgoing.flushHeaders()
  for (const { delayMs, item } of events) {
    if (!(await waitWhileOpen(outgoing, delayMs))) return
    ;(outgoing as ServerResponse).write(item)
  }
}

function commitFault(outgoing: Outgoing, fault: Fault, request: Message, response: Message): void {
  if (fault === 'hang') return
  const half = response.body.subarray(0, response.body.length >> 1)
  if (fault === 'truncate')
    writeHead(outgoing, response.status, response.reason, headersFor(request, response, response.body.length || 1))
  if ('stream' in outgoing) {
    // HTTP/2 has one way for a stream to go wrong, and the connection's other streams are not this mock's to break.
    const reset = (): void => void outgoing.stream.destroy(new Error(fault))
    if (fault === 'truncate') outgoing.write(half, () => setImmediate(reset))
    else reset()
    return
  }
  const { socket } = outgoing
  if (!socket) return
  // Under TLS only the TCP socket can be reset.
  if (fault === 'reset') rawSocketOf(socket).resetAndDestroy()
  else if (fault === 'truncate') {
    outgoing.flushHeaders()
    socket.end(half)
  } else socket.end(fault === 'garbage' ? Buffer.concat([Buffer.from([0xff, 0x00]), randomBytes(62)]) : Buffer.alloc(0))
}

/** An ordinary response on a socket that asked for an upgrade. */
export function responseOn(socket: Socket, incoming: IncomingMessage): ServerResponse {
  const outgoing = new ServerResponse(incoming)
  outgoing.shouldKeepAlive = false
  outgoing.assignSocket(socket)
  return outgoing.on('finish', () => socket.end())
}
