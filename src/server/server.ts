import type { Socket } from 'node:net'
import { groupBy } from '../core/collections.ts'
import { Failure } from '../core/diagnostics/diagnostic.ts'
import { lazy } from '../core/lazy.ts'
import { hostAndPort, reachableHost } from '../core/url/url.ts'
import { Callbacks } from './engine/deliver/callbacks.ts'
import type { Engine } from './engine/engine.ts'
import { isTlsHello, Listener, peek } from './net/listener.ts'
import type { TlsFiles, TlsTerminator } from './net/tls.ts'
import { Outbound, type OutboundOptions } from './outbound/outbound.ts'
import type { GrpcHandler } from './transports/grpc/mocks.ts'
import { MockHandler, type Parts } from './transports/http/mocks.ts'
import { type HttpHandler, HttpPort } from './transports/http/port.ts'

export interface ServerOptions extends OutboundOptions {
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
  /** Serves the connections of the hub's port. Without it there is no such port. */
  hub?: (socket: Socket) => void
  /** Stand in for the mocks, as the recorder does. */
  handlers?: (parts: Parts) => { http: HttpHandler; grpc?: () => Promise<GrpcHandler> }
  /** A bug that one request ran into. The server goes on. */
  onError(error: unknown): void
}

const DEFAULT_PORT = 4000

/** The ports of a running engine. */
export class MockServer {
  readonly parts: Parts
  readonly #host: string
  readonly #options: ServerOptions
  readonly #listeners: Listener[] = []
  readonly #closers: (() => void)[] = []
  readonly #servicePorts = new Map<string, number>()
  readonly #ports: { http: number; grpc: number; hub?: number } = { http: 0, grpc: 0 }
  #tls: TlsTerminator | undefined

  private constructor(engine: Engine, options: ServerOptions) {
    const outbound = new Outbound(() => engine.site, options)
    this.parts = { engine, outbound, callbacks: new Callbacks(engine, outbound) }
    this.#host = options.host ?? '127.0.0.1'
    this.#options = options
  }

  static async start(engine: Engine, options: ServerOptions): Promise<MockServer> {
    const server = new MockServer(engine, options)
    try {
      await server.#listen()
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
    const service = this.parts.engine.site.services.find((each) => each.name === name)
    return this.#urlAt(this.#servicePorts.get(name) ?? this.#ports.http) + (service?.prefix ?? '')
  }

  get servicesWithPorts(): string[] {
    return [...this.#servicePorts.keys()]
  }

  stopAccepting(): void {
    for (const listener of this.#listeners) listener.stopAccepting()
  }

  stop(): void {
    this.parts.callbacks.stop()
    for (const close of this.#closers.splice(0)) close()
    for (const listener of this.#listeners) listener.close()
    this.parts.outbound.close()
  }

  #authority(port: number): string {
    return hostAndPort(reachableHost(this.#host), port)
  }

  #urlAt(port: number): string {
    return `${this.#options.tls && !this.#options.handlers ? 'https' : 'http'}://${this.#authority(port)}`
  }

  async #listen(): Promise<void> {
    const {
      port = DEFAULT_PORT,
      grpcPort = port && port + 1,
      hubPort = port && port + 2,
      tls,
      hub,
      portPerHost,
      onError,
    } = this.#options
    const { engine, outbound } = this.parts
    if (Math.max(grpcPort, hubPort) > 65_535)
      throw new Failure({
        code: 'listen',
        message: `there are no two ports after ${port}`,
        hint: 'set --grpc-port and --hub-port',
      })
    if (tls) this.#tls = new (await import('./net/tls.ts')).TlsTerminator(engine.site.workspace.project, tls)
    const mockGrpc = async (): Promise<GrpcHandler> =>
      (await import('./transports/grpc/mocks.ts')).serveGrpcMocks(this.parts, onError)
    const handlers = this.#options.handlers?.(this.parts)
    this.#ports.http = await this.#openHttp(port, '--port', handlers?.http ?? new MockHandler(this.parts))
    this.#ports.grpc = await this.#openGrpc(grpcPort, handlers?.grpc ?? mockGrpc)
    if (hub) this.#ports.hub = await this.#open(hubPort, '--hub-port', hub)
    outbound.ports.hub = this.#ports.hub
    const separate = engine.site.services.filter(
      (service) => service.port !== undefined || (portPerHost && service.host),
    )
    for (const group of groupBy(separate, (service) => service.port || service.name).values()) {
      const names = group.map(({ name }) => name)
      const bound = await this.#openHttp(
        this.#options.freeServicePorts ? 0 : (group[0]?.port ?? 0),
        `services.${names[0]}.port in bothways.yaml`,
        new MockHandler(this.parts, names),
      )
      for (const name of names) this.#servicePorts.set(name, bound)
    }
  }

  async #open(port: number, setting: string, accept: (socket: Socket) => void): Promise<number> {
    const listener = await Listener.open(this.#host, port, setting, accept)
    this.#listeners.push(listener)
    return listener.port
  }

  async #openHttp(port: number, setting: string, handler: HttpHandler): Promise<number> {
    const httpPort = new HttpPort(handler, () => this.#tls, this.#options.onError)
    this.#closers.push(() => httpPort.close())
    const bound = await this.#open(port, setting, (socket) => httpPort.accept(socket))
    this.parts.outbound.ports.mocks.push(bound)
    return bound
  }

  /** gRPC's libraries load with the first connection, which most projects never see. */
  #openGrpc(port: number, create: () => Promise<GrpcHandler>): Promise<number> {
    const handler = lazy(async () => {
      const made = await create()
      this.#closers.push(() => made.close())
      return made
    })
    const serve = (socket: Socket): void =>
      void handler().then((made) => socket.destroyed || made.accept(socket), this.#options.onError)
    return this.#open(port, '--grpc-port', (socket) =>
      peek(socket, (start) =>
        isTlsHello(start) && this.#tls
          ? this.#tls.accept(socket, socket.localAddress ?? 'localhost', serve)
          : serve(socket),
      ),
    )
  }
}
