import { type Field, onlyOneOf } from '../../core/source/field.ts'
import { ANY, textMatches } from '../../expr/builtins/json-match.ts'
import { type Part, partsIfAny } from '../../formats/multipart.ts'
import { jsonMatcher, textMatcher } from './body.ts'
import { explaining, type Matcher, type Mismatch, NOTHING, quoted } from './matcher.ts'

const PART_KEYS = ['filename', 'contentType', 'text', 'json', 'base64'] as const

type PartCheck = (part: Part) => Mismatch[]

/** Each name asks for a part's text, or for its `filename`, `contentType` and content. The boundary does not count. */
export function multipartMatchers(field: Field): Matcher[] {
  return field.entries().map(([name, item]) => {
    const checks = item.value === null ? [] : item.oneOrMany().map(readPartCheck)
    return explaining(1, (request) => {
      const parts = partsIfAny(request).filter((part) => part.name === name)
      if (parts.length !== checks.length)
        return [{ field: `multipart ${name}`, expected: countParts(checks.length), actual: countParts(parts.length) }]
      const mismatches = checks.flatMap((check, index) => check(parts[index] as Part))
      return mismatches.map((mismatch) => ({ ...mismatch, field: `multipart ${name} ${mismatch.field}` }))
    })
  })
}

function countParts(count: number): string {
  if (count === 0) return NOTHING
  return count === 1 ? 'one part' : `${count} parts`
}

function readPartCheck(field: Field): PartCheck {
  if (field.value === ANY) return () => []
  const members = field.value instanceof Map ? field.members(PART_KEYS) : { text: field }
  onlyOneOf(members, ['text', 'json', 'base64'])
  const { filename, contentType, text, json, base64 } = members
  const content = text ? textMatcher(text.text()) : json && jsonMatcher(json.value, { wildcards: true })
  const wanted: [string, string | undefined, (part: Part) => string][] = [
    ['filename', filename?.text(), (part) => part.filename ?? ''],
    ['contentType', contentType?.text().toLowerCase(), (part) => part.content.mediaType],
    ['base64', base64?.text().replace(/\s/g, ''), (part) => part.content.body.toString('base64')],
  ]
  return (part) => [
    ...wanted.flatMap(([name, expected, read]) =>
      expected === undefined || textMatches(expected, read(part))
        ? []
        : [{ field: name, expected: quoted([expected]), actual: quoted([read(part)]) }],
    ),
    ...(content?.explain(part.content, { variables: new Map() }) ?? []),
  ]
}
