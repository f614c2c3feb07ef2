import type { IncomingMessage } from 'node:http'
import { connect, type Socket } from 'node:net'
import { Failure, firstDiagnosticOf } from '../../core/diagnostics/diagnostic.ts'
import type { InFlight } from '../../core/in-flight.ts'
import { processLimits } from '../../core/limits.ts'
import { type Message, withoutHeaders } from '../../core/message/message.ts'
import { isLoopback, matchesHost, type Pair } from '../../core/url/url.ts'
import { oversizeOf } from '../../formats/oversize.ts'
import { valuesIn } from '../../formats/values.ts'
import { describeRequest } from '../../mock/matching/miss.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import { replaceOrigin, withoutCookieDomains } from '../../traffic/files/mock-response.ts'
import { type HttpUrl, parseHttpUrl } from '../../wire/http/url.ts'
import type { Handling } from '../engine/engine.ts'
import { rawSocketOf } from '../net/listener.ts'
import { withoutPrefix } from '../site.ts'
import { MockHandler, type Parts, recordRelayed } from '../transports/http/mocks.ts'
import type { HttpHandler, HttpPort, Incoming, Outgoing } from '../transports/http/port.ts'
import { type BodyStart, headOf, readBody, requesterOf } from '../transports/http/receive.ts'
import { join, type Relayed, type RelayPlan, relay, relayUpgrade } from '../transports/http/relay.ts'
import { responseOn, sendReply } from '../transports/http/send.ts'
import { isWanted, type RecordingPlan } from './plan.ts'

interface Way {
  url: HttpUrl
  /** Absent for a host that is only passed through. */
  service: string | undefined
  isReverse: boolean
}

/** A reverse and forward proxy that hands each exchange to a recording. */
export class RecordingProxy implements HttpHandler {
  readonly #parts: Parts
  readonly #plan: RecordingPlan
  readonly #inFlight: InFlight
  /** For each tunnel that we have opened up, the authority that the client asked for. */
  readonly #tunnels = new WeakMap<Socket, string>()
  /** The same for every request that is sent to us directly. */
  #toTarget: Way | undefined

  constructor(parts: Parts, plan: RecordingPlan, inFlight: InFlight) {
    this.#parts = parts
    this.#plan = plan
    this.#inFlight = inFlight
  }

  async request(incoming: Incoming, outgoing: Outgoing): Promise<void> {
    const { engine, outbound } = this.#parts
    const request = headOf(incoming)
    const handling = engine.begin(request)
    const way = await this.#wayFor(handling, incoming)
    if (way) {
      const isWantedHere = way.service !== undefined && isWanted(this.#plan, this.#asRecorded(way, request))
      const body = this.#plan.onlyMissing && isWantedHere ? await readBody(incoming) : undefined
      const whole = body?.isWhole ? this.#asRecorded(way, headOf(incoming, body.bytes)) : undefined
      if (body && whole && (await this.#answeredByMock(whole, way, incoming, outgoing, body))) return
      const isKept = isWantedHere && !(whole && this.#carriesStandIn(whole))
      const onComplete = (relayed: Relayed): void => {
        if (isKept) this.#keep(way, relayed, handling.time)
        else if (way.service) this.#plan.overhear(way.service, { ...relayed, time: handling.time })
      }
      const passing = relay(outbound, incoming, outgoing, {
        url: way.url,
        request,
        body,
        onComplete,
        ...this.#linkRewriting(way, request),
      })
      const relayed = await this.#inFlight.track(
        passing.then((result) => (isKept ? this.#salvage(way, result, handling.time) : result)),
      )
      if (
        recordRelayed(
          engine,
          Object.assign(handling, { request: relayed.request, outcome: 'proxied', service: way.service }),
          relayed,
        )
      )
        return
    }
    engine.record(handling)
    incoming.resume()
    await sendReply(outgoing, request, handling.reply)
  }

  /** WebSockets pass through, and are not recorded. */
  async upgrade(incoming: IncomingMessage, socket: Socket, head: Buffer): Promise<void> {
    const { engine, outbound } = this.#parts
    const request = headOf(incoming)
    const handling = engine.begin(request)
    const way = await this.#wayFor(handling, incoming)
    if (
      way &&
      recordRelayed(
        engine,
        Object.assign(handling, { outcome: 'proxied' }),
        await relayUpgrade(outbound, socket, head, { url: way.url, request }),
      )
    )
      return
    engine.record(handling)
    await sendReply(responseOn(socket, incoming), request, handling.reply)
  }

  /** A captured host's TLS is opened with our own certificate. Another host that is allowed gets a blind tunnel. */
  async connect(incoming: IncomingMessage, socket: Socket, port: HttpPort): Promise<void> {
    const { engine } = this.#parts
    const authority = incoming.url ?? ''
    const handling = engine.begin(headOf(incoming).with({ origin: `https://${authority}`, target: '/' }))
    const isOurselves = this.#isOurselves(`http://${authority}`)
    const way = isOurselves ? undefined : await this.#approved(handling, incoming, `https://${authority}`)
    const open = (): boolean => socket.write('HTTP/1.1 200 Connection Established\r\n\r\n')
    if (isOurselves || way?.service) {
      if (way) this.#tunnels.set(socket, authority)
      open()
      port.accept(socket, way?.url.host)
    } else if (way) {
      const onward = connect(way.url.port, way.url.host).on('error', () =>
        socket.end('HTTP/1.1 502 Bad Gateway\r\n\r\n'),
      )
      socket.on('close', () => onward.destroy())
      onward.on('connect', () => {
        open()
        join(socket, onward)
      })
    } else {
      engine.record(handling)
      await sendReply(responseOn(socket, incoming), handling.request, handling.reply)
    }
  }

  #isOurselves(origin: string): boolean {
    const url = URL.canParse(origin) ? new URL(origin) : undefined
    return url !== undefined && isLoopback(url.hostname) && this.#parts.outbound.ports.mocks.includes(Number(url.port))
  }

  /** Where a request goes. If nowhere, the handling holds the refusal. */
  async #wayFor(handling: Handling, incoming: Incoming): Promise<Way | undefined> {
    const { origin } = handling.request
    const tunnel = this.#tunnels.get(rawSocketOf(incoming.socket as Socket))
    const isAbsolute = /^https?:/i.test(incoming.url ?? '') && !this.#isOurselves(origin)
    if (tunnel || isAbsolute)
      return this.#approved(handling, incoming, tunnel ? origin.replace(/\/\/.*/, `//${tunnel}`) : origin)
    this.#toTarget ??= await this.#approved(handling, incoming, undefined)
    return this.#toTarget
  }

  /** `origin` is that of a request which uses us as its proxy. */
  async #approved(handling: Handling, incoming: Incoming, origin: string | undefined): Promise<Way | undefined> {
    const { engine, outbound } = this.#parts
    const { target, captured } = this.#plan
    try {
      const address = origin ?? target?.url
      if (!address?.startsWith('http')) {
        const hint = address
          ? 'gRPC is relayed on the gRPC port'
          : 'use the recorder as a proxy, through HTTP_PROXY and HTTPS_PROXY, or give it --target'
        throw new Failure({ code: 'no-target', message: 'this recorder has no HTTP target', hint })
      }
      const { host, port, authority } = parseHttpUrl(address)
      const chosen = captured.find(
        (each) => matchesHost(each.host, host) && Number(/:(\d+)$/.exec(each.host)?.[1] ?? port) === port,
      )
      const service =
        origin === undefined
          ? target?.service
          : chosen && (chosen.service ?? authority.replace(/[^\w.]+/g, '-').replace(/^-/, ''))
      const url = await outbound.approve(
        { url: address, chosenBy: service ? 'file' : 'request' },
        requesterOf(incoming),
        'proxy',
      )
      return { url, service, isReverse: origin === undefined }
    } catch (error) {
      engine.refuse(handling, 'refused', 403, firstDiagnosticOf(error))
      return undefined
    }
  }

  /** A client that calls the target at its real address has the target's base path in its requests. */
  #asRecorded({ isReverse, service }: Way, request: Message): Message {
    const { target } = this.#plan
    const base =
      !isReverse && target && target.service === service ? new URL(target.url).pathname.replace(/\/$/, '') : ''
    return base && `${request.path}/`.startsWith(`${base}/`) ? withoutPrefix(request, base) : request
  }

  /** The service will refuse a token that a mock gave out, and that refusal is not worth keeping. */
  #carriesStandIn(request: Message): boolean {
    if (oversizeOf(request) || !valuesIn(request).some(([value]) => typeof value === 'string' && holdsStandIn(value)))
      return false
    this.#plan.warn({
      code: 'not-recorded',
      severity: 'warning',
      message: `${request.method} ${request.path} was not recorded: it has a stand-in from a mock in place of a secret`,
      hint: "let the real service answer the login, as with --exclude 'POST /login'",
    })
    return true
  }

  async #answeredByMock(
    request: Message,
    way: Way,
    incoming: Incoming,
    outgoing: Outgoing,
    body: BodyStart,
  ): Promise<boolean> {
    const handling = this.#parts.engine.handle(request, way.service ? [way.service] : [])
    if (!handling.mock) return false
    await new MockHandler(this.#parts).carryOut(handling, incoming, outgoing, body)
    return true
  }

  #linkRewriting({ url, isReverse }: Way, request: Message): Pick<RelayPlan, 'changeHeaders' | 'changeBody'> {
    if (!this.#plan.rewriteLinks || !isReverse) return {}
    const rewrite = (text: string): string => replaceOrigin(text, baseOf(url), request.origin)
    const changeBody = (response: Message): Message => {
      const text = response.textIfAny()
      const rewritten = text && rewrite(text)
      if (!rewritten || rewritten === text) return response
      const body = Buffer.from(rewritten)
      return response.with({
        body,
        headers: [
          ...withoutHeaders(response.headers, /^content-(length|encoding)$/i),
          ['Content-Length', String(body.length)],
        ],
      })
    }
    return {
      changeHeaders: (headers) => withoutCookieDomains(headers).map(([name, value]): Pair => [name, rewrite(value)]),
      changeBody: ({ mediaType }) => (/[/+](json|xml|html)$/.test(mediaType) ? changeBody : undefined),
    }
  }

  #keep(way: Way, { request, response, arrivals, shortfall }: Relayed, time: number): void {
    const { service, url } = way
    const eventDelays =
      response?.mediaType === 'text/event-stream' ? delaysBetweenEvents(response, arrivals) : undefined
    if (service)
      this.#plan.take(service, {
        request: this.#asRecorded(way, request),
        response,
        time,
        isEndless: shortfall === 'client-left' || undefined,
        eventDelays,
        linkOrigin: this.#plan.rewriteLinks ? baseOf(url) : undefined,
      })
  }

  /** Of an exchange that did not pass whole, only the events of a stream are worth keeping. */
  #salvage(way: Way, relayed: Relayed, time: number): Relayed {
    const { shortfall, request, response } = relayed
    if (shortfall === 'client-left' && response?.mediaType === 'text/event-stream') this.#keep(way, relayed, time)
    else if (shortfall && response) {
      const cause = {
        'too-large': 'its body is too large',
        'client-left': 'the client did not wait for all of it',
        'server-broke': 'the answer broke off',
      }[shortfall]
      const hint = shortfall === 'too-large' ? processLimits().hint('maxBodyBytes') : undefined
      this.#plan.warn({
        code: 'not-recorded',
        severity: 'warning',
        message: `${describeRequest(request)} was not recorded: ${cause}`,
        hint,
      })
    }
    return relayed
  }
}

const baseOf = ({ origin, target }: HttpUrl): string => origin + target.replace(/\/?(\?.*)?$/, '')

function delaysBetweenEvents({ body }: Message, arrivals: Relayed['arrivals']): number[] {
  let [index, received] = [-1, 0]
  const times = Array.from(body.toString('latin1').matchAll(/\r?\n\r?\n/g), (ending) => {
    while (received < ending.index + ending[0].length && index < arrivals.length - 1)
      received += arrivals[++index]?.[1] ?? 0
    return arrivals[index]?.[0] ?? 0
  })
  return times.map((time, position) => time - (times[position - 1] ?? time))
}
