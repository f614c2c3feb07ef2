import { type Diagnostic, EXIT } from '../core/diagnostics/diagnostic.ts'
import type { Exchange } from '../core/message/message.ts'
import type { Span } from '../core/source/source.ts'
import type { Value } from '../expr/value.ts'
import type { Entry, HurlFile } from '../hurl/syntax.ts'
import type { Call } from '../wire/http/client.ts'
import type { StoredCookie } from '../wire/http/cookie-jar.ts'
import type { Settings } from './settings.ts'

/** One thing that was expected of a response. */
export interface Check {
  span: Span
  failure?: Diagnostic
}

/** One try of one entry. */
export interface EntryResult {
  entry: Entry
  /** Its place in the file, from 1. */
  index: number
  settings: Settings
  /** One for each hop of a redirect. */
  calls: Call[]
  captures: [name: string, value: Value][]
  checks: Check[]
  /** What kept the entry from running to its end. */
  errors: Diagnostic[]
  /** Worth saying, and no failure. */
  notices: Diagnostic[]
  /** Made when asked for, so that it hides the secrets learnt since. */
  curl(): string
  /** Another try followed, so this one does not count. */
  retried: boolean
  /** Those of earlier tries that were too many to keep. */
  unkeptCalls?: number
  isSealed?: boolean
  /** The last exchange without its envelope, if that could be opened. */
  opened?: Exchange
}

export interface FileResult {
  file: HurlFile
  /** The label of its row, if it ran with one of a table. */
  row?: string
  /** Why it did not run. */
  skipped?: string
  /** What kept it from running, where that is a fault of the run and no choice of the user's. */
  setback?: Diagnostic
  /** The entries that did not run because they need one that failed, each with the reason. */
  heldBack?: ReadonlyMap<Entry, string>
  entries: EntryResult[]
  cookies: StoredCookie[]
  startedAt: Date
  durationMs: number
}

export const failuresOf = (result: EntryResult): Diagnostic[] =>
  result.checks.filter((check) => check.failure).map((check) => check.failure as Diagnostic)

export const problemsOf = (result: EntryResult): Diagnostic[] => [...failuresOf(result), ...result.errors]

export const finalTries = (result: FileResult): EntryResult[] => result.entries.filter((entry) => !entry.retried)

export const durationOf = ({ calls }: EntryResult): number => calls.reduce((sum, call) => sum + call.timings.total, 0)

export const requestCount = (result: FileResult): number =>
  result.entries.reduce(
    (sum, { calls, unkeptCalls = 0, retried }) => sum + calls.length + (retried ? 0 : unkeptCalls),
    0,
  )

/** A run-time error outranks a failed check. */
export function exitCodeOf(entries: readonly EntryResult[]): number {
  if (entries.some((entry) => entry.errors.length > 0)) return EXIT.runtime
  return entries.some((entry) => failuresOf(entry).length > 0) ? EXIT.failed : EXIT.passed
}

export const succeeded = (result: FileResult): boolean =>
  !result.skipped && exitCodeOf(finalTries(result)) === EXIT.passed

/** It ran out of time or tries while it waited for something, which is not the same as getting a wrong answer. */
export const isTimeout = ({ code }: Diagnostic): boolean => code === 'timeout'

export const timedOut = (result: FileResult): boolean =>
  finalTries(result).some((entry) => [...failuresOf(entry), ...entry.notices].some(isTimeout))

export const withRow = (name: string, row: string | undefined): string => (row ? `${name} [${row}]` : name)

export const nameOf = ({ file, row }: FileResult): string => withRow(file.source.name, row)

export const notRun = (file: HurlFile, row: string | undefined, skipped: string): FileResult => ({
  file,
  row,
  skipped,
  entries: [],
  cookies: [],
  startedAt: new Date(),
  durationMs: 0,
})

export const emptyResult = (entry: Entry, index: number, settings: Settings): EntryResult => ({
  entry,
  index,
  settings,
  calls: [],
  captures: [],
  checks: [],
  errors: [],
  notices: [],
  curl: () => '',
  retried: false,
  unkeptCalls: 0,
})
