import type { Message } from '../../core/message/message.ts'
import type { Field } from '../../core/source/field.ts'
import { type Pair, parsePairs, valuesOf, withForeignEscapesLost } from '../../core/url/url.ts'
import { ANY, jsonMatches, textMatches } from '../../expr/builtins/json-match.ts'
import { explaining, type Matcher, NOTHING, type Probe, quoted, type Strictness } from './matcher.ts'

type PairPart = 'query' | 'form' | 'cookie' | 'header'

const PAIRS_OF = {
  query: (request: Message): readonly Pair[] => request.query,
  form: (request: Message): readonly Pair[] => request.form(),
  cookie: (request: Message): readonly Pair[] => request.cookies,
}

/** The values that a map of names asks for. A list is a repeated name, and null says that the name is absent. */
export const readPairs = (field: Field | undefined): [name: string, values: string[]][] =>
  (field?.entries() ?? []).map(([name, item]) => [
    name,
    item.value === null ? [] : item.oneOrMany().map((value) => value.text()),
  ])

export function pairMatchers(part: PairPart, wanted: [string, string[]][], { exact, anyOrder }: Strictness): Matcher[] {
  const matchers = wanted.map(([name, values]) => pairMatcher(part, name, values, anyOrder))
  if (part === 'header' || !exact.has(part)) return matchers
  const names = new Set(wanted.map(([name]) => name))
  const noOthers = explaining(0, (request) =>
    PAIRS_OF[part](request)
      .filter(([name]) => !names.has(name) && !names.has(withForeignEscapesLost(name)))
      .map(([name, value]) => ({ field: `${part} ${name}`, expected: NOTHING, actual: quoted([value]) })),
  )
  return [...matchers, noOthers]
}

/**
 * The pairs read as UTF-8, whatever their charset. Clients often name a charset that they do not use, and the mocks of
 * older recordings hold U+FFFD for each byte that is not UTF-8.
 */
function pairsAsUtf8(part: PairPart, request: Message): Pair[] {
  const pairs = part === 'form' ? parsePairs(request.textIfAny() ?? '') : request.query
  return pairs.map(([name, value]) => [withForeignEscapesLost(name), withForeignEscapesLost(value)])
}

const inEitherCharset = (probe: Probe, part: PairPart, name: string): Probe => ({
  id: `${probe.id} in either charset`,
  read: (request) => [...new Set([...probe.read(request), ...valuesOf(pairsAsUtf8(part, request), name)])],
})

/** `a, b` says what two lines of `a` and `b` say. */
const withItems = (value: string): string[] => (value.includes(',') ? [value, ...value.split(/\s*,\s*/)] : [value])

function pairMatcher(part: PairPart, name: string, expected: string[], anyOrder: boolean): Matcher {
  const probe: Probe =
    part === 'header'
      ? { id: `header ${name.toLowerCase()}`, read: (request) => request.headerValues(name).flatMap(withItems) }
      : { id: `${part} ${name}`, read: (request) => valuesOf(PAIRS_OF[part](request), name) }
  const fits = (actual: readonly string[]): boolean => {
    if (expected.length === 0) return actual.length === 0
    if (expected.length === 1 && expected[0] === ANY) return actual.length > 0
    // A proxy may add a header of the same name, while ?id=1&id=2 is another question than ?id=2.
    if (part === 'header') return expected.every((value) => actual.some((each) => textMatches(value, each)))
    return jsonMatches(expected, actual as string[], { anyOrder, wildcards: true })
  }
  const dependsOnCharset = (part === 'query' || part === 'form') && /[^\0-\x7f]/.test(name + expected.join())
  const matches = (request: Message): boolean =>
    fits(probe.read(request)) ||
    (dependsOnCharset && expected.length > 0 && fits(valuesOf(pairsAsUtf8(part, request), name)))
  const sent = (request: Message): readonly string[] =>
    part === 'header' ? request.headerValues(name) : probe.read(request)
  const literal = expected.find((value) => !value.includes(ANY))
  return {
    conditions: 1,
    keys: literal === undefined ? [] : [[dependsOnCharset ? inEitherCharset(probe, part, name) : probe, literal]],
    matches,
    explain: (request) =>
      matches(request) ? [] : [{ field: `${part} ${name}`, expected: quoted(expected), actual: quoted(sent(request)) }],
  }
}

/** The same, with a pair for each value. */
export const readEachPair = (field: Field | undefined): Pair[] =>
  readPairs(field).flatMap(([name, values]) => values.map((value): Pair => [name, value]))
