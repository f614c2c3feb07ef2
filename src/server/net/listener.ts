import { once } from 'node:events'
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net'
import { causeOf, errorCode, Failure } from '../../core/diagnostics/diagnostic.ts'
import { timerDelay } from '../../core/duration.ts'
import type { Limits } from '../../core/limits.ts'
import { hostAndPort } from '../../core/url/url.ts'

/** A TCP port, and the connections that it has accepted. */
export class Listener {
  readonly port: number
  readonly #server: Server
  readonly #sockets: Set<Socket>

  private constructor(server: Server, sockets: Set<Socket>) {
    this.port = (server.address() as AddressInfo).port
    this.#server = server
    this.#sockets = sockets
  }

  /** `setting` is what the user changes to get another port. */
  static async open(host: string, port: number, setting: string, accept: (socket: Socket) => void): Promise<Listener> {
    const sockets = new Set<Socket>()
    const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
      sockets.add(socket)
      socket.on('close', () => sockets.delete(socket)).on('error', () => undefined)
      accept(socket)
    })
    try {
      await once(server.listen({ port, host, backlog: 4096 }), 'listening')
    } catch (error) {
      throw cannotListen(hostAndPort(host, port), setting, error)
    }
    return new Listener(server, sockets)
  }

  stopAccepting(): void {
    if (this.#server.listening) this.#server.close()
  }

  close(): void {
    this.stopAccepting()
    for (const socket of this.#sockets) socket.destroy()
  }
}

function cannotListen(address: string, setting: string, error: unknown): Failure {
  const failure = (cause: string, hint: string): Failure =>
    new Failure({ code: 'listen', message: `cannot listen on ${address}: ${cause}`, hint })
  const code = errorCode(error)
  if (code === 'EADDRINUSE')
    return failure('the port is taken', `stop what is using it, or choose another with ${setting} (0 picks a free one)`)
  return failure(
    code === 'EADDRNOTAVAIL' ? 'this machine has no such address' : causeOf(error),
    `check --host and ${setting}`,
  )
}

/** Options for a node:http server, so that it drops clients which never finish their headers. */
export const headerDeadline = ({
  maxReadMs,
}: Limits): { headersTimeout: number; connectionsCheckingInterval: number } => ({
  headersTimeout: timerDelay(maxReadMs),
  connectionsCheckingInterval: Math.ceil(timerDelay(maxReadMs) / 4),
})

/** Shows the first bytes of a connection to `decide`, and leaves them to be read again. */
export function peek(socket: Socket, { maxReadMs }: Limits, decide: (start: Buffer) => void): void {
  const giveUp = (): void => void socket.destroy()
  const look = (): void => {
    const start = socket.read(3) as Buffer | null
    if (!start) return
    socket.off('readable', look).off('end', giveUp).off('timeout', giveUp).setTimeout(0)
    socket.unshift(start)
    if (start.length < 3) giveUp()
    else decide(start)
  }
  socket.setTimeout(timerDelay(maxReadMs)).on('timeout', giveUp).on('end', giveUp).on('readable', look)
}

export const isTlsHello = (start: Buffer): boolean => start[0] === 0x16

/** The TCP socket under a connection that may have TLS. */
export const rawSocketOf = (socket: Socket): Socket => (socket as { _parent?: Socket | null })._parent ?? socket
