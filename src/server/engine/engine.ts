import { attempt, type Diagnostic, firstDiagnosticOf, isError } from '../../core/diagnostics/diagnostic.ts'
import { diagnosticToJson } from '../../core/diagnostics/format.ts'
import { processLimits } from '../../core/limits.ts'
import { isClientError, type Message } from '../../core/message/message.ts'
import { percentDecode } from '../../core/url/url.ts'
import type { Envelope } from '../../expr/cipher/envelope.ts'
import { oversizeOf, tooLarge } from '../../formats/oversize.ts'
import { describeMock, describeRequest, missDiagnostic, nearMisses } from '../../mock/matching/miss.ts'
import type { Match } from '../../mock/matching/mock-index.ts'
import type { Mock } from '../../mock/mock.ts'
import type { PendingCallback } from '../../mock/response/callback.ts'
import { type Reply, replyWith } from '../../mock/response/reply.ts'
import type { JournalEntry, Outcome } from '../../mock/sessions/journal.ts'
import { type Session, Sessions } from '../../mock/sessions/session.ts'
import { checkExchange } from '../../openapi/check.ts'
import { redactorFor } from '../../secrets/credentials.ts'
import type { Delivery } from '../../wire/inbox/inbox.ts'
import { CONFLICT_CURE, type Route, type Site, withoutPrefix } from '../site.ts'
import { isPreflight, preflightResponse } from './cors.ts'
import { openFor, plainExchange, sealReply } from './decide/envelope.ts'
import { replyFromSchema } from './decide/fallback.ts'
import { claimantsOf, elsewhereHint, findMatch, operationHint, type View, viewsOf } from './decide/views.ts'
import { nearMissToJson, type Refusal, refusal } from './refusals.ts'

export const SESSION_HEADER = 'X-Bothways-Session'
const SESSION_PREFIX = /^\/_s\/[^/?]+/
export const VALIDATION_MODES = ['warn', 'strict', 'off'] as const

export interface EngineOptions {
  validate?: (typeof VALIDATION_MODES)[number]
  /** Makes random delays, weighted answers and made-up data repeat. */
  seed?: string
  sessionIdleMs?: number
}

/** One request on its way through the engine. A transport carries out the reply, then hands this to `record`. */
export interface Handling extends Omit<JournalEntry, 'response' | 'number'> {
  reply: Reply
  callbacks: PendingCallback[]
  /** The request without its session's and service's prefixes. */
  inner: Message
  inSession: Session
  /** Whether it is held against its contract, which part of an exchange cannot be. */
  isChecked: boolean
  /** Its mock has been put to use, and `record` is to say so. */
  isAnswered?: boolean
  /** What the mock or the service seals with. */
  sealing?: { envelope: Envelope; target: string; request?: Message; response?: Message }
}

/** Decides the answer to a request, whatever carried it. */
export class Engine {
  site: Site
  readonly sessions: Sessions
  readonly listeners = new Set<(entry: JournalEntry) => void>()
  /** Told of each request that a mock with `inbox` answers. */
  readonly recipients = new Set<(delivery: Delivery) => void>()
  /** Of all exchanges so far. */
  readonly counts: Record<Outcome | 'violating', number> = {
    mock: 0,
    schema: 0,
    preflight: 0,
    proxied: 0,
    unmatched: 0,
    refused: 0,
    failed: 0,
    callback: 0,
    violating: 0,
  }
  /** Where replicas share their sessions: it calls `decide` on the shared state, perhaps more than once. */
  coordinate: ((session: Session, decide: () => Handling) => Promise<Handling>) | undefined
  readonly #options: EngineOptions
  #entries = 0

  constructor(site: Site, options: EngineOptions = {}) {
    this.site = site
    this.sessions = new Sessions({ limits: processLimits(), seed: options.seed, idleMs: options.sessionIdleMs })
    this.#options = options
  }

  /** Notes a request's arrival, with nothing decided yet. */
  begin(received: Message): Handling {
    const prefix = sessionPrefixOf(received)
    const request = prefix ? withoutPrefix(received, prefix) : received
    const inSession = this.sessions.get(
      prefix ? percentDecode(prefix.slice('/_s/'.length)) : received.header(SESSION_HEADER),
    )
    // Every member is there from the start, and none is spread: objects of one shape are several times as quick.
    return {
      time: Date.now(),
      session: inSession.name,
      inSession,
      request,
      inner: request,
      outcome: 'unmatched',
      violations: [],
      callbacks: [],
      isChecked: true,
      isAnswered: false,
      reply: replyWith(request),
      mock: undefined,
      service: undefined,
      nearMisses: undefined,
      problem: undefined,
      sealing: undefined,
    }
  }

  /** Has a request decided by `handle` or `handleOversized`: at once, unless there are replicas to agree with. */
  agreed(request: Message, decide: () => Handling): Handling | Promise<Handling> {
    return this.coordinate ? this.coordinate(this.begin(request).inSession, decide) : decide()
  }

  /** It changes nothing but the session's state. `owners` are the services on whose own port the request came. */
  handle(received: Message, owners?: readonly string[], isChecked = true): Handling {
    const handling = this.begin(received)
    handling.isChecked = isChecked
    try {
      const oversize = oversizeOf(handling.request)
      if (oversize) this.refuseUnread(handling, 413, oversize)
      else this.#decide(handling, sessionPrefixOf(received), owners)
    } catch (error) {
      this.fail(handling, error)
    }
    return handling
  }

  /** For a request whose body is over a limit and has not been read: it can be proxied, and nothing else. */
  handleOversized(
    head: Message,
    owners?: readonly string[],
    cause: Refusal = [413, tooLarge(processLimits())],
  ): Handling {
    const handling = this.begin(head)
    const route = this.site.route(handling.request, owners)
    const match = findMatch(this.#viewsFor(handling, '', route))
    const goesOn = match
      ? match.mock.answers.length > 0 && match.mock.answers.every(({ field }) => field.get('proxy'))
      : route.services.some(({ upstream }) => upstream)
    if (goesOn) return this.handle(head, owners, false)
    this.refuseUnread(handling, ...cause)
    return handling
  }

  /** Turns a Failure of the mock's own, such as a template that finds no value, into the answer. */
  fail(handling: Handling, error: unknown): void {
    const { mock, request } = handling
    const cause = firstDiagnosticOf(error)
    const redact = redactorFor([request])
    const message = redact(mock ? `the mock "${mock.name}" cannot answer: ${cause.message}` : cause.message)
    const hint =
      cause.hint ?? (cause.code === 'no-value' ? 'give it a fallback with the filter: default "text"' : undefined)
    this.refuse(handling, 'failed', 500, {
      ...cause,
      message,
      actual: cause.actual && redact(cause.actual),
      span: cause.span ?? mock?.span,
      blame: 'mock',
      hint,
    })
  }

  refuse(
    handling: Handling,
    outcome: Outcome,
    status: number,
    problem: Diagnostic,
    members?: Record<string, unknown>,
  ): void {
    Object.assign(handling, {
      outcome,
      problem,
      callbacks: [],
      isAnswered: handling.isAnswered && status !== 503,
      reply: replyWith(refusal(handling.request, status, problem, members)),
    })
  }

  /** The body is left out of the journal too, where it would be looked into after all. */
  refuseUnread(handling: Handling, status: number, problem: Diagnostic): void {
    handling.request = handling.request.with({ body: undefined })
    handling.inner = handling.request
    this.refuse(handling, 'refused', status, problem)
  }

  /** Puts an exchange in its session's journal, and tells those who listen. */
  record(handling: Handling, sent: Message = handling.reply.response): JournalEntry {
    const { mock, inSession, request, session, outcome, isAnswered } = handling
    if (mock && isAnswered && outcome !== 'callback') {
      inSession.used.add(mock.id)
      if (inSession.name && mock.origin !== 'session') this.sessions.shared.used.add(mock.id)
      if (mock.inbox !== undefined && request.method !== 'HEAD')
        for (const deliver of this.recipients) deliver({ name: mock.inbox, request, session })
    }
    return this.note(this.entryOf(handling, sent), inSession)
  }

  note(entry: JournalEntry, session: Session): JournalEntry {
    this.counts[entry.outcome]++
    if (entry.violations.some(isError)) this.counts.violating++
    session.journal.add(entry)
    for (const listener of this.listeners) listener(entry)
    // Parsed bodies are many times the size that the journal counts.
    entry.request.release()
    if (entry.outcome === 'proxied') entry.response.release()
    return entry
  }

  /** A proxied response, known only now, is checked here. */
  entryOf(handling: Handling, sent: Message = handling.reply.response): JournalEntry {
    const { time, session, outcome, mock, service, nearMisses, problem, sealing } = handling
    const exchange = plainExchange(handling, sent)
    // What only passed through may be too much to look into, here or when the journal is shown.
    const request = outcome === 'proxied' ? bearable(exchange.request) : exchange.request
    const response = outcome === 'proxied' ? bearable(exchange.response) : exchange.response
    if (outcome === 'proxied' && response === exchange.response) attempt(() => this.#check(handling, response))
    return {
      number: ++this.#entries,
      time,
      session,
      request,
      response,
      outcome,
      mock,
      service,
      nearMisses,
      problem,
      envelope: sealing?.request && sealing.envelope.name,
      fault: handling.reply.fault,
      violations: handling.violations,
    }
  }

  /** The mocks that a session can use, a resource counting once. */
  mocksOf(session: Session): Mock[] {
    const { handWritten, services } = this.site
    const indexes = new Set([
      session.index,
      this.sessions.shared.index,
      handWritten,
      ...services.map(({ index }) => index),
    ])
    return [
      ...new Map([...indexes].flatMap(({ mocks }) => mocks.toReversed()).map((mock) => [mock.id, mock])).values(),
    ].sort((a, b) => a.order - b.order)
  }

  #decide(handling: Handling, sessionPrefix: string, owners: readonly string[] | undefined): void {
    const { request, inSession } = handling
    const route = this.site.route(request, owners)
    const { services, request: inner } = route
    const views = this.#viewsFor(handling, sessionPrefix, route)
    handling.inner = inner
    const match = findMatch(views)
    if (isPreflight(request) && match?.mock.pattern.method !== 'OPTIONS') {
      Object.assign(handling, { outcome: 'preflight', reply: replyWith(preflightResponse(request)) })
      return
    }
    const claimants = claimantsOf(route, inSession, match)
    if (claimants.length > 1 && (!match || match.mock.origin === 'contract')) {
      const message = `the contracts ${claimants.map(({ name }) => name).join(' and ')} both have ${describeRequest(request)}`
      this.refuse(handling, 'refused', 409, { code: 'conflict', message, hint: CONFLICT_CURE })
      return
    }
    const service = claimants[0]
    handling.service = service?.name
    handling.mock = match?.mock
    const envelope = match ? match.mock.envelope : this.site.workspace.project.vault().envelopeOf(service?.name)
    const unopened =
      envelope && inner.protocol === 'http'
        ? openFor(handling, envelope, match?.scope ?? { base: sessionPrefix + route.prefix })
        : undefined
    // A request is judged before it moves any sequence or scenario on.
    if (this.#options.validate === 'strict' && this.#isRefused(handling, undefined)) return
    const upstream =
      request.protocol === 'http' ? (service ? [service] : services).find((each) => each.upstream) : undefined
    const made =
      match || (upstream && !service?.fallback)
        ? undefined
        : replyFromSchema(this.site, service, handling.sealing?.request ?? inner, this.#options.seed)
    if (match) this.#answer(handling, match)
    else if (made && unopened) this.refuse(handling, 'refused', 400, unopened)
    else if (made) Object.assign(handling, { outcome: 'schema', reply: made })
    else if (upstream?.upstream)
      Object.assign(handling, {
        outcome: 'proxied',
        reply: { ...handling.reply, proxy: { url: upstream.upstream, chosenBy: 'file', headers: [] } },
      })
    else this.#miss(handling, views)
    const { response, fault, socket, proxy } = handling.reply
    const isOrdinary =
      !fault &&
      !socket &&
      !proxy &&
      handling.outcome !== 'unmatched' &&
      !(made && response.mediaType === 'application/problem+json')
    if (!this.#isRefused(handling, isOrdinary ? response : undefined) && handling.sealing) sealReply(handling)
  }

  #viewsFor({ request, inSession }: Handling, base: string, route: Route): View[] {
    const { index, name, state } = inSession
    const own = name ? [index, this.sessions.shared.index, this.site.handWritten] : [index, this.site.handWritten]
    return viewsOf(own, { request, base, session: state }, route)
  }

  #answer(handling: Handling, { mock, scope }: Match): void {
    const { state } = handling.inSession
    // A HEAD that a GET mock answers only looks.
    const onlyLooks = scope.message.method !== handling.request.method
    handling.isAnswered = true
    handling.reply = mock.reply(scope, state.callsOf(mock))
    handling.callbacks = onlyLooks ? [] : mock.callbacks.map((callback) => callback(scope))
    if (!onlyLooks) state.advance(mock)
    handling.outcome = handling.reply.proxy ? 'proxied' : 'mock'
  }

  #miss(handling: Handling, views: View[]): void {
    const { request, inSession } = handling
    const misses = nearMisses(views)
    const problem = missDiagnostic(request, misses)
    problem.hint =
      elsewhereHint(this.site, views, request, inSession) ??
      (misses.length === 0 ? operationHint(this.site, handling.inner) : undefined) ??
      problem.hint
    handling.nearMisses = misses
    this.refuse(handling, 'unmatched', 404, problem, { closest: misses.map(nearMissToJson) })
  }

  #check(handling: Handling, response: Message | undefined): void {
    const { service, mock, inner, outcome } = handling
    const api =
      service === undefined || this.#options.validate === 'off' || !handling.isChecked || inner.protocol === 'grpc'
        ? undefined
        : this.site.services.find(({ name }) => name === service)?.contract?.openapi
    if (!api) return
    handling.violations = checkExchange(api, handling.sealing?.request ?? inner, response, {
      responder: outcome === 'proxied' ? 'provider' : 'mock',
      // A contract that records how an invalid request is refused has that request in it on purpose.
      allowsInvalidRequest: mock?.origin === 'contract' && mock.answers.some(({ status }) => isClientError(status)),
    })
  }

  /** Checks the exchange so far, and under strict validation refuses one that breaks the contract. */
  #isRefused(handling: Handling, response: Message | undefined): boolean {
    this.#check(handling, response)
    if (this.#options.validate !== 'strict') return false
    const errors = handling.violations.filter(isError)
    if (errors.length === 0) return false
    const party =
      response && handling.mock ? `the mock ${describeMock(handling.mock)}` : response ? 'the answer' : 'the request'
    const problem = {
      code: 'contract-violation',
      message: `${party} breaks the contract of ${handling.service}`,
      details: errors.map(({ message }) => message),
    }
    this.refuse(handling, 'refused', 422, problem, { violations: errors.map((error) => diagnosticToJson(error)) })
    return true
  }
}

const bearable = (message: Message): Message => (oversizeOf(message) ? message.with({ body: undefined }) : message)

const sessionPrefixOf = ({ target }: Message): string => SESSION_PREFIX.exec(target)?.[0] ?? ''
