import { createLimits, type Limits } from '../../core/limits.ts'
import type { Message } from '../../core/message/message.ts'
import type { Mock } from '../../mock/mock.ts'
import type { JournalEntry } from '../../mock/sessions/journal.ts'
import { type Session, Sessions } from '../../mock/sessions/session.ts'
import { Outbound, type OutboundOptions } from '../outbound/outbound.ts'
import type { Site } from '../site.ts'
import { decide } from './decide/steps.ts'
import { Courier } from './deliver/courier.ts'
import { type Alteration, beginHandling, type ServerState, type ValidationMode } from './handling.ts'
import { JournalKeeper, journalEntryFor } from './journal/keeper.ts'
import { decideTogether, type Replicas } from './replicas.ts'
import type { Arrival, Caller } from './transport.ts'

export interface EngineOptions extends OutboundOptions {
  validate?: ValidationMode
  /** Makes random delays, weighted answers and made-up data repeat. */
  seed?: string
  sessionIdleMs?: number
  limits?: Limits
  alter?: Alteration
}

/** Answers requests, whatever carried them. It holds all the state of one mock server. */
export class Engine implements ServerState {
  /** Replaced whole when the project's files change. */
  site: Site
  /** Set where servers share their sessions. */
  replicas: Replicas | undefined
  readonly validate: ValidationMode
  readonly seed: string | undefined
  readonly alter: Alteration | undefined
  readonly limits: Limits
  readonly sessions: Sessions
  readonly journal: JournalKeeper
  readonly outbound: Outbound
  readonly #courier: Courier

  constructor(site: Site, options: EngineOptions = {}) {
    this.site = site
    this.validate = options.validate ?? 'warn'
    this.seed = options.seed
    this.alter = options.alter
    this.limits = options.limits ?? createLimits()
    this.sessions = new Sessions({ limits: this.limits, seed: options.seed, idleMs: options.sessionIdleMs })
    this.journal = new JournalKeeper(this.sessions)
    this.outbound = new Outbound(() => this.site, options)
    this.#courier = new Courier(this, this.journal, this.outbound)
  }

  /** The one way in for a request: decides its answer and carries that out. Returns a promise only if it has to wait. */
  exchange(arrival: Arrival, caller: Caller): Promise<void> | undefined {
    const { otherwise } = arrival
    const skipsMocks = typeof otherwise === 'object' && !otherwise.asksMocks
    if (skipsMocks) return this.#courier.deliver(beginHandling(arrival, this.sessions), caller)
    if (!this.replicas) return this.#courier.deliver(decide(arrival, this), caller)
    return decideTogether(arrival, this, this.replicas).then((handling) => this.#courier.deliver(handling, caller))
  }

  /** What a request would be answered. Its session's state moves on, but there is no delay, proxy, callback or journal. */
  preview(request: Message): JournalEntry {
    return journalEntryFor(decide({ request }, this))
  }

  /** The mocks that a session can use, in their order. A resource counts once. */
  mocksFor(session: Session): Mock[] {
    const { handWritten, services } = this.site
    const indexes = [session.index, this.sessions.shared.index, handWritten, ...services.map(({ index }) => index)]
    const byId = new Map<string, Mock>()
    for (const { mocks } of new Set(indexes)) for (const mock of mocks.toReversed()) byId.set(mock.id, mock)
    return [...byId.values()].sort((a, b) => a.order - b.order)
  }

  /** Drops waiting callbacks, and closes the connections to other servers. */
  close(): void {
    this.#courier.stop()
    this.outbound.close()
  }
}
