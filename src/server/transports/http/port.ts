import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2'
import type { Socket } from 'node:net'
import type { TLSSocket } from 'node:tls'
import { lazy, lazyPackage } from '../../../core/lazy.ts'
import { headerDeadline, isTlsHello, peek } from '../../net/listener.ts'
import type { TlsTerminator } from '../../net/tls.ts'

const http2 = lazyPackage<typeof import('node:http2')>('node:http2')

export type Incoming = IncomingMessage | Http2ServerRequest
export type Outgoing = ServerResponse | Http2ServerResponse

export interface HttpHandler {
  request(incoming: Incoming, outgoing: Outgoing): Promise<void>
  /** A WebSocket handshake. */
  upgrade(incoming: IncomingMessage, socket: Socket, head: Buffer): Promise<void>
  connect?(incoming: IncomingMessage, socket: Socket, port: HttpPort): Promise<void>
}

const MAX_HEADER_BYTES = 64 * 1024

/** Speaks HTTP/1.1 and HTTP/2, plain or with TLS, on one port: the first bytes of a connection say which. */
export class HttpPort {
  readonly #tls: () => TlsTerminator | undefined
  readonly #http1: ReturnType<typeof createServer>
  readonly #http2: () => ReturnType<ReturnType<typeof http2>['createServer']>

  constructor(handler: HttpHandler, tls: () => TlsTerminator | undefined, onError: (error: unknown) => void) {
    const failed =
      (connection: { destroy(): void }) =>
      (error: unknown): void => {
        connection.destroy()
        onError(error)
      }
    // No framework stands between: a Response would join repeated headers and lose their case.
    const listener = (incoming: Incoming, outgoing: Outgoing): void =>
      void handler.request(incoming, outgoing).catch(failed(outgoing))
    this.#tls = tls
    this.#http2 = lazy(() => http2().createServer(listener))
    this.#http1 = createServer(
      {
        maxHeaderSize: MAX_HEADER_BYTES,
        requireHostHeader: false,
        keepAliveTimeout: 65_000,
        requestTimeout: 0,
        ...headerDeadline(),
      },
      listener,
    )
    this.#http1.on('upgrade', (incoming, socket: Socket, head) => {
      socket.on('error', () => undefined)
      if (/websocket/i.test(incoming.headers.upgrade ?? ''))
        handler.upgrade(incoming, socket, head).catch(failed(socket))
      else this.#declineUpgrade(incoming, socket, head)
    })
    this.#http1.on('connect', (incoming, socket: Socket, head) => {
      socket.on('error', () => undefined).unshift(head)
      if (handler.connect) handler.connect(incoming, socket, this).catch(failed(socket))
      else socket.end('HTTP/1.1 405 Method Not Allowed\r\nConnection: close\r\n\r\n')
    })
    // Starts the timers that drop clients which never finish their headers.
    this.#http1.emit('listening')
  }

  /** `host` is the name that the client meant to reach, where that is known. */
  accept(socket: Socket, host: string = socket.localAddress ?? 'localhost'): void {
    peek(socket, (start) => {
      if (!isTlsHello(start)) return this.#serve(socket, start.toString('latin1') === 'PRI')
      const tls = this.#tls()
      if (tls) tls.accept(socket, host, (secure: TLSSocket) => this.#serve(secure, secure.alpnProtocol === 'h2'))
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

  /** Java's and curl's clients offer h2c by Upgrade. The request is read again without the offer, as HTTP/1.1. */
  #declineUpgrade({ method, url, httpVersion, rawHeaders }: IncomingMessage, socket: Socket, head: Buffer): void {
    const lines = rawHeaders.flatMap((name, index) =>
      index % 2 || /^(upgrade|http2-settings|connection)$/i.test(name) ? [] : `${name}: ${rawHeaders[index + 1]}\r\n`,
    )
    socket.unshift(
      Buffer.concat([Buffer.from(`${method} ${url} HTTP/${httpVersion}\r\n${lines.join('')}\r\n`, 'latin1'), head]),
    )
    this.#serve(socket, false)
  }
}
