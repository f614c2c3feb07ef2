// Edits to the text of a generated case, which has one entry.
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { scalarText } from '../../core/json/json.ts'
import type { Span } from '../../core/source/source.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import type { HurlFile } from '../../hurl/syntax.ts'
import type { Expectation } from '../../traffic/expectations/expectation.ts'
import type { Argument } from '../../traffic/profile/items.ts'

const LEARNT = /^# learnt:/

const lineNumberOf = ({ source, start }: Span): number => source.text.slice(0, start).split('\n').length - 1

export const lineAt = ({ span }: Pick<Diagnostic, 'span'>): string =>
  span?.source.text.split('\n')[lineNumberOf(span)] ?? ''

/** The case without the asserts that fail, and with the status that it got. */
export function withAnswerAllowed(
  { source, entries }: HurlFile,
  problems: readonly Diagnostic[],
  status: string,
): string {
  const { asserts = [], status: expected } = entries[0]?.response ?? {}
  const failed = problems.flatMap(({ span }) => (span?.source.name === source.name ? lineNumberOf(span) : []))
  // Asserts are not tried once the status is wrong, and were learnt from answers of another.
  const hasOtherStatus = expected !== undefined && expected.text !== status
  const dropped = asserts
    .map(({ span }) => lineNumberOf(span))
    .filter((line) => hasOtherStatus || failed.includes(line))
  const lines = source.text.split('\n').flatMap((line, index) => {
    if (dropped.includes(index)) return []
    return expected && index === lineNumberOf(expected.span) ? line.replace(/(?<=^\S+ )\S+/, status) : line
  })
  const kept = lines.filter((line, index) => !LEARNT.test(line) || /^\w/.test(lines[index + 1] ?? ''))
  return kept.join('\n').replace(/(?<=\n)\[Asserts\]\s*$/, '')
}

/** A case's learnt asserts for another request: where one compares with an argument, it has the other's. */
export function carriedAsserts(
  { entries }: HurlFile,
  own: readonly Argument[],
  other: readonly Argument[],
): Expectation[] {
  const swaps = new Map<string, string>()
  for (const { name, value } of own) {
    const counterpart = other.find((each) => each.name === name)
    if (counterpart && scalarText(counterpart.value) !== scalarText(value))
      swaps.set(scalarText(value), scalarText(counterpart.value))
  }
  const texts = [...swaps.keys()].map(escapeRegExp).join('|')
  const compared = new RegExp(
    String.raw`(?<=(?:[=!]=|contains|With|includes) ?(?:\\?["'](?:[^"']*[/=])?)?)(?:${texts})(?![\w.-])`,
    'g',
  )
  return (entries[0]?.response?.asserts ?? []).flatMap((assert) => {
    const line = lineAt(assert).trim()
    const swapped = swaps.size > 0 ? line.replace(compared, (text) => swaps.get(text) ?? text) : line
    return assert.learnt === undefined ? [] : { assert: swapped, evidence: assert.learnt }
  })
}
