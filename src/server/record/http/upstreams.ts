import type { Socket } from 'node:net'
import { Failure } from '../../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../../core/message/message.ts'
import { isLoopback, matchesHost } from '../../../core/url/url.ts'
import { type HttpUrl, parseHttpUrl } from '../../../wire/http/url.ts'
import { rawSocketOf } from '../../net/listener.ts'
import type { Outbound } from '../../outbound/outbound.ts'
import { withoutPrefix } from '../../site.ts'
import { type Incoming, requesterOf } from '../../transports/http/receive.ts'
import type { RecordingPlan } from '../plan.ts'

/** The real server that a request to the recorder is meant for. */
export interface Upstream {
  url: HttpUrl
  /** Absent for a host that is only passed through. */
  service: string | undefined
  /** The client called the recorder as if it were the service, and not as its proxy. */
  isReverse: boolean
}

/** Works out where each request to a recorder goes. It throws a Failure for one that may go nowhere. */
export class Upstreams {
  readonly #plan: RecordingPlan
  readonly #outbound: Outbound
  /** For each tunnel that we have opened up, the authority that the client asked for. */
  readonly #tunnels = new WeakMap<Socket, string>()
  /** The same for every request that is sent to us directly. */
  #target: Upstream | undefined

  constructor(plan: RecordingPlan, outbound: Outbound) {
    this.#plan = plan
    this.#outbound = outbound
  }

  async forRequest({ origin }: Message, incoming: Incoming): Promise<Upstream> {
    const tunnel = this.#tunnels.get(rawSocketOf(incoming.socket as Socket))
    if (tunnel) return this.forOrigin(origin.replace(/\/\/.*/, `//${tunnel}`), incoming)
    const usesUsAsProxy = /^https?:/i.test(incoming.url ?? '') && !this.isOurselves(origin)
    if (usesUsAsProxy) return this.forOrigin(origin, incoming)
    this.#target ??= await this.#approveTarget(incoming)
    return this.#target
  }

  /** For a client that uses us as its proxy. */
  async forOrigin(origin: string, incoming: Incoming): Promise<Upstream> {
    const service = this.#serviceAt(parseHttpUrl(origin))
    const destination = { url: origin, chosenBy: service ? 'file' : 'request' } as const
    return { url: await this.#outbound.approve(destination, requesterOf(incoming), 'proxy'), service, isReverse: false }
  }

  noteTunnel(socket: Socket, authority: string): void {
    this.#tunnels.set(socket, authority)
  }

  isOurselves(origin: string): boolean {
    if (!URL.canParse(origin)) return false
    const { hostname, port } = new URL(origin)
    return isLoopback(hostname) && this.#outbound.ports.mocks.includes(Number(port))
  }

  /** A client that calls the target at its real address has the target's base path in its requests, and mocks do not. */
  asServiceSees({ isReverse, service }: Upstream, request: Message): Message {
    const { target } = this.#plan
    if (isReverse || !target || target.service !== service) return request
    const base = new URL(target.url).pathname.replace(/\/$/, '')
    return base && `${request.path}/`.startsWith(`${base}/`) ? withoutPrefix(request, base) : request
  }

  async #approveTarget(incoming: Incoming): Promise<Upstream> {
    const { target } = this.#plan
    if (!target?.url.startsWith('http')) {
      const hint = target
        ? 'gRPC is relayed on the gRPC port'
        : 'use the recorder as a proxy, through HTTP_PROXY and HTTPS_PROXY, or give it --target'
      throw new Failure({ code: 'no-target', message: 'this recorder has no HTTP target', hint })
    }
    const url = await this.#outbound.approve({ url: target.url, chosenBy: 'file' }, requesterOf(incoming), 'proxy')
    return { url, service: target.service, isReverse: true }
  }

  /** A captured host that was given no name is named after its address. */
  #serviceAt({ host, port, authority }: HttpUrl): string | undefined {
    const captured = this.#plan.captured.find((each) => {
      const wantedPort = /:(\d+)$/.exec(each.host)?.[1]
      return matchesHost(each.host, host) && Number(wantedPort ?? port) === port
    })
    return captured && (captured.service ?? authority.replace(/[^\w.]+/g, '-').replace(/^-/, ''))
  }
}
