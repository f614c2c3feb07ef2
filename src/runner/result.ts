import { type Diagnostic, EXIT } from '../core/diagnostic.ts'
import type { Span } from '../core/source.ts'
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
}

export interface FileResult {
  file: HurlFile
  entries: EntryResult[]
  cookies: StoredCookie[]
  startedAt: Date
  durationMs: number
}

export const failuresOf = (result: EntryResult): Diagnostic[] => result.checks.flatMap((check) => check.failure ?? [])

export const problemsOf = (result: EntryResult): Diagnostic[] => [...failuresOf(result), ...result.errors]

export const finalTries = (result: FileResult): EntryResult[] => result.entries.filter((entry) => !entry.retried)

export const durationOf = ({ calls }: EntryResult): number => calls.reduce((sum, call) => sum + call.timings.total, 0)

export const requestCount = (result: FileResult): number =>
  result.entries.reduce((sum, { calls }) => sum + calls.length, 0)

/** A run-time error outranks a failed check. */
export function exitCodeOf(entries: readonly EntryResult[]): number {
  if (entries.some((entry) => entry.errors.length > 0)) return EXIT.runtime
  return entries.some((entry) => failuresOf(entry).length > 0) ? EXIT.failed : EXIT.passed
}

export const succeeded = (result: FileResult): boolean => exitCodeOf(finalTries(result)) === EXIT.passed
