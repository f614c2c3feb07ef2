import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { placeOf } from '../../core/source/source.ts'
import { clip, plural } from '../../core/text/words.ts'
import type { Proof } from '../../server/record/sinks.ts'
import { secrets } from './output.ts'

const MOST_LISTED = 20
const MOST_DETAILS = 4
const LINE_WIDTH = 240

/** The end of a recording's summary. */
export function proofLines({ played, failed, notPlayed, failures, leftOut }: Proof): string[] {
  const total = plural(played, 'exchange')
  const verdict =
    failed > 0
      ? `  ${failed} of ${total} did not replay from the mocks or did not fit the schema`
      : `  ${total} replayed from the mocks and fitted the schema`
  const isUnloaded = played === 0 && failures.length > 0
  const rest = isUnloaded ? 'since the contract does not load' : 'being proxied or past the end of a long recording'
  return [
    ...(played > 0 ? [verdict] : []),
    ...(notPlayed > 0
      ? [`  ${plural(notPlayed, 'more exchange was', 'more exchanges were')} not played, ${rest}`]
      : []),
    ...listOf('fails', failures),
    ...listOf('left out', leftOut),
  ].map((line) => clip(printable(secrets.redact(line)), LINE_WIDTH))
}

function listOf(label: string, problems: readonly Diagnostic[]): string[] {
  const lines = problems
    .slice(0, MOST_LISTED)
    .flatMap((problem) => [`  ${label}: ${problem.message}`, ...factsOf(problem).map((fact) => `      ${fact}`)])
  const unlisted = problems.length - MOST_LISTED
  return unlisted > 0 ? [...lines, `  ${label}: ${unlisted} more, which --json lists`] : lines
}

function factsOf({ path, expected, actual, details = [], span, hint }: Diagnostic): string[] {
  const short = (value: string): string => clip(secrets.redact(value), LINE_WIDTH / 3)
  const values = [
    expected !== undefined && `expected ${short(expected)}`,
    actual !== undefined && `got ${short(actual)}`,
  ]
  const comparison = [path, values.filter(Boolean).join(', ')].filter(Boolean).join(': ')
  return [comparison, ...details.slice(0, MOST_DETAILS), span && `see ${placeOf(span)}`, hint].flatMap(
    (fact) => fact || [],
  )
}
