import { isIPv4, isIPv6 } from 'node:net'
import { type Json, JsonNumber } from '../../core/json/json.ts'
import { isRfc3339 } from '../date/parse.ts'
import { asRegex } from '../filters/definition.ts'
import { Regex } from '../regex.ts'
import { violationsOfSchema } from '../schema/standalone.ts'
import type { Scope } from '../scope.ts'
import type { Operand } from '../syntax.ts'
import { compareValues, NodeSet, toJson, typeOf, type Value, valuesEqual } from '../value.ts'
import { describeDifference, jsonDifferences, type MatchRules } from './json-match.ts'

/**
 * Whether a predicate holds. It is 'wrong-type' if it does not apply to the value, and a list gives the reasons why it
 * fails.
 */
export type Verdict = boolean | 'wrong-type' | string[]

export interface PredicateDefinition {
  /** What may follow it, in words and as kinds. `json` operands are read as JSON, whatever their kind. */
  operand?: { words: string; kinds: readonly Operand['kind'][]; json?: boolean }
  /** Completes "expected: ...", before the operand. */
  expects: string
  test(actual: Value, expected: Value, scope: Scope, operand: Operand | undefined): Verdict
}

const TEXT_KINDS = ['string', 'backtick', 'block', 'placeholder'] as const
const BYTE_KINDS = ['hex', 'base64', 'file'] as const
const ANY = { words: 'a value', kinds: [...TEXT_KINDS, ...BYTE_KINDS, 'literal', 'regex'] } as const
const TEXT_OR_BYTES = { words: 'a string or bytes', kinds: [...TEXT_KINDS, ...BYTE_KINDS] } as const
const JSON_VALUE = { words: 'JSON or a file', kinds: ['json', 'file', 'block', 'placeholder'], json: true } as const

const ordering = (expects: string, holds: (order: number) => boolean): PredicateDefinition => ({
  operand: { words: 'a number or a string', kinds: [...TEXT_KINDS, 'literal'] },
  expects,
  test(actual, expected) {
    const order = compareValues(actual, expected)
    return order === undefined ? 'wrong-type' : holds(order)
  },
})

/** A test on two strings or on two runs of bytes. */
function onSequences(actual: Value, expected: Value, test: (whole: string, part: string) => boolean): Verdict {
  if (typeof actual === 'string' && typeof expected === 'string') return test(actual, expected)
  if (Buffer.isBuffer(actual) && Buffer.isBuffer(expected))
    return test(actual.toString('latin1'), expected.toString('latin1'))
  return 'wrong-type'
}

const ofType = (expects: string, ...types: string[]): PredicateDefinition => ({
  expects,
  test: (actual) => types.includes(typeOf(actual)),
})

const textFormat = (expects: string, test: (text: string) => boolean): PredicateDefinition => ({
  expects,
  test: (actual) => (typeof actual === 'string' ? test(actual) : 'wrong-type'),
})

const structural = (expects: string, rules: MatchRules): PredicateDefinition => ({
  operand: JSON_VALUE,
  expects,
  test: (actual, expected) => jsonDifferences(expected as Json, toJson(actual), rules).map(describeDifference),
})

function sizeOf(value: Value): number | undefined {
  if (typeof value === 'string' || Array.isArray(value) || Buffer.isBuffer(value)) return value.length
  return value instanceof Map || value instanceof NodeSet ? value.size : undefined
}

const HYPHENATED = '[\\da-f]{8}(-[\\da-f]{4}){3}-[\\da-f]{12}'
const UUID = new RegExp(`^((urn:uuid:)?${HYPHENATED}|\\{${HYPHENATED}\\}|[\\da-f]{32})$`, 'i')

export const PREDICATES: Record<string, PredicateDefinition> = {
  '==': { operand: ANY, expects: '', test: valuesEqual },
  '!=': { operand: ANY, expects: 'anything but', test: (actual, expected) => !valuesEqual(actual, expected) },
  '>': ordering('more than', (order) => order > 0),
  '>=': ordering('at least', (order) => order >= 0),
  '<': ordering('less than', (order) => order < 0),
  '<=': ordering('at most', (order) => order <= 0),
  startsWith: {
    operand: TEXT_OR_BYTES,
    expects: 'starting with',
    test: (actual, expected) => onSequences(actual, expected, (whole, part) => whole.startsWith(part)),
  },
  endsWith: {
    operand: TEXT_OR_BYTES,
    expects: 'ending with',
    test: (actual, expected) => onSequences(actual, expected, (whole, part) => whole.endsWith(part)),
  },
  contains: {
    operand: ANY,
    expects: 'containing',
    test: (actual, expected) =>
      Array.isArray(actual)
        ? actual.some((item) => valuesEqual(item, expected))
        : onSequences(actual, expected, (whole, part) => whole.includes(part)),
  },
  includes: {
    operand: ANY,
    expects: 'a list containing',
    test: (actual, expected) =>
      Array.isArray(actual) ? actual.some((item) => valuesEqual(item, expected)) : 'wrong-type',
  },
  matches: {
    operand: { words: 'a string or a /regex/', kinds: [...TEXT_KINDS, 'regex'] },
    expects: 'matching',
    test(actual, expected) {
      if (typeof expected !== 'string' && !(expected instanceof Regex)) return 'wrong-type'
      const regex = asRegex(expected)
      return typeof actual === 'string' ? regex.test(actual) : 'wrong-type'
    },
  },
  exists: { expects: 'something', test: (actual) => !(actual instanceof NodeSet && actual.size === 0) },
  isEmpty: { expects: 'empty', test: (actual) => (sizeOf(actual) === undefined ? 'wrong-type' : sizeOf(actual) === 0) },
  isBoolean: ofType('a boolean', 'boolean'),
  isInteger: ofType('an integer', 'integer'),
  isFloat: ofType('a float', 'float'),
  isNumber: { expects: 'a number', test: (actual) => actual instanceof JsonNumber },
  isString: ofType('a string', 'string'),
  isDate: ofType('a date', 'date'),
  isList: ofType('a list', 'list', 'bytes'),
  isObject: ofType('an object', 'object', 'node set'),
  isCollection: ofType('a collection', 'list', 'bytes', 'object', 'node set'),
  isIsoDate: textFormat('an RFC 3339 date', isRfc3339),
  isIpv4: textFormat('an IPv4 address', isIPv4),
  isIpv6: textFormat('an IPv6 address', (text) => isIPv6(text) && !text.includes('%')),
  isUuid: textFormat('a UUID', (text) => UUID.test(text)),
  matchesJson: structural('JSON that includes', {}),
  equalsJson: structural('JSON equal to', { exact: true }),
  matchesSchema: {
    operand: JSON_VALUE,
    expects: 'JSON that fits the schema',
    test: (actual, schema, scope, operand) => violationsOfSchema(toJson(actual), schema as Json, scope, operand),
  },
}

export const OLDER_PREDICATE_NAMES: Record<string, string> = {
  equals: '==',
  notEquals: '!=',
  greaterThan: '>',
  greaterThanOrEquals: '>=',
  lessThan: '<',
  lessThanOrEquals: '<=',
}
