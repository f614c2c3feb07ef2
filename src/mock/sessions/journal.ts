import { type Diagnostic, isError } from '../../core/diagnostics/diagnostic.ts'
import type { Limits } from '../../core/limits.ts'
import type { Message } from '../../core/message/message.ts'
import type { NearMiss } from '../matching/miss.ts'
import type { Mock } from '../mock.ts'
import type { Fault } from '../response/reply.ts'

/** How a request was dealt with. `refused` is by validation or a limit, and `failed` is the mock's own fault. */
export type Outcome = 'mock' | 'schema' | 'preflight' | 'proxied' | 'unmatched' | 'refused' | 'failed' | 'callback'

export interface JournalEntry {
  /** Counts up within one server. */
  number: number
  /** Milliseconds since 1970. */
  time: number
  session: string | undefined
  request: Message
  response: Message
  outcome: Outcome
  /** What was done in place of sending the response whole. */
  fault?: Fault
  /** The envelope that the exchange travelled in. It is shown without. */
  envelope?: string
  mock?: Mock
  service?: string
  nearMisses?: NearMiss[]
  /** Where the exchange breaks its contract. Notices are among them. */
  violations: Diagnostic[]
  /** Why it is unmatched, refused or failed. */
  problem?: Diagnostic
}

const ENTRY_OVERHEAD = 1024

/** The latest exchanges, bounded in number and in bytes. */
export class Journal {
  /** How many older entries have made room. */
  dropped = 0
  /** How many of those were unmatched or broke a contract. */
  droppedProblems = 0
  #entries: (JournalEntry | undefined)[] = []
  /** As each was when it came. */
  #sizes: number[] = []
  #first = 0
  #bytes = 0
  readonly #limits: Limits

  constructor(limits: Limits) {
    this.#limits = limits
  }

  get entries(): JournalEntry[] {
    return this.#entries.slice(this.#first) as JournalEntry[]
  }

  add(entry: JournalEntry): void {
    this.#entries.push(entry)
    const size = ENTRY_OVERHEAD + entry.request.size + entry.response.size
    this.#sizes.push(size)
    this.#bytes += size
    const most = this.#limits.journalEntries
    while (this.#entries.length - this.#first > most || this.#bytes > this.#limits.journalBytes) {
      const oldest = this.#entries[this.#first] as JournalEntry
      this.#bytes -= this.#sizes[this.#first] as number
      if (oldest.problem || oldest.violations.some(isError)) this.droppedProblems++
      this.#entries[this.#first++] = undefined
      this.dropped++
    }
    if (this.#first < most) return
    this.#entries = this.entries
    this.#sizes = this.#sizes.slice(this.#first)
    this.#first = 0
  }
}
