import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { type DiagnosticJson, diagnosticToJson } from '../../core/diagnostics/format.ts'
import { displayPath } from '../../core/fs/files.ts'
import type { Message } from '../../core/message/message.ts'
import { lineOf } from '../../core/source/source.ts'
import { clip } from '../../core/text/words.ts'
import type { Project } from '../../project/project.ts'
import { prettyJson } from '../../report/pretty-json.ts'
import { bodyText, statusLine } from '../../report/transcript.ts'
import { type EntryResult, type FileResult, finalTries } from '../../runner/result.ts'
import type { TestResult } from '../../runner/test-result.ts'
import { hasTimedOut, statusOf } from '../../runner/test-result.ts'
import { redactorFor, withHiddenCredentials } from '../../secrets/credentials.ts'
import type { CaseResult, CaseStatus, EntryReport } from './records.ts'

type Redact = (text: string) => string

const MOST_MESSAGE = 8000
const MOST_SOURCE = 100_000

/** Hides secrets, and where the project happens to lie on this machine. */
export function forReaders({ root }: Project, redact: Redact): Redact {
  const prefix = displayPath(root) === '.' ? `${root}/` : `${displayPath(root)}/`
  return (text) => redact(text).replaceAll(prefix, '')
}

export function problemToJson(problem: Diagnostic, redact: Redact): DiagnosticJson {
  const json = diagnosticToJson(problem, { redact })
  return { ...json, file: json.file && redact(json.file) }
}

/** A case that has no result of its own. */
export const verdictOn = (name: string, service: string, status: CaseStatus, reason: string): CaseResult => ({
  name,
  service,
  status,
  reason,
  durationMs: 0,
  entries: [],
})

function caseStatusOf(tests: TestResult[]): CaseStatus {
  const failed = tests.filter((test) => statusOf(test) === 'failed')
  if (failed.length > 0) return failed.every(hasTimedOut) ? 'timeout' : 'failed'
  return tests.some((test) => statusOf(test) === 'passed') ? 'passed' : 'skipped'
}

/** What is kept of a case: safe to store and to show. */
export function caseResultOf(
  name: string,
  service: string,
  tests: TestResult[],
  result: FileResult | undefined,
  redact: Redact,
): CaseResult {
  const status = caseStatusOf(tests)
  const hasFailed = status === 'failed' || status === 'timeout'
  const entries = tests.map((test, index): EntryReport => {
    const entry = result?.file.entries[index]
    const tried =
      result && statusOf(test) === 'failed' ? finalTries(result).findLast((each) => each.entry === entry) : undefined
    return {
      name: redact(test.name.replace(/ \[row .*/s, '')),
      line: entry && lineOf(entry.request.span),
      status: statusOf(test),
      reason: test.skipped && redact(test.skipped),
      problems: [...test.failures, ...test.errors, ...test.notices].map((problem) => problemToJson(problem, redact)),
      ...(tried && transcriptOf(tried, redact)),
    }
  })
  return {
    name,
    service,
    row: result?.row && redact(result.row),
    status,
    reason: status === 'skipped' ? redact(tests[0]?.skipped ?? 'it has no entries') : undefined,
    durationMs: Math.round(result?.durationMs ?? tests[0]?.durationMs ?? 0),
    entries,
    source: hasFailed && result ? redact(result.file.source.text.slice(0, MOST_SOURCE)) : undefined,
  }
}

function transcriptOf({ opened, calls }: EntryResult, hideKnown: Redact): Pick<EntryReport, 'request' | 'response'> {
  const exchange = opened ?? calls.at(-1)
  if (!exchange) return {}
  const hideCarried = redactorFor([exchange.request, exchange.response])
  const redact: Redact = (text) => hideKnown(hideCarried(text))
  const show = (given: Message, first: (message: Message) => string): string => {
    const message = withHiddenCredentials(given, redact)
    const body = message.jsonIfAny() === undefined ? bodyText(message) : prettyJson(message.text(), false)
    return clip(
      redact([first(message), ...message.headers.map((header) => header.join(': ')), '', body].join('\n').trim()),
      MOST_MESSAGE,
    )
  }
  return {
    request: show(exchange.request, ({ method, url }) => `${method} ${url}`),
    response: show(exchange.response, statusLine),
  }
}
