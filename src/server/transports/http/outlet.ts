import { randomBytes } from 'node:crypto'
import { type IncomingMessage, ServerResponse } from 'node:http'
import type { Http2ServerResponse } from 'node:http2'
import type { Socket } from 'node:net'
import type { Writable } from 'node:stream'
import type { Fault } from '../../../mock/response/reply.ts'
import { fitForHttp2, toHeaderObject, toRawHeaders } from '../../../wire/http/node-headers.ts'
import { rawSocketOf } from '../../net/listener.ts'
import { firstHalf, type Head, HIGHEST_STATUS } from '../framing.ts'

export type Outgoing = ServerResponse | Http2ServerResponse

/** Where one response is written: straight to the client, or through the user's middleware. */
export interface Outlet {
  /** Closes when the response has ended or the client has left. */
  readonly body: Writable
  writeHead(head: Head): void
  /** Sends the head without waiting for the body's first bytes. */
  flushHead(): void
  /** Leaves out the Date header that Node adds, since a relayed answer must stay as it came. */
  omitDate(): void
  addTrailers(trailers: NodeJS.Dict<string>): void
  /** Breaks the exchange in place of sending this response whole. */
  commitFault(fault: Fault, head: Head, body: Buffer): void
}

/** Writes to Node's own response object, which keeps the case, order and repeats of headers. */
export class NodeOutlet implements Outlet {
  readonly body: Writable
  readonly #outgoing: Outgoing

  constructor(outgoing: Outgoing) {
    this.body = outgoing
    this.#outgoing = outgoing
  }

  /** For an ordinary response on a socket that asked for an upgrade or a tunnel. */
  static onSocket(socket: Socket, incoming: IncomingMessage): NodeOutlet {
    const outgoing = new ServerResponse(incoming)
    outgoing.shouldKeepAlive = false
    outgoing.assignSocket(socket)
    return new NodeOutlet(outgoing.on('finish', () => socket.end()))
  }

  writeHead({ status, reason, headers }: Head): void {
    const outgoing = this.#outgoing
    if ('stream' in outgoing) outgoing.writeHead(Math.min(status, HIGHEST_STATUS), toHeaderObject(fitForHttp2(headers)))
    else if (reason === undefined) outgoing.writeHead(status, toRawHeaders(headers))
    else outgoing.writeHead(status, reason, toRawHeaders(headers))
  }

  flushHead(): void {
    if (!('stream' in this.#outgoing)) this.#outgoing.flushHeaders()
  }

  omitDate(): void {
    this.#outgoing.sendDate = false
  }

  addTrailers(trailers: NodeJS.Dict<string>): void {
    this.#outgoing.addTrailers(trailers)
  }

  commitFault(fault: Fault, head: Head, body: Buffer): void {
    if (fault === 'hang') return
    if (fault === 'truncate') this.writeHead(head)
    const outgoing = this.#outgoing
    if ('stream' in outgoing) breakStream(outgoing, fault, body)
    else breakConnection(outgoing, fault, body)
  }
}

/** HTTP/2 has one way for a stream to go wrong, and the connection's other streams are not this mock's to break. */
function breakStream(outgoing: Http2ServerResponse, fault: Fault, body: Buffer): void {
  const reset = (): void => void outgoing.stream.destroy(new Error(fault))
  if (fault === 'truncate') outgoing.write(firstHalf(body), () => setImmediate(reset))
  else reset()
}

/** Its first bytes can begin no HTTP response. */
const garbage = (): Buffer => Buffer.concat([Buffer.from([0xff, 0x00]), randomBytes(62)])

function breakConnection(outgoing: ServerResponse, fault: Fault, body: Buffer): void {
  const { socket } = outgoing
  if (!socket) return
  // Under TLS only the TCP socket can be reset.
  if (fault === 'reset') rawSocketOf(socket).resetAndDestroy()
  else if (fault === 'truncate') {
    outgoing.flushHeaders()
    socket.end(firstHalf(body))
  } else socket.end(fault === 'garbage' ? garbage() : Buffer.alloc(0))
}
