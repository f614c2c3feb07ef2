// Judges changed answers in process, with the runner's own checks. Nothing is sent.
import type { Message } from '../../core/message/message.ts'
import { placeholdersIn } from '../../expr/syntax.ts'
import { type Value, valuesEqual } from '../../expr/value.ts'
import { judgeAnother } from '../../runner/entries/entry.ts'
import { type EntryResult, problemsOf } from '../../runner/result.ts'
import { Secrets } from '../../secrets/secrets.ts'
import type { TriedCase, TriedEntry } from './tried-case.ts'
import type { Watched } from './watch.ts'

/** A fault that `spreads` passes its own entry, and changes a later request. Only another run can tell what follows. */
export type Outcome = 'noticed' | 'unnoticed' | 'spreads'

export function judge(
  watched: Watched,
  response: Message,
  changed: ReadonlyMap<string, Value> = new Map(),
): EntryResult {
  const { result, context, exchange } = watched
  const { request, response: original } = exchange as NonNullable<Watched['exchange']>
  response.transfer = original.transfer
  const variables = new Map([...context.variables, ...changed])
  // What a changed answer gives to a secret capture, such as "1", is no secret.
  const own = { ...context, variables, scope: { ...context.scope, variables }, secrets: new Secrets() }
  return judgeAnother(result, { request, response }, own)
}

/** What a case makes of one fault in every answer that can have it. */
export function outcomeIn({ steps, job }: TriedCase, key: string): Outcome {
  const changed = new Map<string, Value>()
  let lostCookie = false
  for (const step of steps) {
    if (lostCookie || step.hopFaults.has(key) || sendsAny(step, changed)) return 'spreads'
    const fault = step.faults.get(key)
    if (!step.exchange || (!fault && changed.size === 0)) continue
    const result = judge(step, fault?.plant() ?? step.exchange.response, changed)
    if (problemsOf(result).length > 0) return 'noticed'
    noteCaptures(result, step, changed)
    lostCookie = fault?.place.startsWith('cookie ') ?? false
  }
  return job.isNeeded && (lostCookie || changed.size > 0) ? 'spreads' : 'unnoticed'
}

function sendsAny({ result }: TriedEntry, changed: ReadonlyMap<string, Value>): boolean {
  return changed.size > 0 && [...placeholdersIn(result.entry.request)].some(({ head }) => changed.has(head.name))
}

function noteCaptures({ captures }: EntryResult, step: TriedEntry, changed: Map<string, Value>): void {
  const before = new Map(step.result.captures)
  for (const [name, value] of captures) {
    if (valuesEqual(value, before.get(name) as Value)) changed.delete(name)
    else changed.set(name, value)
  }
}
