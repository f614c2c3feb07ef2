import { timerDelay } from '../../core/duration.ts'
import { type Exchange, Message } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import { type OpenConnection, openConnection } from './connect/connect.ts'
import { type Route, routeTo } from './connect/route.ts'
import { proxyHeaders } from './connect/tunnel.ts'
import { type Attempt, type ConnectionOptions, DEFAULT_TIMEOUT, type Timings, transportFailure } from './connection.ts'
import type { HttpUrl } from './url.ts'

export interface Call extends Exchange {
  timings: Timings
}

/** Sends requests one at a time, exactly as given, and keeps connections open between them. */
export class HttpClient {
  readonly #idle = new Map<string, OpenConnection>()

  async send(url: HttpUrl, request: Message, options: ConnectionOptions): Promise<Call> {
    const attempt = new TimedAttempt(options)
    try {
      return await attempt.within(
        'max-time',
        `no complete answer from ${url.authority}`,
        this.#send(url, request, attempt),
      )
    } catch (error) {
      attempt.abandon()
      throw error
    }
  }

  /** A request of our own, which has no headers but these, its Host and its length. */
  async request(
    url: HttpUrl,
    method: string,
    headers: readonly Pair[],
    body: Buffer | undefined,
    options: ConnectionOptions,
  ): Promise<Message> {
    const length: Pair[] = body ? [['Content-Length', String(body.length)]] : []
    const all: Pair[] = [['Host', url.authority], ...headers, ...length]
    const message = new Message({ method, origin: url.origin, target: url.target, headers: all, body })
    return (await this.send(url, message, options)).response
  }

  close(): void {
    for (const { connection } of this.#idle.values()) connection.destroy()
    this.#idle.clear()
  }

  async #send(url: HttpUrl, request: Message, attempt: TimedAttempt): Promise<Call> {
    const { options } = attempt
    const route = routeTo(url, options)
    const { httpVersion, ipVersion, cacert, cert, key, insecure, pinnedpubkey, resolve } = options
    const identity = JSON.stringify([
      url.origin,
      route,
      options['unix-socket'],
      httpVersion,
      ipVersion,
      cacert,
      cert,
      key,
      insecure,
      pinnedpubkey,
      resolve,
    ])
    const idle = this.#idle.get(identity)
    this.#idle.delete(identity)
    // A request that must not be repeated gets a new connection, since an idle one may have been closed.
    if (idle?.connection.reusable && !options.sendsOnce) {
      try {
        return await this.#exchange(idle, identity, route, request, attempt)
      } catch (error) {
        // The server may have closed an idle connection just as we wrote to it. As curl does, try once on a new one.
        if (attempt.timings.startTransfer > 0 || attempt.abandoned) throw error
      }
    }
    idle?.connection.destroy()
    const open = await attempt.within(
      'connect-timeout',
      `no connection to ${url.authority}`,
      openConnection(url, route, attempt),
    )
    return this.#exchange(open, identity, route, request, attempt)
  }

  async #exchange(
    open: OpenConnection,
    identity: string,
    route: Route,
    given: Message,
    attempt: TimedAttempt,
  ): Promise<Call> {
    const { connection, version, ip, certificate } = open
    const extra = route.forwarded && route.proxy ? proxyHeaders(route.proxy) : []
    const request =
      version === given.version && extra.length === 0
        ? given
        : given.with({ version, headers: [...given.headers, ...extra] })
    attempt.owns(connection)
    attempt.reached('preTransfer')
    const response = await connection.exchange(request, attempt)
    attempt.reached('total')
    response.transfer = { ip, certificate, durationMs: attempt.timings.total, redirects: [] }
    if (connection.reusable) this.#idle.set(identity, open)
    else connection.destroy()
    return { request, response, timings: attempt.timings }
  }
}

class TimedAttempt implements Attempt {
  readonly options: ConnectionOptions
  readonly timings: Timings = {
    startedAt: new Date(),
    nameLookup: 0,
    connect: 0,
    appConnect: 0,
    preTransfer: 0,
    startTransfer: 0,
    total: 0,
  }
  abandoned = false
  readonly #start = performance.now()
  readonly #owned: { destroy(): void }[] = []

  constructor(options: ConnectionOptions) {
    this.options = options
  }

  readonly reached: Attempt['reached'] = (stage) => {
    this.timings[stage] ||= performance.now() - this.#start
  }

  readonly owns: Attempt['owns'] = (resource) => {
    if (this.abandoned) resource.destroy()
    else this.#owned.push(resource)
  }

  abandon(): void {
    this.abandoned = true
    // Node crashes if the socket under TLS is destroyed from within the handshake's own callback.
    setImmediate(() => {
      for (const resource of this.#owned.reverse()) resource.destroy()
    })
  }

  /** `work`, unless it outlasts the time that an option allows. As in curl, 0 is no limit. */
  within<T>(option: 'max-time' | 'connect-timeout', what: string, work: Promise<T>): Promise<T> {
    const allowed = this.options[option] ?? DEFAULT_TIMEOUT
    const { signal } = this.options
    return new Promise((resolve, reject) => {
      const expire = (): void => reject(transportFailure(`${what} within ${allowed} ms`, `${option} sets this limit`))
      const cancel = (): void => reject(transportFailure(`${what}: the run was stopped`))
      const timer = allowed === 0 ? undefined : setTimeout(expire, timerDelay(allowed))
      signal?.addEventListener('abort', cancel)
      const settle = (): void => {
        clearTimeout(timer)
        signal?.removeEventListener('abort', cancel)
      }
      work.then(resolve, reject)
      work.then(settle, settle)
    })
  }
}
