import { existsSync } from 'node:fs'
import { createServer, type Server } from 'node:http'
import type { Socket } from 'node:net'
import { stringifyJson } from '../core/json/json.ts'
import { lazy } from '../core/lazy.ts'
import { Bus } from '../hub/bus.ts'
import type { Hub, HubOptions, Services } from '../hub/hub.ts'
import type { Link } from '../hub/redis/link.ts'
import { localSessions, type SessionViews } from '../hub/session-views.ts'
import { MockRegistry } from '../server/added-mocks/registry.ts'
import type { MockStore } from '../server/added-mocks/store.ts'
import type { Engine } from '../server/engine/engine.ts'
import { entryToJson } from '../server/engine/journal/view.ts'
import { headerDeadline } from '../server/net/listener.ts'
import type { MockServer } from '../server/server.ts'

/** Where a hub keeps its sessions and added mocks: in Redis, in the project's files, or only in memory. */
interface Storage {
  sessions: SessionViews
  mocks?: MockStore
  link?: Link
}

const KEEP_ALIVE_MS = 29_000

/** Puts a hub together. Its API, and all that runs need, load when they are first wanted. */
export class RunningHub implements Hub {
  readonly engine: Engine
  readonly options: HubOptions
  readonly bus: Bus
  readonly link: Link | undefined
  readonly sessions: SessionViews
  readonly registry: MockRegistry
  readonly redact: (text: string) => string
  readonly closers: Hub['closers'] = []
  readonly services: () => Promise<Services> = lazy(async () =>
    (await import('../hub/services.ts')).startServices(this),
  )
  readonly #http: () => Server = lazy(() => this.#createHttpServer())
  #server: MockServer | undefined

  private constructor(engine: Engine, options: HubOptions, bus: Bus, storage: Storage) {
    this.engine = engine
    this.options = options
    this.bus = bus
    this.redact = options.redact ?? String
    this.link = storage.link
    this.sessions = storage.sessions
    this.registry = new MockRegistry(engine, storage.mocks)
  }

  static async open(engine: Engine, options: HubOptions): Promise<RunningHub> {
    const bus = new Bus()
    const storage = options.redis
      ? await sharedStorage(options.redis, engine, bus, options)
      : await ownStorage(engine, bus, options)
    engine.journal.recipients.add(async (delivery) => {
      const { encodeDelivery } = await import('../wire/inbox/subscription.ts')
      bus.publish('delivery', encodeDelivery(delivery))
    })
    return new RunningHub(engine, options, bus, storage)
  }

  get server(): MockServer {
    if (!this.#server) throw new Error('the hub has not been started')
    return this.#server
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

  #createHttpServer(): Server {
    const loadListener = lazy(async () => (await import('../hub/api/app.ts')).listenerOf(this))
    const settings = { ...headerDeadline(this.engine.limits), keepAliveTimeout: KEEP_ALIVE_MS }
    const server = createServer(settings, (incoming, outgoing) =>
      loadListener().then((listener) => listener(incoming, outgoing), this.options.onError),
    )
    this.closers.push(() => server.close())
    // Starts the timers that drop clients which never finish their requests.
    server.emit('listening')
    return server
  }
}

async function sharedStorage(url: string, engine: Engine, bus: Bus, options: HubOptions): Promise<Storage> {
  const { redact = String, warn = () => undefined } = options
  const { Link } = await import('../hub/redis/link.ts')
  const { SharedSessions } = await import('../hub/redis/sessions.ts')
  const link = new Link(url, bus, warn)
  await link.settled()
  const shared = new SharedSessions(engine, link, bus, redact)
  engine.replicas = shared
  return { sessions: shared, mocks: shared, link }
}

async function ownStorage(engine: Engine, bus: Bus, options: HubOptions): Promise<Storage> {
  const { redact = String, warn = () => undefined } = options
  engine.journal.listeners.add((entry) => {
    if (!entry.session && bus.isHeard('request')) bus.publishRequest(() => stringifyJson(entryToJson(entry, redact)))
  })
  const sessions = localSessions(engine, redact)
  if (!options.persists) return { sessions }
  const { localMockStore } = await import('../hub/store/mocks.ts')
  return { sessions, mocks: localMockStore(engine.site.workspace.project, warn) }
}
