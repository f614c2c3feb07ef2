import * as http from 'node:http'
import * as https from 'node:https'
import type { Socket } from 'node:net'
import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { HOP_BY_HOP, hasHeader, Message, withoutHeaders } from '../../core/message/message.ts'
import { isLocalOrigin, isLoopback, isThisMachine, matchesHost, type Pair, percentEncode } from '../../core/url/url.ts'
import type { Destination } from '../../mock/response/reply.ts'
import type { Project } from '../../project/project.ts'
import type { Guards } from '../../runner/guards/guards.ts'
import { basicAuthorization } from '../../wire/http/auth/auth.ts'
import { fromRawHeaders, toRawHeaders } from '../../wire/http/node-headers.ts'
import { type HttpUrl, parseHttpUrl, targetBelow } from '../../wire/http/url.ts'
import type { Site } from '../site.ts'
import { Connections, type Reuse } from './connections.ts'
import { hostsInFiles, leadsHere } from './reach.ts'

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
  /** Sends callbacks in place of Node's HTTP client, where that would be intercepted. */
  post?(url: HttpUrl, request: Message): Promise<Message>
}

/** Who sent the request that makes us call out. */
export interface Requester {
  address: string | undefined
  origin: string | undefined
}

type Purpose = 'proxy' | 'callback'

/** Why a call is not allowed. */
interface Objection {
  cause: string
  hint?: string
}

const ANSWER_TIMEOUT_MS = 30_000

/** Every connection that the server makes, for a proxy or a callback, goes through here. */
export class Outbound {
  /** Our own ports. Nothing may reach the hub's, and a proxy that reached a mock port would go round for ever. */
  readonly ports: { hub?: number; mocks: number[] } = { mocks: [] }
  readonly #options: OutboundOptions
  readonly #site: () => Site
  readonly #guards = new WeakMap<Project, Guards>()
  readonly #connections: Connections

  constructor(site: () => Site, options: OutboundOptions = {}) {
    this.#site = site
    this.#options = options
    this.#connections = new Connections(options.insecure === true)
  }

  /** The URL to call. Throws a Failure if it is not one that we may, or if the request breaks a guard. */
  async approve(destination: Destination, requester: Requester, purpose: Purpose, request?: Message): Promise<HttpUrl> {
    const url = parseHttpUrl(destination.url, true)
    const inbox = this.#options.run?.inbox?.address
    if (purpose === 'callback' && inbox && destination.url.startsWith(`${inbox}/`)) return url
    const objection =
      this.#objectionOffline(url, purpose) ??
      this.#objectionToHost(url, destination.chosenBy, requester) ??
      (await this.#objectionToOwnPort(url, purpose))
    if (objection) {
      const message = `a ${purpose} to ${url.authority} is not allowed: ${objection.cause}`
      throw new Failure({ code: 'host-not-allowed', message, hint: objection.hint })
    }
    if (request) {
      const target = purpose === 'proxy' ? targetBelow(url, request.target) : url.target
      await this.#guard(request.with({ origin: url.origin, target }))
    }
    return url
  }

  /** Loopback, a host in the project's files, or one that was allowed. */
  allows(host: string): boolean {
    if (isThisMachine(host)) return true
    const patterns = [...(this.#options.allowHosts ?? []), ...hostsInFiles(this.#site())]
    return patterns.some((pattern) => matchesHost(pattern, host))
  }

  /** Begins to pass a client's request on to a server, with the `added` headers after its own. */
  passOn(url: HttpUrl, request: Message, added: readonly Pair[], reuse: Reuse = 'safe'): http.ClientRequest {
    const target = targetBelow(url, percentEncode(request.target, /[^!-~]+/g))
    const headers: Pair[] = [['Host', url.authority], ...headersToPassOn(url, request), ...added]
    return this.#open(url, request.method, target, headers, reuse)
  }

  /** Sends a callback, and resolves with the head of its answer. */
  post(url: HttpUrl, request: Message): Promise<Message> {
    if (this.#options.post) return this.#options.post(url, request)
    const { method, headers, body } = request
    return new Promise((resolve, reject) => {
      const outgoing = this.#open(url, method, url.target, [
        ['Host', request.header('host') ?? url.authority],
        ...withoutHeaders(headers, /^(host|content-length)$/i),
        ['Content-Length', String(body.length)],
      ])
      outgoing.setTimeout(ANSWER_TIMEOUT_MS, () =>
        outgoing.destroy(new Error(`no answer within ${ANSWER_TIMEOUT_MS / 1000} s`)),
      )
      outgoing.on('error', reject).on('response', (answer) => {
        answer.on('error', () => undefined).resume()
        resolve(new Message({ status: answer.statusCode, headers: fromRawHeaders(answer.rawHeaders) }))
      })
      outgoing.end(body)
    })
  }

  close(): void {
    this.#connections.close()
  }

  #objectionOffline({ host, port }: HttpUrl, purpose: Purpose): Objection | undefined {
    const isCallbackToMock = purpose === 'callback' && isLoopback(host) && this.ports.mocks.includes(port)
    if (!this.#options.offline || isCallbackToMock) return undefined
    return { cause: 'nothing is called while verifying against the mock' }
  }

  #objectionToHost({ host }: HttpUrl, chosenBy: Destination['chosenBy'], requester: Requester): Objection | undefined {
    if (chosenBy === 'file') return undefined
    if (!this.allows(host))
      return { cause: "the host is not in the project's files", hint: `allow it with --allow-host ${host}` }
    const isLocal = isLoopback(requester.address ?? '') && isLocalOrigin(requester.origin)
    if (chosenBy === 'request' && isThisMachine(host) && !isLocal)
      return { cause: 'only a local request may choose a loopback address' }
    return undefined
  }

  async #objectionToOwnPort({ host, port }: HttpUrl, purpose: Purpose): Promise<Objection | undefined> {
    const isHub = port === this.ports.hub
    const isOwn = isHub || (purpose === 'proxy' && this.ports.mocks.includes(port))
    if (!isOwn || !(await leadsHere(host))) return undefined
    return { cause: isHub ? "that is this server's hub" : 'that is this server itself' }
  }

  /** A guard may limit a sum over a run. A server has no runs, so its sums go on until bothways.yaml changes. */
  async #guard(request: Message): Promise<void> {
    const { project } = this.#site().workspace
    if ([...project.config.environments.values()].every(({ guards }) => guards.length === 0)) return
    const { Guards } = await import('../../runner/guards/guards.ts')
    const guards = this.#options.run?.guards ?? this.#guards.get(project) ?? new Guards(project)
    this.#guards.set(project, guards)
    await guards.gate()(request, {})
  }

  /** Begins a request with exactly these headers, which must hold Host. */
  #open(url: HttpUrl, method: string, path: string, headers: Pair[], reuse: Reuse = 'safe'): http.ClientRequest {
    const { host, port } = url
    const { connect } = this.#options
    // Node takes a flat list of headers as it is, though its types do not say so.
    const options: http.RequestOptions = {
      host,
      port,
      method,
      path,
      headers: toRawHeaders(headers) as never,
      setHost: false,
    }
    if (!connect) return this.#connections.request(url, options, reuse)
    return (url.secure ? https : http).request({ ...options, createConnection: () => connect(host, port) })
  }
}

/** A request's headers without those that were meant for us, and with the credentials of the URL unless it has its own. */
export function headersToPassOn({ credentials }: HttpUrl, request: Message): Pair[] {
  const kept = withoutHeaders(withoutHeaders(request.headers, HOP_BY_HOP), /^(host|expect|x-bothways-(session|flow))$/i)
  if (credentials && !hasHeader(kept, 'authorization')) kept.push(['Authorization', basicAuthorization(credentials)])
  return kept
}
