// An expectation is an assert that was learnt from traffic. It is kept as a line of Hurl until it joins an entry.
import { uniqueBy } from '../../core/collections.ts'
import { type JsonScalar, scalarText, stringifyJson } from '../../core/json/json.ts'
import { printExpression, printOperand } from '../../expr/print.ts'
import { callOf, hasMarker, MARKER, templateOf } from '../../hurl/build.ts'

export interface Expectation {
  /** A line of `[Asserts]`, such as `jsonpath "$.name" == "Ada"`. */
  assert: string
  /** Why it is expected, in words that follow `# learnt:`, such as "the request sent this". */
  evidence: string
}

/** A query with its argument quoted: `jsonpath "$.id"`. Markers in the argument become placeholders. */
export const queryText = (name: string, argument: string): string =>
  printExpression({ query: callOf(name, argument), filters: [] })

/** A value as the right side of a predicate. Markers in it become placeholders. */
export function operandText(value: JsonScalar): string {
  if (typeof value !== 'string')
    return hasMarker(scalarText(value)) ? scalarText(value).replace(MARKER, '{{$1}}') : stringifyJson(value)
  const template = templateOf(value)
  return printOperand({ kind: 'string', template, span: template.span })
}

/** Each assert once, with those of the same evidence side by side, so that they share a comment. */
export function inWritingOrder(expectations: readonly Expectation[]): Expectation[] {
  const unique = uniqueBy(expectations, ({ assert }) => assert)
  const reasons = [...new Set(unique.map(({ evidence }) => evidence))]
  return reasons.flatMap((reason) => unique.filter(({ evidence }) => evidence === reason))
}
