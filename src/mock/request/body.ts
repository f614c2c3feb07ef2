import { collecting, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { type Json, JsonNumber, type JsonPath, mapScalars, scalarsOf, stringifyJson } from '../../core/json/json.ts'
import { formatJsonPath, valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import type { Field } from '../../core/source/field.ts'
import { textInBase64 } from '../../core/text/base64.ts'
import { checkAssertion } from '../../expr/assert.ts'
import {
  ANY,
  jsonDifferences,
  jsonMatches,
  type MatchRules,
  showJson,
  textMatches,
} from '../../expr/builtins/json-match.ts'
import { evaluateJsonOperand } from '../../expr/evaluate.ts'
import { checkNames } from '../../expr/names.ts'
import { parseAssertion } from '../../expr/parse/expression.ts'
import { Reader } from '../../expr/parse/reader.ts'
import { printExpression } from '../../expr/print.ts'
import { literalText } from '../../expr/syntax.ts'
import { dataIfAny, dataOf } from '../../formats/table.ts'
import { holdsStandIn, STAND_INS } from '../../secrets/credentials.ts'
import type { MockContext } from '../context.ts'
import {
  explaining,
  type IndexKey,
  type Matcher,
  type Mismatch,
  NOTHING,
  type Probe,
  quoted,
  rememberingLast,
} from './matcher.ts'

/** Enough to tell mocks apart, without indexing every value of a large recorded body. */
const MOST_KEYS = 24
const MOST_MISMATCHES = 1000

/** Equal values give equal keys. Unequal ones seldom do, and the matcher has the last word. */
const indexKeyOf = (value: Json): string => (value instanceof JsonNumber ? String(value.value) : stringifyJson(value))

export function jsonMismatches(label: string, expected: Json, actual: Json | undefined, rules: MatchRules): Mismatch[] {
  return jsonDifferences(expected, actual, rules)
    .slice(0, MOST_MISMATCHES)
    .map((difference) => ({
      field: `${label} ${formatJsonPath(difference.path)}`,
      expected: showJson(difference.expected),
      actual: showJson(difference.actual),
    }))
}

/** Why a body cannot be read in the way that a matcher wants, if it cannot. */
function unreadable(request: Message, kind: string, read: () => unknown): Mismatch[] {
  const problems: Diagnostic[] = []
  if (request.body.length === 0) return [{ field: 'body', expected: kind, actual: NOTHING }]
  collecting(problems, read)
  return problems.map(({ message, hint }) => ({
    field: 'body',
    expected: kind,
    actual: hint ? `${message}; ${hint}` : message,
  }))
}

/** A way to see a body as JSON. */
interface BodyView {
  /** The key of a pattern that asks for it. */
  key: string
  /** What a body should have been, when it cannot be seen in this way. */
  kind: string
  /** Throws a Failure that says why it cannot. */
  read(request: Message): Json | undefined
  readIfAny(request: Message): Json | undefined
}

const AS_JSON: BodyView = {
  key: 'json',
  kind: 'JSON',
  read: (request) => request.json(),
  readIfAny: (request) => request.jsonIfAny(),
}

const AS_DATA: BodyView = {
  key: 'data',
  kind: 'a body that holds data',
  read: dataOf,
  readIfAny: rememberingLast(dataIfAny),
}

export function jsonMatcher(expected: Json, rules: MatchRules): Matcher {
  const scalars = scalarsOf(expected)
  const encoded = scalars.flatMap(([value, path]) => {
    const pattern = patternInBase64(value)
    return pattern === undefined ? [] : encodedMatcher(pattern, path)
  })
  if (encoded.length === 0) return subsetMatcher(AS_JSON, expected, rules)
  const rest = mapScalars(expected, (value) => (patternInBase64(value) === undefined ? value : ANY))
  const matchers = [subsetMatcher(AS_JSON, rest, rules), ...encoded]
  return explaining(scalars.length, (request, scope) => matchers.flatMap((matcher) => matcher.explain(request, scope)))
}

/** A recording cannot write `{{any}}` inside base64, so there a secret's stand-in matches anything. */
function patternInBase64(value: Json): string | undefined {
  const text = typeof value === 'string' ? textInBase64(value) : undefined
  return text !== undefined && holdsStandIn(text) ? text.replace(STAND_INS, ANY) : undefined
}

const encodedMatcher = (pattern: string, path: JsonPath): Matcher =>
  explaining(1, (request) => {
    const value = valueAt(request.jsonIfAny(), path)
    const actual = typeof value === 'string' ? [Buffer.from(value, 'base64').toString()] : []
    if (actual.some((text) => textMatches(pattern, text))) return []
    return [{ field: `json ${formatJsonPath(path)} in base64`, expected: quoted([pattern]), actual: quoted(actual) }]
  })

/** Matches the data of a body in whatever format its Content-Type names. */
export const dataMatcher = (expected: Json, rules: MatchRules): Matcher => subsetMatcher(AS_DATA, expected, rules)

function subsetMatcher(view: BodyView, expected: Json, rules: MatchRules): Matcher {
  const scalars = scalarsOf(expected)
  const hasFixedPlace = (path: JsonPath): boolean => !rules.anyOrder || path.every((step) => typeof step === 'string')
  const keys = scalars
    .filter(([value, path]) => hasFixedPlace(path) && !(typeof value === 'string' && value.includes(ANY)))
    .slice(0, MOST_KEYS)
    .map(([value, path]): IndexKey => [probeAt(view, path), indexKeyOf(value)])
  return {
    conditions: Math.max(1, scalars.length),
    keys,
    matches: (request) => jsonMatches(expected, view.readIfAny(request), rules),
    explain(request) {
      const actual = view.readIfAny(request)
      const problems = actual === undefined ? unreadable(request, view.kind, () => view.read(request)) : []
      return problems.length > 0 ? problems : jsonMismatches(view.key, expected, actual, rules)
    },
  }
}

function probeAt(view: BodyView, path: JsonPath): Probe {
  return {
    id: `${view.key} ${formatJsonPath(path)}`,
    read(request) {
      const found = valueAt(view.readIfAny(request), path)
      return found === undefined || found instanceof Map || Array.isArray(found) ? [] : [indexKeyOf(found)]
    },
  }
}

const TEXT_PROBE = { id: 'text', read: (request: Message): string[] => [request.textOrEscapes() ?? ''] }

export function textMatcher(expected: string): Matcher {
  const matcher = explaining(1, (request) => {
    const actual = request.textOrEscapes()
    if (actual === undefined) return unreadable(request, 'text', () => request.text())
    return textMatches(expected, actual)
      ? []
      : [{ field: 'text', expected: quoted([expected]), actual: quoted([actual]) }]
  })
  return { ...matcher, keys: expected.includes(ANY) ? [] : [[TEXT_PROBE, expected]] }
}

/** A line of `where`: an assert, as in a .hurl file. */
export function conditionMatcher(field: Field, variables: readonly string[], { resolveFile }: MockContext): Matcher {
  if (field.value instanceof Map)
    throw field.wrongType('an assert', 'an assert that holds ": " needs single quotes around it')
  const reader = Reader.ofMock(field.text().trim(), field.span)
  const assertion = parseAssertion(reader)
  if (!reader.done) throw reader.error('expected the end of the assert', 'write each assert as an item of its own')
  checkNames(assertion, variables)
  const { name, operand } = assertion.predicate
  if (name === 'matchesSchema' && operand?.kind === 'file' && literalText(operand.name) !== undefined)
    evaluateJsonOperand(operand, { variables: new Map(), resolveFile }, 'schema')
  return explaining(1, (_, scope) => {
    const failure = checkAssertion(assertion, scope)
    if (!failure) return []
    const label = printExpression(assertion)
    if (failure.details?.length)
      return failure.details.map((actual) => ({ field: label, expected: failure.expected ?? '', actual }))
    if (failure.code === 'assert-failed')
      return [{ field: label, expected: failure.expected ?? '', actual: failure.actual ?? '' }]
    return [
      {
        field: label,
        expected: reader.text,
        actual: failure.code === 'too-slow' ? `${failure.message}; ${failure.hint}` : failure.message,
      },
    ]
  })
}
