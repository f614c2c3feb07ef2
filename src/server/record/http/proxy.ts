import type { IncomingMessage } from 'node:http'
import { connect, type Socket } from 'node:net'
import { firstDiagnosticOf } from '../../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../../core/message/message.ts'
import { oversizeOf } from '../../../formats/oversize.ts'
import { valuesIn } from '../../../formats/values.ts'
import { describeRequest } from '../../../mock/matching/miss.ts'
import { holdsStandIn } from '../../../secrets/credentials.ts'
import { isOwnToken, JWTS } from '../../../secrets/jwt.ts'
import type { Addresses, Recorded } from '../../../traffic/recorded.ts'
import { type HttpUrl, parseHttpUrl } from '../../../wire/http/url.ts'
import type { Engine } from '../../engine/engine.ts'
import type { Caller } from '../../engine/transport.ts'
import type { Relayed } from '../../outbound/relay-plan.ts'
import { HttpCaller, UpgradeCaller } from '../../transports/http/caller.ts'
import type { HttpCall, HttpHandler, Received } from '../../transports/http/handler.ts'
import { NodeOutlet } from '../../transports/http/outlet.ts'
import { toMessage } from '../../transports/http/receive.ts'
import { joinSockets } from '../../transports/http/tunnel.ts'
import { isWanted, type RecordingPlan } from '../plan.ts'
import type { Sinks } from '../sinks.ts'
import { delaysBetweenEvents, isEventStream } from './events.ts'
import { LinkRewriter, linkBase, mayHoldLinks } from './links.ts'
import { type Upstream, Upstreams } from './upstreams.ts'

const TUNNEL_OPEN = 'HTTP/1.1 200 Connection Established\r\n\r\n'

const SHORTFALLS: Record<NonNullable<Relayed['shortfall']>, string> = {
  'too-large': 'its body is too large',
  'client-left': 'the client did not wait for all of it',
  'server-broke': 'the answer broke off',
}

/** A reverse and forward proxy. It tells the engine where each request goes, and gives what passed to the sinks. */
export class RecordingProxy implements HttpHandler {
  readonly #engine: Engine
  readonly #plan: RecordingPlan
  readonly #sinks: Sinks
  readonly #upstreams: Upstreams
  #rewriter: LinkRewriter | undefined

  constructor(engine: Engine, plan: RecordingPlan, sinks: Sinks) {
    this.#engine = engine
    this.#plan = plan
    this.#sinks = sinks
    this.#upstreams = new Upstreams(plan, engine.outbound)
  }

  async request({ incoming, outlet, receive }: HttpCall): Promise<void> {
    const engine = this.#engine
    const head = toMessage(incoming, engine.limits)
    const finding = this.#upstreams.forRequest(head, incoming)
    const upstream = await this.#orRefuse(finding, head, new HttpCaller(engine, incoming, outlet))
    if (!upstream) return
    const { service } = upstream
    const isChosen = service !== undefined && isWanted(this.#plan, this.#upstreams.asServiceSees(upstream, head))
    const asksMocks = this.#plan.onlyMissing && isChosen
    const rewriter = this.#rewriterFor(upstream)
    // Mocks match on the body, and links are rewritten in it. Otherwise it streams through unread.
    const received = asksMocks || (rewriter && mayHoldLinks(head)) ? await receive() : undefined
    const whole = received?.body.unread ? undefined : received?.request
    const forMocks = asksMocks && whole ? this.#upstreams.asServiceSees(upstream, whole) : undefined
    const onward = rewriter ? rewriter.request(whole ?? head) : head
    const body: Received['body'] | undefined = rewriter && whole ? { bytes: onward.body } : received?.body
    const caller = new HttpCaller(engine, incoming, outlet, body)
    const pass = (): Promise<Relayed> => {
      const isKept = isChosen && !(forMocks && this.#carriesStandIn(rewriter ? onward : forMocks))
      return this.#sinks.inFlight.track(this.#pass(caller, onward, upstream, isKept))
    }
    const otherwise = { service, asksMocks: forMocks !== undefined, pass }
    await engine.exchange({ request: forMocks ?? head, owners: service ? [service] : [], otherwise }, caller)
  }

  /** WebSockets pass through, and are not recorded. */
  async upgrade(incoming: IncomingMessage, socket: Socket, early: Buffer): Promise<void> {
    const request = toMessage(incoming, this.#engine.limits)
    const caller = new UpgradeCaller(this.#engine, incoming, socket, early)
    const upstream = await this.#orRefuse(this.#upstreams.forRequest(request, incoming), request, caller)
    if (!upstream) return
    const pass = (): Promise<Relayed> => caller.relay({ url: upstream.url, request })
    await this.#engine.exchange({ request, otherwise: { service: undefined, asksMocks: false, pass } }, caller)
  }

  /** A captured host's TLS is opened with our own certificate. Another host that is allowed gets a blind tunnel. */
  async connect(incoming: IncomingMessage, socket: Socket, serveInside: (host?: string) => void): Promise<void> {
    const authority = incoming.url ?? ''
    if (this.#upstreams.isOurselves(`http://${authority}`)) {
      socket.write(TUNNEL_OPEN)
      return serveInside()
    }
    const request = toMessage(incoming, this.#engine.limits).with({ origin: `https://${authority}`, target: '/' })
    const upstream = await this.#upstreams.forOrigin(request.origin, incoming).catch((error: unknown) => {
      // The socket is given a response only now, since one that is to be a tunnel must stay bare.
      return this.#refuse(error, request, new HttpCaller(this.#engine, incoming, NodeOutlet.onSocket(socket, incoming)))
    })
    if (!upstream) return
    if (!upstream.service) return openBlindTunnel(socket, upstream.url)
    this.#upstreams.noteTunnel(socket, authority)
    socket.write(TUNNEL_OPEN)
    serveInside(upstream.url.host)
  }

  #rewriterFor({ url, isReverse }: Upstream): LinkRewriter | undefined {
    if (!this.#plan.rewriteLinks || !isReverse) return undefined
    this.#rewriter ??= new LinkRewriter(url, this.#engine.limits.maxBodyBytes)
    return this.#rewriter
  }

  #orRefuse(finding: Promise<Upstream>, request: Message, caller: Caller): Promise<Upstream | undefined> {
    return finding.catch((error: unknown) => this.#refuse(error, request, caller))
  }

  async #refuse(error: unknown, request: Message, caller: Caller): Promise<undefined> {
    await this.#engine.exchange({ request, obstacle: { kind: 'forbidden', problem: firstDiagnosticOf(error) } }, caller)
  }

  async #pass(caller: HttpCaller, request: Message, upstream: Upstream, isKept: boolean): Promise<Relayed> {
    const { url, service } = upstream
    const time = Date.now()
    const keep = (relayed: Relayed): void => {
      if (!service) return
      if (isKept) this.#sinks.keep(service, this.#toRecorded(upstream, relayed, time))
      else this.#sinks.overhear(service, { ...relayed, time })
    }
    const rewriting = this.#rewriterFor(upstream)?.answerTo(request)
    const relayed = await caller.relay({ url, request, onComplete: keep, ...rewriting })
    const { shortfall, response } = relayed
    if (!isKept || !shortfall || !response) return relayed
    // Of an exchange that did not pass whole, only the events of a stream are worth keeping.
    if (shortfall === 'client-left' && isEventStream(response)) keep(relayed)
    else {
      const hint = shortfall === 'too-large' ? this.#engine.limits.hint('maxBodyBytes') : undefined
      this.#sinks.leaveOut(describeRequest(relayed.request), SHORTFALLS[shortfall], hint)
    }
    return relayed
  }

  #toRecorded(upstream: Upstream, { request, response, arrivals, shortfall }: Relayed, time: number): Recorded {
    return {
      request: this.#upstreams.asServiceSees(upstream, request),
      response,
      time,
      isEndless: shortfall === 'client-left' || undefined,
      eventDelays: isEventStream(response) ? delaysBetweenEvents(response, arrivals) : undefined,
      addresses: this.#addressesOf(upstream, request),
    }
  }

  #addressesOf({ url, service, isReverse }: Upstream, request: Message): Addresses {
    const { target, rewriteLinks } = this.#plan
    if (isReverse) return { service: linkBase(url), recorder: request.origin, isBypassable: !rewriteLinks }
    const isTarget = target && target.service === service && target.url.startsWith('http')
    return { service: isTarget ? linkBase(parseHttpUrl(target.url)) : url.origin }
  }

  /** The service will refuse a token that a mock gave out, and that refusal is not worth keeping. */
  #carriesStandIn(request: Message): boolean {
    if (oversizeOf(request)) return false
    const isFromMock = (text: string): boolean => holdsStandIn(text) || (text.match(JWTS) ?? []).some(isOwnToken)
    if (!valuesIn(request).some(([value]) => typeof value === 'string' && isFromMock(value))) return false
    this.#sinks.leaveOut(
      `${request.method} ${request.path}`,
      'it has a stand-in from a mock in place of a secret',
      "let the real service answer the login, as with --exclude 'POST /login'",
    )
    return true
  }
}

function openBlindTunnel(socket: Socket, { host, port }: HttpUrl): void {
  const onward = connect(port, host)
  socket.on('close', () => onward.destroy())
  onward.on('error', () => socket.end('HTTP/1.1 502 Bad Gateway\r\n\r\n'))
  onward.on('connect', () => {
    socket.write(TUNNEL_OPEN)
    joinSockets(socket, onward)
  })
}
