import type { Agent, ClientRequestArgs } from 'node:http'
import type { Socket } from 'node:net'
import { performance } from 'node:perf_hooks'
import { TLSSocket } from 'node:tls'

/** If connecting took longer than this, the process may have been busy and kept the server waiting. */
const STALL_MS = 10
/** If the process had nothing to do for this long meanwhile, it was the network that was slow. */
const SLOW_NETWORK_MS = 1000
const MOST_TRIES = 4

type Connected = (error: Error | null, socket?: Socket) => void

/** Calls back once the event loop has read whatever has come on its sockets. One immediate may run before it does. */
export const afterPolling = (then: () => void): void => void setImmediate(() => setImmediate(then))

/**
 * Makes agents hand out only connections that are open. While the process is busy, a server may drop a connection on
 * which nothing comes, and Node may give up on an address that has answered. Nothing has been sent by then, so it is
 * safe to connect again.
 */
export class Dialer {
  readonly #connecting = new Set<Socket>()

  /** Takes over the making of an agent's connections. */
  serve(agent: Agent): Agent {
    const { createConnection } = agent as Agent & { createConnection(options: ClientRequestArgs): Socket }
    return Object.assign(agent, {
      createConnection: (options: ClientRequestArgs, connected: Connected): void =>
        this.#dial(() => createConnection.call(agent, options), connected, 1),
    })
  }

  close(): void {
    for (const socket of this.#connecting) socket.destroy()
    this.#connecting.clear()
  }

  #dial(create: () => Socket, connected: Connected, tries: number): void {
    const start = performance.eventLoopUtilization()
    const mayHaveStalled = (): boolean => {
      const { active, idle } = performance.eventLoopUtilization(start)
      return active + idle > STALL_MS && idle < SLOW_NETWORK_MS
    }
    const socket = create()
    const settle = (error?: Error): void => {
      if (!this.#connecting.delete(socket)) return
      if (!error && isOpen(socket)) {
        connected(null, socket)
        return
      }
      socket.destroy()
      if (tries < MOST_TRIES && mayHaveStalled()) this.#dial(create, connected, tries + 1)
      else connected(error ?? new Error('it closed the connection at once'))
    }
    this.#connecting.add(socket.on('error', settle))
    socket.once(socket instanceof TLSSocket ? 'secureConnect' : 'connect', () => {
      if (mayHaveStalled()) afterPolling(settle)
      else settle()
    })
  }
}

export const isOpen = ({ readyState, destroyed }: Socket): boolean => readyState === 'open' && !destroyed
