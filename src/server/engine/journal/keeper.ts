import { isError } from '../../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../../core/message/message.ts'
import { oversizeOf } from '../../../formats/oversize.ts'
import type { Mock } from '../../../mock/mock.ts'
import type { JournalEntry, Outcome } from '../../../mock/sessions/journal.ts'
import type { Session, Sessions } from '../../../mock/sessions/session.ts'
import type { Delivery } from '../../../wire/inbox/inbox.ts'
import { openedRequest } from '../decide/envelope.ts'
import type { Handling } from '../handling.ts'

/** Writes each exchange of a server in the journal of its session, and tells those who listen. */
export class JournalKeeper {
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
  readonly #sessions: Sessions
  #lastNumber = 0

  constructor(sessions: Sessions) {
    this.#sessions = sessions
  }

  record(handling: Handling): JournalEntry {
    if (handling.usedMock) this.#noteUse(handling.usedMock, handling)
    if (handling.calls) for (const call of handling.calls) if (call.usedMock) this.#noteUse(call.usedMock, call)
    return this.add(journalEntryFor(handling), handling.session)
  }

  /** Takes an exchange that is complete already, such as a callback or one that a recorder relayed. */
  add(entry: JournalEntry, session: Session = this.#sessions.shared): JournalEntry {
    entry.number = ++this.#lastNumber
    this.counts[entry.outcome]++
    if (entry.violations.some(isError)) this.counts.violating++
    session.journal.add(entry)
    for (const listener of this.listeners) listener(entry)
    // Parsed bodies are many times the size that the journal counts.
    entry.request.release()
    if (entry.outcome === 'proxied') entry.response.release()
    return entry
  }

  #noteUse(mock: Mock, { session, request }: Handling): void {
    session.used.add(mock.id)
    if (session.name && mock.origin !== 'session') this.#sessions.shared.used.add(mock.id)
    if (mock.inbox === undefined || request.method === 'HEAD') return
    for (const deliver of this.recipients) deliver({ name: mock.inbox, request, session: session.name })
  }
}

/** An exchange as the journal shows it: without its envelope, as far as that opens. */
export function journalEntryFor(handling: Handling): JournalEntry {
  const { sealing, reply, outcome } = handling
  const request = openedRequest(handling)
  const response = (sealing?.request && sealing.response) ?? reply.response
  return {
    number: 0,
    time: handling.time,
    session: handling.session.name,
    request: outcome === 'proxied' ? withinLimits(request) : request,
    response: outcome === 'proxied' ? withinLimits(response) : response,
    outcome,
    mock: handling.match?.mock,
    service: handling.service?.name ?? forwardedTo(handling),
    nearMisses: handling.nearMisses,
    problem: handling.problem,
    envelope: sealing?.request && sealing.envelope.name,
    fault: reply.fault,
    violations: handling.violations,
  }
}

const forwardedTo = ({ arrival: { otherwise }, match }: Handling): string | undefined =>
  match || otherwise === 'ignore' ? undefined : otherwise?.service

/** A body that only passed through may be too much to look into when the journal is shown. */
export const withinLimits = (message: Message): Message =>
  oversizeOf(message) ? message.with({ body: undefined }) : message
