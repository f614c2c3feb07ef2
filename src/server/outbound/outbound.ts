import { lookup } from 'node:dns/promises'
import * as http from 'node:http'
import * as https from 'node:https'
import type { Socket } from 'node:net'
import { networkInterfaces } from 'node:os'
import { Failure } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import { isLocalOrigin, isLoopback, isThisMachine, matchesHost } from '../../core/url/url.ts'
import type { Destination } from '../../mock/response/reply.ts'
import type { Project } from '../../project/project.ts'
import type { Guards } from '../../runner/guards/guards.ts'
import { type HttpUrl, parseHttpUrl, targetBelow } from '../../wire/http/url.ts'
import type { Site } from '../site.ts'

export interface OutboundOptions {
  /** Hosts besides those in the project's files. `*.example.com` covers a domain. */
  allowHosts?: readonly string[]
  /** Accept any certificate from a server that we call. */
  insecure?: boolean
  /** Refuse every call that leaves the run, as when a contract is verified against its own mocks. */
  offline?: boolean
  /** The run that the server was started for. */
  run?: { guards: Guards; inbox?: { address: string | undefined } }
  /** Stands in for the network. */
  connect?(host: string, port: number): Socket
}

/** Who sent the request that makes us call out. */
export interface Requester {
  address: string | undefined
  origin: string | undefined
}

/** Every connection that the server makes, for a proxy or a callback, goes through here. */
export class Outbound {
  /** Our own ports. Nothing may reach the hub's, and a proxy that reached a mock port would go round for ever. */
  readonly ports: { hub?: number; mocks: number[] } = { mocks: [] }
  readonly #options: OutboundOptions
  readonly #site: () => Site
  readonly #guards = new WeakMap<Project, Guards>()
  readonly #agents: { http: http.Agent; https: https.Agent }

  constructor(site: () => Site, options: OutboundOptions = {}) {
    this.#site = site
    this.#options = options
    this.#agents = {
      http: new http.Agent({ keepAlive: true }),
      https: new https.Agent({ keepAlive: true, rejectUnauthorized: !options.insecure }),
    }
  }

  /** The URL to call. Throws a Failure if it is not one that we may, or if the request breaks a guard. */
  async approve(
    { url: text, chosenBy }: Destination,
    requester: Requester,
    use: 'proxy' | 'callback',
    request?: Message,
  ): Promise<HttpUrl> {
    const url = parseHttpUrl(text, true)
    const refuse = (cause: string, hint?: string): Failure =>
      new Failure({ code: 'host-not-allowed', message: `a ${use} to ${url.authority} is not allowed: ${cause}`, hint })
    const inbox = this.#options.run?.inbox?.address
    const isToMock = isLoopback(url.host) && this.ports.mocks.includes(url.port)
    if (use === 'callback' && inbox && text.startsWith(`${inbox}/`)) return url
    if (this.#options.offline && !(use === 'callback' && isToMock))
      throw refuse('nothing is called while verifying against the mock')
    if (isThisMachine(url.host)) {
      const isLocal = isLoopback(requester.address ?? '') && isLocalOrigin(requester.origin)
      if (chosenBy === 'request' && !isLocal) throw refuse('only a local request may choose a loopback address')
    } else if (chosenBy !== 'file' && !this.allows(url.host))
      throw refuse("the host is not in the project's files", `allow it with --allow-host ${url.host}`)
    const isOwnPort = url.port === this.ports.hub || (use === 'proxy' && this.ports.mocks.includes(url.port))
    if (isOwnPort && (await leadsHere(url.host)))
      throw refuse(url.port === this.ports.hub ? "that is this server's hub" : 'that is this server itself')
    const target = use === 'proxy' && request ? targetBelow(url, request.target) : url.target
    if (request) await this.#guard(request.with({ origin: url.origin, target }))
    return url
  }

  /** Loopback, a host in the project's files, or one that was allowed. */
  allows(host: string): boolean {
    return (
      isThisMachine(host) ||
      [...(this.#options.allowHosts ?? []), ...this.#hostsInFiles()].some((pattern) => matchesHost(pattern, host))
    )
  }

  /** A server has no runs, so its sums go on until bothways.yaml changes. */
  async #guard(request: Message): Promise<void> {
    const { project } = this.#site().workspace
    if ([...project.config.environments.values()].every(({ guards }) => guards.length === 0)) return
    const { Guards } = await import('../../runner/guards/guards.ts')
    const guards = this.#options.run?.guards ?? this.#guards.get(project) ?? new Guards(project)
    this.#guards.set(project, guards)
    await guards.gate()(request, {})
  }

  /** Begins a request with exactly these headers, a flat list that must hold Host. */
  request(url: HttpUrl, method: string, target: string, headers: string[]): http.ClientRequest {
    const { connect } = this.#options
    const options: http.RequestOptions = {
      host: url.host,
      port: url.port,
      method,
      path: target,
      headers: headers as never,
      setHost: false,
    }
    if (connect) options.createConnection = () => connect(url.host, url.port)
    else options.agent = this.#agents[url.secure ? 'https' : 'http']
    return (url.secure ? https : http).request(options)
  }

  close(): void {
    for (const agent of Object.values(this.#agents)) agent.destroy()
  }

  #hostsInFiles(): string[] {
    const { workspace, services } = this.#site()
    const addresses = [...workspace.project.config.environments.values()].flatMap((environment) => [
      ...environment.services.values(),
      ...Array.from(environment.ips.values(), (ip) => `http://${ip}`),
    ])
    const inMocks = [...workspace.mocks, ...workspace.contracts.flatMap(({ mocks }) => mocks)].flatMap(
      ({ field, answers }) => [
        ...answers.map((answer) => answer.field.get('proxy')),
        ...(field
          .get('callbacks')
          ?.oneOrMany()
          .map((callback) => callback.get('url')) ?? []),
      ],
    )
    const urls = [...addresses, ...services.map(({ upstream }) => upstream), ...inMocks.map((field) => field?.text())]
    return urls.flatMap((url) => (url && URL.canParse(url) ? new URL(url).host : []))
  }
}

async function leadsHere(host: string): Promise<boolean> {
  if (isThisMachine(host)) return true
  const own = Object.values(networkInterfaces()).flatMap((list) => list?.map(({ address }) => address) ?? [])
  const found = await lookup(host, { all: true }).catch(() => [])
  return found.some(({ address }) => isThisMachine(address) || own.includes(address))
}
