import { attempt, usageError } from '../../core/diagnostics/diagnostic.ts'
import type { JsonPath } from '../../core/json/json.ts'
import { wordsOf } from '../../core/text/words.ts'
import { parseJsonPath } from '../../expr/jsonpath/parse.ts'
import type { Segment } from '../../expr/jsonpath/syntax.ts'
import type { Place } from '../../formats/values.ts'

/** Names of headers, parameters and fields in any style, or JSON paths such as `$.users[*].email`. */
export interface RedactionRules {
  redact: readonly string[]
  keep: readonly string[]
}

/** The same for `cardNo`, `card_no` and `CARDNO`. */
const plainName = (text: string): string => wordsOf(text).join('')

/** Whether any of the rules names a place. A rule for an object covers all that is inside it. */
export function compileRules(rules: readonly string[]): (place: Place) => boolean {
  const names = new Set(rules.filter((rule) => !rule.startsWith('$')).map(plainName))
  const paths = rules.filter((rule) => rule.startsWith('$')).map(segmentsOf)
  // A form writes the steps to a value in its name: `user[phone]` or `user.phone`.
  const isNamed = (step: string | number | undefined): boolean =>
    typeof step === 'string' &&
    [step, ...step.split(/[.[\]/]/)].some((name) => name !== '' && names.has(plainName(name)))
  return ({ part, name, label, path }) =>
    rules.length > 0 &&
    part !== 'path' &&
    ([name, label, ...path].some(isNamed) ||
      ((part === 'json' || part === 'xml') && paths.some((segments) => leadsInto(segments, path))))
}

function segmentsOf(rule: string): Segment[] {
  const segments = attempt(() => parseJsonPath(rule, 'hurl').segments)
  if (segments?.every(({ selectors }) => selectors.every(({ kind }) => kind !== 'filter'))) return segments
  throw usageError(`cannot redact or keep by "${rule}"`, 'give a name, or a JSONPath without filters: $.users[*].email')
}

/** An index stands for every item, and may be left out. */
function leadsInto([segment, ...rest]: Segment[], [step, ...below]: JsonPath): boolean {
  if (!segment || step === undefined) return !segment
  const isItem = typeof step === 'number'
  const fits = segment.selectors.some((selector) =>
    selector.kind === 'name' ? selector.name === step : selector.kind === 'wildcard' || isItem,
  )
  return (fits && leadsInto(rest, below)) || ((segment.descendants || isItem) && leadsInto([segment, ...rest], below))
}
