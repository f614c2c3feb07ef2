import { diagnosticToJson } from '../../../core/diagnostics/format.ts'
import { fromPlain, type Json } from '../../../core/json/json.ts'
import type { Message } from '../../../core/message/message.ts'
import { lineOf } from '../../../core/source/source.ts'
import { isFromFile, type NearMiss } from '../../../mock/matching/miss.ts'
import type { JournalEntry } from '../../../mock/sessions/journal.ts'
import { protocolOf } from '../../../protocols/table.ts'
import { redactorFor, withHiddenCredentials } from '../../../secrets/credentials.ts'

export interface JournalFilter {
  /** A mock's id or name. */
  mock?: string
  method?: string
  /** The whole path, or its beginning if this ends with `*`. */
  path?: string
  unmatched?: boolean
  violating?: boolean
  /** Only so many of the latest. */
  last?: number
}

/** What is filtered by. An entry has it, and so has its JSON. */
export interface Filtered {
  mock?: { id: string; name: string }
  request: { method: string; path: string }
  outcome: string
  violations: { severity?: string }[]
}

export const FILTER_KEYS = ['mock', 'method', 'path', 'unmatched', 'violating'] as const

export const isViolating = ({ violations }: Filtered): boolean =>
  violations.some(({ severity = 'error' }) => severity === 'error')

export function filterEntries<Entry extends Filtered>(
  entries: readonly Entry[],
  { mock, method, path, unmatched, violating, last = entries.length }: JournalFilter,
): Entry[] {
  const fits = <T>(wanted: T | undefined, ...actual: (T | undefined)[]): boolean =>
    wanted === undefined || actual.includes(wanted)
  return entries
    .filter(
      (entry) =>
        fits(mock, entry.mock?.id, entry.mock?.name) &&
        fits(method?.toUpperCase(), entry.request.method) &&
        (path?.endsWith('*') ? entry.request.path.startsWith(path.slice(0, -1)) : fits(path, entry.request.path)) &&
        fits(unmatched, entry.outcome === 'unmatched') &&
        fits(violating, isViolating(entry)),
    )
    .slice(-last)
}

/** An entry as the API and the library show it, with credentials hidden. */
export function entryToJson(entry: JournalEntry, hideKnown: (text: string) => string = (text) => text): Json {
  // Copies, so that the journal does not hold on to what is parsed here.
  const sent = entry.request.with({})
  const answered = entry.response.with({})
  const hideCarried = redactorFor([sent, answered])
  const redact = (text: string): string => hideKnown(hideCarried(text))
  const request = withHiddenCredentials(sent, redact)
  const response = withHiddenCredentials(answered, redact)
  const status = protocolOf(sent).statusName(response.status)
  return fromPlain({
    id: `${entry.time.toString(36)}-${entry.number}`,
    time: new Date(entry.time).toISOString(),
    protocol: request.protocol,
    outcome: entry.outcome,
    session: entry.session,
    service: entry.service,
    envelope: entry.envelope,
    mock: entry.mock && { id: entry.mock.id, name: entry.mock.name },
    request: {
      method: request.method,
      path: request.path,
      url: request.target,
      query: grouped(request.query),
      ...contentOf(request),
    },
    response: {
      status,
      fault: entry.fault,
      // A status that has a name comes with a message of its own, where HTTP's reason phrase adds nothing.
      message: typeof status === 'string' ? response.reason : undefined,
      ...contentOf(response),
    },
    closest: entry.nearMisses?.map(nearMissToJson),
    violations: entry.violations.map((violation) => diagnosticToJson(violation, { redact })),
    problem: entry.problem && diagnosticToJson(entry.problem, { redact }),
  })
}

export const nearMissToJson = ({ mock, differences }: NearMiss): object => ({
  mock: mock.name,
  id: mock.id,
  ...(isFromFile(mock) && { file: mock.span.source.name, line: lineOf(mock.span) }),
  differences,
})

/** A name that repeats has a list. */
function grouped(pairs: Iterable<readonly [string, string]>): Map<string, string | string[]> {
  const groups = new Map<string, string | string[]>()
  for (const [name, value] of pairs) {
    const earlier = groups.get(name)
    if (Array.isArray(earlier)) earlier.push(value)
    else groups.set(name, earlier === undefined ? value : [earlier, value])
  }
  return groups
}

function contentOf(message: Message): object {
  const byLowerName = (pairs: Message['headers']): unknown =>
    grouped(pairs.map(([name, value]) => [name.toLowerCase(), value]))
  return {
    headers: byLowerName(message.headers),
    trailers: message.trailers.length > 0 ? byLowerName(message.trailers) : undefined,
    ...bodyToJson(message),
  }
}

/** A body in the most readable form that it has. */
function bodyToJson(message: Message): { json?: Json; text?: string; base64?: string } {
  const json = message.jsonIfAny()
  if (json !== undefined || message.body.length === 0) return { json }
  const text = message.textIfAny()
  return text === undefined ? { base64: message.body.toString('base64') } : { text }
}
