import * as http from 'node:http'
import * as https from 'node:https'
import type { Socket } from 'node:net'
import { Lru } from '../../core/lru.ts'
import type { HttpUrl } from '../../wire/http/url.ts'
import { afterPolling, Dialer, isOpen } from './dial.ts'

/** A server that leaves an idle connection open for this long is trusted to do so again. */
const TRIAL_MS = 1000
/** Half of that, which leaves the rest for the request's way to the server. */
const SAFE_IDLE_MS = TRIAL_MS / 2
const MOST_SERVERS = 1000

/**
 * Which idle connection a request may take. `any` is for a request that can be sent again if the connection proves to
 * be closed, and `safe` for one that must arrive the first time.
 */
export type Reuse = 'any' | 'safe' | 'none'

/** What is known of how long a server keeps an idle connection. */
interface Patience {
  state: 'unknown' | 'on-trial' | 'proven'
}

/**
 * Keeps connections to other servers open between requests.
 *
 * A server may close an idle connection at any moment, and a busy process learns of that late. If a request then fails,
 * nobody can tell whether the server acted on it, so a write must not be sent again. It therefore takes an idle
 * connection only if that is much younger than one which the same server has been seen to keep, and else a new one.
 */
export class Connections {
  readonly #dialer = new Dialer()
  readonly #pools: Agents
  /** A connection that is on trial waits here, where no other request takes it. */
  readonly #trials: Agents
  readonly #patience = new Lru<string, Patience>(MOST_SERVERS)
  /** When each connection's last request began. Its server cannot have seen it idle for longer, however busy we were. */
  readonly #lastUses = new WeakMap<Socket, { origin: string; time: number }>()

  constructor(insecure: boolean) {
    const createAgents = (): Agents => ({
      http: this.#dialer.serve(new http.Agent({ keepAlive: true })),
      https: this.#dialer.serve(new https.Agent({ keepAlive: true, rejectUnauthorized: !insecure })),
    })
    this.#pools = createAgents()
    this.#trials = createAgents()
  }

  request(url: HttpUrl, options: http.RequestOptions, reuse: Reuse): http.ClientRequest {
    const { origin, secure } = url
    const scheme = secure ? 'https' : 'http'
    const patience = this.#patience.get(origin, () => ({ state: 'unknown' }))
    const isTrial = reuse === 'safe' && patience.state === 'unknown'
    const agent = (isTrial ? this.#trials : this.#pools)[scheme]
    const time = performance.now()
    const allowedMs = reuse === 'safe' && patience.state === 'proven' ? SAFE_IDLE_MS : 0
    if (reuse !== 'any') this.#dropIdle(agent, origin, time - allowedMs)
    const request = (secure ? https : http).request({ ...options, agent })
    request.once('socket', (socket) => this.#lastUses.set(socket, { origin, time }))
    if (isTrial) watchTrial(request, agent, patience)
    return request
  }

  close(): void {
    this.#dialer.close()
    for (const agent of [...Object.values(this.#pools), ...Object.values(this.#trials)]) agent.destroy()
  }

  /** An agent takes the last of its idle connections that is not destroyed. This sees to it that one was used `since`. */
  #dropIdle({ freeSockets }: http.Agent, origin: string, since: number): void {
    for (const idle of Object.values(freeSockets)) {
      for (const socket of idle?.toReversed() ?? []) {
        const lastUse = this.#lastUses.get(socket)
        if (lastUse && (lastUse.origin !== origin || (lastUse.time > since && !socket.destroyed))) break
        socket.destroy()
      }
    }
  }
}

type Agents = Record<'http' | 'https', http.Agent>

/** Leaves a request's connection idle once it is answered, to see whether the server keeps it. */
function watchTrial(request: http.ClientRequest, agent: http.Agent, patience: Patience): void {
  patience.state = 'on-trial'
  const judge = (): void => {
    // The agent has no connection that was closed, or that became a WebSocket.
    const idle = Object.values(agent.freeSockets)
      .flat()
      .find((socket) => socket === request.socket)
    patience.state = idle && isOpen(idle) ? 'proven' : 'unknown'
    idle?.destroy()
  }
  request.once('close', () => setTimeout(() => afterPolling(judge), TRIAL_MS).unref())
}
