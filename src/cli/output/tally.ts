import { entryOf, uniqueBy } from '../../core/collections.ts'
import { type Diagnostic, isError } from '../../core/diagnostics/diagnostic.ts'
import { plural } from '../../core/text/words.ts'
import { describeMock } from '../../mock/matching/miss.ts'
import type { Mock } from '../../mock/mock.ts'
import type { JournalEntry } from '../../mock/sessions/journal.ts'
import type { Engine } from '../../server/engine/engine.ts'
import { type Arguments, choiceOf } from '../command.ts'

const MOST_KEPT_PROBLEMS = 200

const FAILURE_KINDS = ['unmatched', 'violations', 'unused'] as const

export const failureKindsFrom = ({ given }: Arguments<'fail-on'>): (typeof FAILURE_KINDS)[number][] =>
  given
    .filter(({ name }) => name === 'fail-on')
    .flatMap((flag) =>
      String(flag.value)
        .split(',')
        .map((value) => choiceOf({ ...flag, value }, FAILURE_KINDS)),
    )

/** What went wrong over a server's whole life, in every session. The journal forgets; this does not. */
export class Tally {
  readonly counts = { requests: 0, unmatched: 0, violations: 0 }
  readonly #problems = new Map<string, { problem: Diagnostic; count: number }>()
  readonly #used = new Set<string>()
  readonly #engine: Engine

  constructor(engine: Engine) {
    this.#engine = engine
    engine.journal.listeners.add((entry) => this.#add(entry))
  }

  /** Each distinct problem once. */
  get problems(): Diagnostic[] {
    return Array.from(this.#problems.values(), ({ problem, count }) =>
      count > 1 ? { ...problem, message: `${problem.message} (${count} times)` } : problem,
    )
  }

  get unused(): Mock[] {
    const { sessions } = this.#engine
    const all = [...this.#engine.mocksFor(sessions.shared), ...sessions.named.flatMap(({ index }) => index.mocks)]
    return uniqueBy(all, ({ id }) => id).filter(({ id }) => !this.#used.has(id))
  }

  has(kind: (typeof FAILURE_KINDS)[number]): boolean {
    return (kind === 'unused' ? this.unused.length : this.counts[kind]) > 0
  }

  summary(): string {
    const { requests, unmatched, violations } = this.counts
    return `${plural(requests, 'request')}: ${unmatched} unmatched, ${violations} breaking a contract. ${plural(this.unused.length, 'mock')} unused.`
  }

  unusedProblem(): Diagnostic {
    const details = this.unused.map(describeMock)
    return { code: 'unused-mocks', message: `${plural(details.length, 'mock was', 'mocks were')} never used`, details }
  }

  #add(entry: JournalEntry): void {
    if (entry.outcome === 'callback') return
    this.counts.requests++
    if (entry.mock && this.#used.size < 1_000_000) this.#used.add(entry.mock.id)
    if (!entry.problem && entry.violations.length === 0) return
    const violations = entry.violations.filter(isError)
    const unanswered = entry.problem && entry.problem.code !== 'contract-violation' ? [entry.problem] : []
    this.counts.unmatched += unanswered.length
    this.counts.violations += Math.min(1, violations.length)
    for (const problem of [...violations, ...unanswered]) {
      if (this.#problems.size < MOST_KEPT_PROBLEMS || this.#problems.has(problem.message))
        entryOf(this.#problems, problem.message, () => ({ problem, count: 0 })).count++
    }
  }
}
