import { lineOf } from '../../core/source/source.ts'
import { kindOf } from '../../hurl/entry-kind.ts'
import type { Entry, HurlFile } from '../../hurl/syntax.ts'
import type { Advice } from '../../report/strength.ts'

/** The line that a new assert is to become, and the lines that must stand before it. */
export function roomForAsserts(file: HurlFile, entry: Entry): Pick<Advice, 'line' | 'heading'> {
  const { response, request } = entry
  const lines = linesOf(file, entry)
  const afterEntry = lineOf(request.span) + lines.length
  if (!response) return { line: afterEntry, heading: [kindOf(request) === 'grpc' ? 'STATUS *' : 'HTTP *', '[Asserts]'] }
  const statusLine = lineOf(response.status.span)
  const below = lines.slice(statusLine - lineOf(request.span))
  const beforeBody = response.body ? below.slice(0, lineOf(response.body.span) - statusLine) : below
  const section = beforeBody.findIndex((line) => /^\s*\[Asserts\]/.test(line))
  // At the top of its section, an assert is not taken for one of those that were learnt.
  if (section >= 0) return { line: statusLine + section + 1, heading: [] }
  return { line: response.body ? lineOf(response.body.span) : afterEntry, heading: ['[Asserts]'] }
}

/** From the entry's request to its last line, without the comments and blank lines that lead to the next. */
function linesOf({ source, entries }: HurlFile, entry: Entry): string[] {
  const next = entries[entries.indexOf(entry) + 1]
  const lines = source.text.slice(entry.request.span.start, next?.request.span.start).split('\n')
  return lines.slice(0, lines.findLastIndex((line) => !/^\s*(#|$)/.test(line)) + 1)
}
