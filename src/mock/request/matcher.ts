import type { Message } from '../../core/message/message.ts'
import type { Scope } from '../../expr/scope.ts'

/** One way in which a request differs from a pattern. */
export interface Mismatch {
  field: string
  expected: string
  actual: string
}

/** A part of a request that the index can look mocks up by. Probes with the same id read the same thing. */
export interface Probe {
  id: string
  read(request: Message): readonly string[]
}

/** A value that a probe must find for the matcher to have a chance. */
export type IndexKey = [probe: Probe, value: string]

export interface Matcher {
  /** How many things it asks of a request: the more, the more specific the mock. */
  conditions: number
  keys?: IndexKey[]
  matches(request: Message, scope: Scope): boolean
  /** Empty exactly when it matches. Only misses pay for this. */
  explain(request: Message, scope: Scope): Mismatch[]
}

/** The options of a pattern that change how its parts compare. */
export interface Strictness {
  exact: ReadonlySet<string>
  anyOrder: boolean
}

/** A matcher with no faster way to match than to explain. */
export const explaining = (conditions: number, explain: Matcher['explain']): Matcher => ({
  conditions,
  explain,
  matches: (request, scope) => explain(request, scope).length === 0,
})

export const NOTHING = 'nothing'

export const quoted = (values: readonly string[]): string =>
  values.length === 0 ? NOTHING : values.map((value) => JSON.stringify(value)).join(', ')

/** Matches when the first thing that a probe reads is this text. */
export function equalTo(probe: Probe, expected: string): Matcher {
  const matcher = explaining(1, (request) => {
    const actual = probe.read(request)
    return actual[0] === expected ? [] : [{ field: probe.id, expected: quoted([expected]), actual: quoted(actual) }]
  })
  return { ...matcher, keys: [[probe, expected]] }
}

/**
 * Mocks are tried in a row on one request, so what is read from it is read once. Only the last result is kept, since
 * the journal keeps requests and would keep every result with them.
 */
export function rememberingLast<T>(read: (request: Message) => T): (request: Message) => T {
  let last: { request: WeakRef<Message>; result: T } | undefined
  return (request) => {
    if (last?.request.deref() !== request) last = { request: new WeakRef(request), result: read(request) }
    return last.result
  }
}
