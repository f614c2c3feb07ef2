import { existsSync } from 'node:fs'
import { createServer, type Server } from 'node:http'
import type { Socket } from 'node:net'
import { stringifyJson } from '../core/json/json.ts'
import { lazy } from '../core/lazy.ts'
import type { InboxConfig } from '../project/config/config.ts'
import { MockRegistry } from '../server/added-mocks/registry.ts'
import type { MockStore } from '../server/added-mocks/store.ts'
import type { Engine } from '../server/engine/engine.ts'
import { entryToJson } from '../server/engine/journal/view.ts'
import { headerDeadline } from '../server/net/listener.ts'
import type { MockServer } from '../server/server.ts'
import type { Tokens } from './access.ts'
import { Bus } from './bus.ts'
import type { Link } from './redis/link.ts'
import type { Services } from './services.ts'
import { localSessions, type SessionViews } from './session-views.ts'
import type { Warn } from './store/stored-file.ts'

export interface HubOptions extends Tokens {
  /** It is a project's own hub: it keeps mocks, runs and the rest. Otherwise it has only what tests need. */
  persists?: boolean
  redis?: string
  host?: string
  insecure?: boolean
  inbox?: InboxConfig
  /** Told of runs that fail, time out or are interrupted. */
  webhook?: string
  /** Where people reach the portal, for links. */
  publicUrl?: string
  concurrency?: number
  keepRuns?: number
  keepDays?: number
  /** Hides the secrets that the process was given. */
  redact?(text: string): string
  /** Reads the project's files again. */
  reload?(): Promise<void>
  warn?: Warn
  onError(error: unknown): void
}

/** What stands behind the hub's port. Its API, and all that runs need, load when they are first wanted. */
export class Hub {
  readonly engine: Engine
  readonly options: HubOptions
  readonly bus: Bus
  readonly link: Link | undefined
  readonly sessions: SessionViews
  readonly registry: MockRegistry
  readonly redact: (text: string) => string
  /** Called when the hub closes. */
  readonly closers: (() => Promise<unknown> | unknown)[] = []
  readonly services: () => Promise<Services> = lazy(async () => (await import('./services.ts')).startServices(this))
  #server: MockServer | undefined
  readonly #http: () => Server = lazy(() => {
    const listener = lazy(async () => (await import('./api/app.ts')).listenerOf(this))
    const server = createServer({ ...headerDeadline(), keepAliveTimeout: 29_000 }, (incoming, outgoing) =>
      listener().then((serve) => serve(incoming, outgoing), this.options.onError),
    )
    this.closers.push(() => server.close())
    // Starts the timers that drop clients which never finish their requests.
    server.emit('listening')
    return server
  })

  private constructor(
    engine: Engine,
    options: HubOptions,
    bus: Bus,
    parts: { link?: Link; sessions?: SessionViews; store?: MockStore },
  ) {
    this.engine = engine
    this.options = options
    this.bus = bus
    this.redact = options.redact ?? String
    this.link = parts.link
    this.sessions = parts.sessions ?? localSessions(engine, this.redact)
    this.registry = new MockRegistry(engine, parts.store)
    engine.recipients.add(async (delivery) =>
      bus.publish('delivery', (await import('../wire/inbox/subscription.ts')).encodeDelivery(delivery)),
    )
    if (parts.sessions) return
    engine.listeners.add((entry) => {
      if (!entry.session && bus.isHeard('request'))
        bus.publishRequest(() => stringifyJson(entryToJson(entry, this.redact)))
    })
  }

  static async open(engine: Engine, options: HubOptions): Promise<Hub> {
    const { redis, persists, redact = String, warn = () => undefined } = options
    const bus = new Bus()
    if (redis) {
      const [{ Link }, { SharedSessions }] = await Promise.all([
        import('./redis/link.ts'),
        import('./redis/sessions.ts'),
      ])
      const link = new Link(redis, bus, warn)
      await link.settled()
      const shared = new SharedSessions(engine, link, bus, redact)
      return new Hub(engine, options, bus, { link, sessions: shared, store: shared })
    }
    const store = persists
      ? (await import('./store/mocks.ts')).localMockStore(engine.site.workspace.project, warn)
      : undefined
    return new Hub(engine, options, bus, { store })
  }

  get server(): MockServer {
    return this.#server as MockServer
  }

  /** Once the ports are open: takes up runs and schedules, if there may be any. */
  start(server: MockServer): void {
    this.#server = server
    const hasHistory = this.link || existsSync(this.engine.site.workspace.project.statePath('hub'))
    const starting = this.options.persists && hasHistory ? this.services().catch(this.options.onError) : undefined
    this.closers.push(() => starting)
  }

  accept(socket: Socket): void {
    this.#http().emit('connection', socket)
  }

  async close(): Promise<void> {
    for (let close = this.closers.shift(); close; close = this.closers.shift())
      await Promise.resolve(close()).catch(this.options.onError)
    this.link?.close()
  }
}
