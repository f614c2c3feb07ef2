// Conditions on the values of one item, in JSONPath and in XPath. `at` is the path of a value from that item.
import { type Json, JsonNumber, type JsonScalar, scalarText, stringifyJson } from '../../../../core/json/json.ts'
import { quoteForJsonPath } from '../../../../core/json/pointer.ts'
import { quoteForXPath } from '../../answer/asserts.ts'

export type Operator = '==' | '!=' | '<' | '>'

export interface Conditions {
  literal(value: JsonScalar): string
  not(condition: string): string
  and(...conditions: string[]): string
  or(...conditions: string[]): string
  compare(left: string, operator: Operator, right: string): string
  /** A time in a form that compares in the order of times. */
  time(at: string): string
  /** It is there and not null. */
  set(at: string): string
  /** It is not blank, or above zero, or true. `like` is a value of its type. */
  filled(at: string, like: Json): string
  /** It is there, and blank. */
  blank(at: string, like: Json): string
  /** A list has this item, or in JSON an object with it under `key`. */
  lists(at: string, literal: string, key?: string): string
  /** A text, or any text inside the value, holds a word in any case. */
  mentions(at: string, word: string, isText: boolean): string
}

const enclosed = (condition: string, joints: RegExp): string => (joints.test(condition) ? `(${condition})` : condition)

export const inJsonPath: Conditions = {
  literal: (value) => (typeof value === 'string' ? quoteForJsonPath(value) : stringifyJson(value)),
  not: (condition) => `!${enclosed(condition, / /)}`,
  and: (...conditions) => conditions.map((each) => enclosed(each, / \|\| /)).join(' && '),
  or: (...conditions) => conditions.join(' || '),
  compare: (left, operator, right) => `${left} ${operator} ${right}`,
  time: (at) => at,
  set: (at) => `${at} && ${at} != null`,
  filled(at, like) {
    if (typeof like === 'boolean') return `${at} == true`
    return like instanceof JsonNumber ? `${at} > 0` : `length(${at}) > 0`
  },
  blank(at, like) {
    if (typeof like === 'string') return `${at} == ''`
    return like instanceof JsonNumber ? `${at} <= 0` : `length(${at}) == 0`
  },
  lists: (at, literal, key) => `${at}[?@${key ? `.${key}` : ''} == ${literal}]`,
  mentions: (at, word, isText) => (isText ? `search(${at}, '(?i)${word}')` : `${at}..[?search(@, '(?i)${word}')]`),
}

export const inXPath: Conditions = {
  literal: (value) => (value instanceof JsonNumber ? value.text : quoteForXPath(scalarText(value))),
  not: (condition) => `not(${condition})`,
  and: (...conditions) => conditions.map((each) => enclosed(each, / or /)).join(' and '),
  or: (...conditions) => conditions.join(' or '),
  compare: (left, operator, right) =>
    operator === '!=' ? `not(${left} = ${right})` : `${left} ${operator.replace('==', '=')} ${right}`,
  // XPath orders only numbers.
  time: (at) => `number(translate(substring(concat(${at}, 'T00:00:00'), 1, 19), '-:T ', ''))`,
  set: (at) => at,
  filled(at, like) {
    if (like instanceof JsonNumber) return `${at} > 0`
    return typeof like === 'string' ? `normalize-space(${at})` : at
  },
  blank(at, like) {
    if (like instanceof JsonNumber) return `${at} and not(${at} > 0)`
    return typeof like === 'string' ? `${at} = ''` : `not(${at})`
  },
  lists: (at, literal) => `${at} = ${literal}`,
  mentions(at, word) {
    const lower = word.toLowerCase()
    return `contains(translate(${at}, '${word.toUpperCase()}', '${lower}'), '${lower}')`
  },
}
