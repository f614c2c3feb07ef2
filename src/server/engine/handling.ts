import type { Contract } from '../../contract/workspace.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Limits } from '../../core/limits.ts'
import type { Message } from '../../core/message/message.ts'
import type { Envelope } from '../../expr/cipher/envelope.ts'
import type { NearMiss } from '../../mock/matching/miss.ts'
import type { Lookup, MockIndex } from '../../mock/matching/mock-index.ts'
import type { Match, Mock } from '../../mock/mock.ts'
import type { PendingCallback } from '../../mock/response/callback.ts'
import { type Reply, replyWith } from '../../mock/response/reply.ts'
import type { Outcome } from '../../mock/sessions/journal.ts'
import type { Session, Sessions } from '../../mock/sessions/session.ts'
import type { Protocol } from '../../protocols/protocol.ts'
import { carrierOf } from '../../protocols/table.ts'
import { type Route, type Service, type Site, withoutPrefix } from '../site.ts'
import { sessionFor, sessionPrefixOf } from './sessions.ts'
import type { Arrival } from './transport.ts'

export const VALIDATION_MODES = ['warn', 'strict', 'off'] as const

export type ValidationMode = (typeof VALIDATION_MODES)[number]

/** An answer that a mock or a schema has given, with the request as its service's contract describes it. */
export interface GivenAnswer {
  request: Message
  response: Message
  contract: Contract | undefined
  mock: Mock | undefined
}

/** Gives what is to be sent in the place of an answer, for an experiment on those who read it. */
export type Alteration = (given: GivenAnswer) => Message

/** What the steps of an exchange may know of their server. */
export interface ServerState {
  readonly site: Site
  readonly sessions: Sessions
  readonly limits: Limits
  readonly validate: ValidationMode
  readonly seed: string | undefined
  readonly alter?: Alteration
}

/** A set of mocks that may answer, and the request as that set is to see it. */
export type View = [MockIndex, Lookup]

/** The envelope that an exchange travels in, and its two messages without it. */
export interface Sealing {
  envelope: Envelope
  /** The path and query that the client signed. */
  target: string
  /** Absent if the request does not open, and then `problem` says why. */
  request: Message | undefined
  problem: Diagnostic | undefined
  response?: Message
}

/** One request on its way through the engine. Each step fills in its own part, and it never leaves this folder. */
export interface Handling {
  readonly arrival: Arrival
  readonly time: number
  readonly session: Session
  readonly sessionPrefix: string
  /** Without its session's prefix. The journal shows this one. */
  request: Message

  /** Until the request has been admitted, only what carried it: a protocol may have to read the body to know its own. */
  protocol: Protocol

  /** The services that it may be for. `route.request` is without their prefix too. */
  route: Route
  views: View[]

  match: Match | undefined
  service: Service | undefined
  sealing: Sealing | undefined

  outcome: Outcome
  reply: Reply
  callbacks: PendingCallback[]
  /** The mock that gave its answer, and so counts as used. */
  usedMock: Mock | undefined
  /** For a batch that was answered call by call: how each call was decided. */
  calls: Handling[] | undefined
  nearMisses: NearMiss[] | undefined
  problem: Diagnostic | undefined

  /** False when only part of the exchange is known, which cannot be held against a contract. */
  isCheckable: boolean
  violations: Diagnostic[]
}

/** One step of deciding an answer. It returns `SETTLED` when the steps after it have nothing to add. */
export type Step = (handling: Handling, server: ServerState) => typeof SETTLED | undefined

export const SETTLED = 'settled'

/** Notes a request's arrival, with nothing decided yet. */
export function beginHandling(arrival: Arrival, sessions: Sessions): Handling {
  const sessionPrefix = sessionPrefixOf(arrival.request)
  const request = sessionPrefix ? withoutPrefix(arrival.request, sessionPrefix) : arrival.request
  // Every member is there from the start, since objects of one shape are several times as quick.
  return {
    arrival,
    time: Date.now(),
    session: sessionFor(sessions, arrival.request, sessionPrefix),
    sessionPrefix,
    request,
    protocol: carrierOf(request),
    route: { services: [], request, prefix: '' },
    views: [],
    match: undefined,
    service: undefined,
    sealing: undefined,
    outcome: 'unmatched',
    reply: replyWith(request),
    callbacks: [],
    usedMock: undefined,
    calls: undefined,
    nearMisses: undefined,
    problem: undefined,
    isCheckable: true,
    violations: [],
  }
}

/** The request as its service's contract describes it: without prefixes, and out of its envelope. */
export const plainRequest = ({ sealing, route }: Handling): Message => sealing?.request ?? route.request
