import { entryOf } from '../../core/collections.ts'
import type { Limits } from '../../core/limits.ts'
import { MockIndex } from '../matching/mock-index.ts'
import type { Mock } from '../mock.ts'
import { Journal } from './journal.ts'
import { SessionState } from './state.ts'

/** What all the sessions of one server have in common. */
export interface SessionSettings {
  limits: Limits
  seed?: string
  idleMs?: number
}

/** Mocks that were added while running, with the state and journal of those who use them. */
export class Session {
  /** Undefined for the session that requests are in unless they name one. */
  readonly name: string | undefined
  readonly #settings: SessionSettings
  index: MockIndex = new MockIndex()
  state: SessionState
  journal: Journal
  /** The ids of the mocks that have answered. */
  used: Set<string> = new Set()
  lastUsedAt = 0
  #lowestOrder = 0

  constructor(name: string | undefined, settings: SessionSettings) {
    this.name = name
    this.#settings = settings
    this.state = new SessionState(settings.seed)
    this.journal = new Journal(settings.limits)
  }

  /** Of mocks that are otherwise equal, those added later win, over each other and over files. */
  orderFor(mocks: readonly Mock[]): number {
    // It is taken at once, since others may be added while these are being saved.
    this.#lowestOrder -= mocks.length
    return this.#lowestOrder
  }

  add(mocks: readonly Mock[], order: number): void {
    this.#lowestOrder = Math.min(this.#lowestOrder, order)
    for (const [index, mock] of mocks.entries()) this.index.add(Object.assign(mock, { order: order + index }))
  }

  remove(ids: readonly string[]): void {
    this.index = new MockIndex(this.index.mocks.filter((mock) => !ids.includes(mock.id)))
  }

  removeAll(): void {
    this.index = new MockIndex()
  }

  /** Forgets state, sequences, waiting callbacks and the journal. The mocks stay. */
  reset(): void {
    this.state = new SessionState(this.#settings.seed)
    this.journal = new Journal(this.#settings.limits)
    this.used = new Set()
  }
}

const DEFAULT_IDLE_MS = 10 * 60_000
const MOST_SESSIONS = 10_000

/** Sessions begin when they are first named, and end when they have been idle for long. */
export class Sessions {
  readonly shared: Session
  /** In the order of their last use. */
  readonly #named = new Map<string, Session>()
  readonly #held = new Map<string, Session>()
  readonly #settings: SessionSettings
  readonly idleMs: number

  constructor(settings: SessionSettings) {
    this.shared = new Session(undefined, settings)
    this.#settings = settings
    this.idleMs = settings.idleMs ?? DEFAULT_IDLE_MS
  }

  get named(): Session[] {
    return [...this.#held.values(), ...this.#named.values()]
  }

  get(name: string | undefined): Session {
    if (!name) return this.shared
    const held = this.#held.get(name)
    if (held) return held
    const now = Date.now()
    for (const [oldName, old] of this.#named) {
      if (now - old.lastUsedAt < this.idleMs && this.#named.size <= MOST_SESSIONS) break
      this.#named.delete(oldName)
    }
    const session = this.#named.get(name) ?? new Session(name, this.#settings)
    session.lastUsedAt = now
    this.#named.delete(name)
    this.#named.set(name, session)
    return session
  }

  /** A session that lasts until it is ended, however long it is idle. */
  hold(name: string): Session {
    return entryOf(this.#held, name, () => new Session(name, this.#settings))
  }

  end(name: string): void {
    const session = this.#held.get(name) ?? this.#named.get(name)
    session?.reset()
    this.#held.delete(name)
    this.#named.delete(name)
  }
}
