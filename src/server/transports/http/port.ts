import { createServer, type IncomingMessage, type Server } from 'node:http'
import { createServer as createHttp2Server, type Http2Server } from 'node:http2'
import type { Socket } from 'node:net'
import { lazy } from '../../../core/lazy.ts'
import { headerDeadline, isTlsHello, peek } from '../../net/listener.ts'
import type { TlsTerminator } from '../../net/tls.ts'
import { type AppOptions, honoListener } from './app.ts'
import type { HttpHandler } from './handler.ts'

export interface PortOptions extends AppOptions {
  tls: TlsTerminator | undefined
}

const MAX_HEADER_BYTES = 64 * 1024
/** Longer than the minute after which most clients and load balancers drop an idle connection themselves. */
const KEEP_ALIVE_MS = 65_000
const HTTP2_PREFACE_START = 'PRI'

/**
 * Speaks HTTP/1.1 and HTTP/2, plain or with TLS, on one port: the first bytes of a connection say which. Requests go to
 * the Hono app. It cannot carry a WebSocket handshake or a CONNECT, so those go straight to the handler.
 */
export class HttpPort {
  readonly #handler: HttpHandler
  readonly #options: PortOptions
  readonly #http1: Server
  readonly #http2: () => Http2Server

  constructor(handler: HttpHandler, options: PortOptions) {
    const listener = honoListener(handler, options)
    const settings = {
      maxHeaderSize: MAX_HEADER_BYTES,
      requireHostHeader: false,
      keepAliveTimeout: KEEP_ALIVE_MS,
      requestTimeout: 0,
      ...headerDeadline(options.limits),
    }
    this.#handler = handler
    this.#options = options
    this.#http2 = lazy(() => createHttp2Server(listener))
    this.#http1 = createServer(settings, listener)
    this.#http1.on('upgrade', (incoming, socket: Socket, early) =>
      this.#guard(socket, () => this.#upgrade(incoming, socket, early)),
    )
    this.#http1.on('connect', (incoming, socket: Socket, early) =>
      this.#guard(socket, () => this.#connect(incoming, socket, early)),
    )
    // Starts the timers that drop clients which never finish their headers.
    this.#http1.emit('listening')
  }

  /** `host` is the name that the client meant to reach, where that is known. */
  accept(socket: Socket, host: string = socket.localAddress ?? 'localhost'): void {
    const { tls, limits } = this.#options
    peek(socket, limits, (start) => {
      if (!isTlsHello(start)) this.#serve(socket, start.toString('latin1') === HTTP2_PREFACE_START)
      else if (tls) tls.accept(socket, host, (secure) => this.#serve(secure, secure.alpnProtocol === 'h2'))
      else socket.destroy()
    })
  }

  close(): void {
    this.#http1.close()
  }

  #serve(socket: Socket, isHttp2: boolean): void {
    if (isHttp2) this.#http2().emit('connection', socket)
    else {
      this.#http1.emit('connection', socket)
      socket.resume()
    }
  }

  /** Node leaves the errors of such a socket to us. */
  #guard(socket: Socket, work: () => Promise<void>): void {
    socket.on('error', () => undefined)
    work().catch((error: unknown) => {
      socket.destroy()
      this.#options.onError(error)
    })
  }

  async #upgrade(incoming: IncomingMessage, socket: Socket, early: Buffer): Promise<void> {
    if (/websocket/i.test(incoming.headers.upgrade ?? '')) return this.#handler.upgrade(incoming, socket, early)
    // Java's and curl's clients offer h2c by Upgrade. The request is read again without the offer, as HTTP/1.1.
    socket.unshift(Buffer.concat([headWithoutUpgrade(incoming), early]))
    this.#serve(socket, false)
  }

  async #connect(incoming: IncomingMessage, socket: Socket, early: Buffer): Promise<void> {
    socket.unshift(early)
    if (this.#handler.connect) await this.#handler.connect(incoming, socket, (host) => this.accept(socket, host))
    else socket.end('HTTP/1.1 405 Method Not Allowed\r\nConnection: close\r\n\r\n')
  }
}

function headWithoutUpgrade({ method, url, httpVersion, rawHeaders }: IncomingMessage): Buffer {
  let head = `${method} ${url} HTTP/${httpVersion}\r\n`
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const [name = '', value] = rawHeaders.slice(index, index + 2)
    if (!/^(upgrade|http2-settings|connection)$/i.test(name)) head += `${name}: ${value}\r\n`
  }
  return Buffer.from(`${head}\r\n`, 'latin1')
}
