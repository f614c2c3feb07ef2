import type { Socket } from 'node:net'
import type { MiddlewareHandler } from 'hono'
import { groupBy } from '../core/collections.ts'
import { Failure } from '../core/diagnostics/diagnostic.ts'
import { lazy } from '../core/lazy.ts'
import { hostAndPort, reachableHost } from '../core/url/url.ts'
import type { Engine } from './engine/engine.ts'
import { isTlsHello, Listener, peek } from './net/listener.ts'
import type { TlsFiles, TlsTerminator } from './net/tls.ts'
import type { GrpcHandler } from './transports/grpc/handler.ts'
import { type HttpHandler, mockHandler } from './transports/http/handler.ts'
import { HttpPort } from './transports/http/port.ts'
import { BodyReader } from './transports/http/receive.ts'

export interface ServerOptions {
  host?: string
  /** 0 picks free ports for all three. */
  port?: number
  grpcPort?: number
  hubPort?: number
  /** The HTTP and gRPC ports then take TLS as well as plain connections. */
  tls?: TlsFiles
  /** Gives each service that is told apart by host a port of its own too, for clients that only take a URL. */
  portPerHost?: boolean
  /** Ignores the ports that bothways.yaml gives to services, and picks free ones. */
  freeServicePorts?: boolean
  /** Hono middleware, which stands before the mocks on every HTTP port. */
  middleware?: readonly MiddlewareHandler[]
  /** Serves the connections of the hub's port. Without it there is no such port. */
  hub?: (socket: Socket) => void
  /** Stands behind the two main ports in place of the mocks. */
  recorder?: (engine: Engine) => { http: HttpHandler; grpc?: () => Promise<GrpcHandler> }
  /** A bug that one request ran into. The server goes on. */
  onError(error: unknown): void
}

const DEFAULT_PORT = 4000
const HIGHEST_PORT = 65_535

/** The ports of a running engine. */
export class MockServer {
  readonly engine: Engine
  readonly #host: string
  readonly #options: ServerOptions
  readonly #bodies: BodyReader
  readonly #listeners: Listener[] = []
  readonly #closers: (() => void)[] = []
  readonly #servicePorts = new Map<string, number>()
  readonly #ports: { http: number; grpc: number; hub?: number } = { http: 0, grpc: 0 }
  #tls: TlsTerminator | undefined

  private constructor(engine: Engine, options: ServerOptions) {
    this.engine = engine
    this.#host = options.host ?? '127.0.0.1'
    this.#options = options
    this.#bodies = new BodyReader(engine.limits)
  }

  static async start(engine: Engine, options: ServerOptions): Promise<MockServer> {
    const server = new MockServer(engine, options)
    try {
      await server.#openMainPorts()
      await server.#openServicePorts()
      return server
    } catch (error) {
      server.stop()
      throw error
    }
  }

  get addresses(): { http: string; grpc: string; hub?: string } {
    const { http, grpc, hub } = this.#ports
    return {
      http: this.#urlAt(http),
      grpc: this.#authority(grpc),
      hub: hub === undefined ? undefined : `http://${this.#authority(hub)}`,
    }
  }

  /** The file that clients must trust, if the certificate is one that we made. */
  get authorityFile(): string | undefined {
    return this.#tls?.authorityFile
  }

  /** Where a service's HTTP mocks are. */
  urlOf(name: string): string {
    const service = this.engine.site.services.find((each) => each.name === name)
    return this.#urlAt(this.#servicePorts.get(name) ?? this.#ports.http) + (service?.prefix ?? '')
  }

  get servicesWithPorts(): string[] {
    return [...this.#servicePorts.keys()]
  }

  stopAccepting(): void {
    for (const listener of this.#listeners) listener.stopAccepting()
  }

  stop(): void {
    for (const close of this.#closers.splice(0)) close()
    for (const listener of this.#listeners) listener.close()
    this.engine.close()
  }

  #authority(port: number): string {
    return hostAndPort(reachableHost(this.#host), port)
  }

  /** A recorder has TLS only for the hosts that it captures, so its own address is plain. */
  #urlAt(port: number): string {
    return `${this.#options.tls && !this.#options.recorder ? 'https' : 'http'}://${this.#authority(port)}`
  }

  async #openMainPorts(): Promise<void> {
    const { engine } = this
    const { port = DEFAULT_PORT, grpcPort = port && port + 1, hubPort = port && port + 2 } = this.#options
    const { tls, hub, onError } = this.#options
    if (Math.max(grpcPort, hubPort) > HIGHEST_PORT) {
      const hint = 'set --grpc-port and --hub-port'
      throw new Failure({ code: 'listen', message: `there are no two ports after ${port}`, hint })
    }
    if (tls) {
      const { TlsTerminator } = await import('./net/tls.ts')
      this.#tls = new TlsTerminator(engine.site.workspace.project, tls)
    }
    const grpcMocks = async (): Promise<GrpcHandler> => {
      const { serveGrpcMocks } = await import('./transports/grpc/mocks.ts')
      return serveGrpcMocks(engine, onError)
    }
    const recorder = this.#options.recorder?.(engine)
    this.#ports.http = await this.#openHttp(port, '--port', recorder?.http ?? mockHandler(engine))
    this.#ports.grpc = await this.#openGrpc(grpcPort, recorder?.grpc ?? grpcMocks)
    if (hub) this.#ports.hub = await this.#open(hubPort, '--hub-port', hub)
    engine.outbound.ports.hub = this.#ports.hub
  }

  /** Services that name the same port share it. Each of those that ask for a free one gets its own. */
  async #openServicePorts(): Promise<void> {
    const { portPerHost, freeServicePorts } = this.#options
    const apart = this.engine.site.services.filter(({ port, host }) => port !== undefined || (portPerHost && host))
    for (const sharing of groupBy(apart, ({ port, name }) => port || name).values()) {
      const names = sharing.map(({ name }) => name)
      const wanted = freeServicePorts ? 0 : (sharing[0]?.port ?? 0)
      const port = await this.#openHttp(
        wanted,
        `services.${names[0]}.port in bothways.yaml`,
        mockHandler(this.engine, names),
      )
      for (const name of names) this.#servicePorts.set(name, port)
    }
  }

  async #open(port: number, setting: string, accept: (socket: Socket) => void): Promise<number> {
    const listener = await Listener.open(this.#host, port, setting, accept)
    this.#listeners.push(listener)
    return listener.port
  }

  async #openHttp(port: number, setting: string, handler: HttpHandler): Promise<number> {
    const { middleware, onError } = this.#options
    const { limits, outbound } = this.engine
    const httpPort = new HttpPort(handler, { limits, bodies: this.#bodies, tls: this.#tls, middleware, onError })
    this.#closers.push(() => httpPort.close())
    const bound = await this.#open(port, setting, (socket) => httpPort.accept(socket))
    outbound.ports.mocks.push(bound)
    return bound
  }

  /** gRPC's libraries load with the first connection, which most projects never see. */
  #openGrpc(port: number, createHandler: () => Promise<GrpcHandler>): Promise<number> {
    const loadHandler = lazy(async () => {
      const handler = await createHandler()
      this.#closers.push(() => handler.close())
      return handler
    })
    const serve = (socket: Socket): void =>
      void loadHandler().then((handler) => socket.destroyed || handler.accept(socket), this.#options.onError)
    return this.#open(port, '--grpc-port', (socket) =>
      peek(socket, this.engine.limits, (start) => {
        if (isTlsHello(start) && this.#tls) this.#tls.accept(socket, socket.localAddress ?? 'localhost', serve)
        else serve(socket)
      }),
    )
  }
}
