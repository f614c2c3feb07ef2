import { groupBy } from '../core/collections.ts'
import type { Diagnostic } from '../core/diagnostics/diagnostic.ts'
import { lineOf, textOf } from '../core/source/source.ts'
import type { Entry } from '../hurl/syntax.ts'
import {
  durationOf,
  type EntryResult,
  type FileResult,
  failuresOf,
  finalTries,
  isTimeout,
  nameOf,
  problemsOf,
  withRow,
} from './result.ts'

/** How one thing that is counted and reported went: an entry, a whole file, or a comparison of schemas. */
export interface TestResult {
  id: string
  name: string
  /** The file that an entry is in. Absent where the test is a whole file. */
  group?: string
  durationMs: number
  failures: Diagnostic[]
  errors: Diagnostic[]
  notices: Diagnostic[]
  /** Why it did not run. */
  skipped?: string
}

export type TestStatus = 'passed' | 'failed' | 'skipped'

export function statusOf({ failures, errors, skipped }: TestResult): TestStatus {
  if (failures.length + errors.length > 0) return 'failed'
  return skipped ? 'skipped' : 'passed'
}

export const countOf = (tests: readonly TestResult[], status: TestStatus): number =>
  tests.filter((test) => statusOf(test) === status).length

export const hasTimedOut = ({ failures, notices }: TestResult): boolean => [...failures, ...notices].some(isTimeout)

const outcomeOf = (tries: EntryResult[]): Pick<TestResult, 'failures' | 'errors' | 'notices'> => ({
  failures: tries.flatMap(failuresOf),
  errors: tries.flatMap((result) => result.errors),
  notices: tries.flatMap((result) => result.notices),
})

export function fileAsTest(result: FileResult): TestResult {
  const name = nameOf(result)
  const { durationMs, skipped } = result
  return { id: name, name, durationMs, skipped, ...outcomeOf(finalTries(result)) }
}

/** A test for each entry of a file. Those that did not run are skipped, with the reason. */
export function entriesAsTests(fileResult: FileResult): TestResult[] {
  const { file, row, skipped, setback, heldBack } = fileResult
  const tries = finalTries(fileResult)
  const byEntry = groupBy(tries, (result) => result.entry)
  const stoppedAt = tries.at(-1)
  const hasStopped = stoppedAt && problemsOf(stoppedAt).length > 0
  return file.entries.map((entry, index) => {
    const own = byEntry.get(entry)
    const why = hasStopped && index >= stoppedAt.index ? 'an earlier entry failed' : 'not selected'
    const outcome = outcomeOf(own ?? [])
    if (setback && index === 0) outcome.notices.push(setback)
    return {
      id: withRow(`${file.source.name}:${lineOf(entry.request.span)}`, row?.replace(/:.*/s, '')),
      name: withRow(entryName(entry), row),
      group: file.source.name,
      durationMs: (own ?? []).reduce((sum, result) => sum + durationOf(result), 0),
      ...outcome,
      skipped: own ? undefined : (skipped ?? heldBack?.get(entry) ?? why),
    }
  })
}

export const entryName = ({ request }: Entry): string => textOf(request.span).replace('{{base_url}}', '')
