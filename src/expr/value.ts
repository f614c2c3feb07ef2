import { Failure } from '../core/diagnostics/diagnostic.ts'
import { type Json, JsonNumber, type JsonObject, jsonEquals, stringifyJson } from '../core/json/json.ts'
import { compareText } from '../core/text/text.ts'
import { plural } from '../core/text/words.ts'
import { formatDate } from './date/format.ts'
import { Instant } from './date/instant.ts'
import { Regex } from './regex.ts'

/** What an XPath that selects nodes gives: as in Hurl, only how many. */
export class NodeSet {
  readonly size: number
  constructor(size: number) {
    this.size = size
  }
}

/** One followed redirect, for the `location` filter. */
export class Redirect {
  readonly location: string
  constructor(location: string) {
    this.location = location
  }
}

/** Something that exists and has no value, such as a cookie's Secure flag. */
export const UNIT: unique symbol = Symbol('unit')

/** `undefined` stands for no value at all, which is not the same as null. */
export type Value = Json | Value[] | Buffer | Instant | NodeSet | Regex | Redirect | typeof UNIT

export function typeOf(value: Value): string {
  if (value === null) return 'null'
  if (value === UNIT) return 'flag'
  if (typeof value !== 'object') return typeof value
  if (value instanceof JsonNumber) return value.isInteger ? 'integer' : 'float'
  if (Array.isArray(value)) return 'list'
  if (value instanceof Map) return 'object'
  if (Buffer.isBuffer(value)) return 'bytes'
  if (value instanceof Instant) return 'date'
  if (value instanceof NodeSet) return 'node set'
  return value instanceof Regex ? 'regex' : 'redirect'
}

/** A value with its type, for "expected" and "actual". */
export function describe(value: Value | undefined): string {
  if (value === undefined) return 'nothing'
  if (value === null || value === UNIT) return typeOf(value)
  if (Buffer.isBuffer(value)) return `${plural(value.length, 'byte')} hex,${value.toString('hex', 0, 4096)};`
  if (value instanceof NodeSet) return `node set of ${value.size}`
  if (value instanceof Regex) return `/${value.pattern}/`
  return `${typeOf(value)} ${value instanceof Instant ? render(value) : stringifyJson(toJson(value))}`
}

/** The text that a value puts into a template. A number keeps the digits that it came with. */
export function render(value: Value | undefined): string {
  if (typeof value === 'string') return value
  if (value instanceof JsonNumber) return value instanceof PaddedNumber ? value.typed : value.text
  if (value === null || typeof value === 'boolean') return String(value)
  if (value instanceof Instant) return formatDate(value, '%Y-%m-%dT%H:%M:%S%.6fZ')
  throw new Failure({
    code: 'unrenderable',
    message: 'this value cannot be written as text',
    expected: 'a string, number, boolean, null or date',
    actual: describe(value),
    hint: Buffer.isBuffer(value) ? 'add base64Encode or toHex' : undefined,
  })
}

/** A float as Hurl spells it: always with a fraction, never with an exponent. */
export function floatOf(value: number): JsonNumber {
  if (!Number.isFinite(value)) return new JsonNumber(String(value))
  const [mantissa = '', exponent = ''] = Math.abs(value).toExponential().split('e')
  const digits = mantissa.replace('.', '')
  const point = Number(exponent) + 1
  const whole = point > 0 ? digits.slice(0, point).padEnd(point, '0') : '0'
  const fraction = point > 0 ? digits.slice(point) : '0'.repeat(-point) + digits
  return new JsonNumber(`${value < 0 ? '-' : ''}${whole}.${fraction || '0'}`)
}

/** Any value as JSON, in the forms that Hurl's `--json` output uses. */
export function toJson(value: Value): Json {
  if (Array.isArray(value)) return value.map(toJson)
  if (Buffer.isBuffer(value)) return value.toString('base64')
  if (value instanceof Instant) return formatDate(value, '%F %T%.f UTC')
  if (value instanceof Regex) return value.pattern
  if (value instanceof JsonNumber && !/\d/.test(value.text)) return value.text
  const object = (...members: [string, Json][]): JsonObject => new Map(members)
  if (value instanceof NodeSet) return object(['size', JsonNumber.of(value.size)], ['type', 'nodeset'])
  if (value instanceof Redirect) return object(['location', value.location])
  return value === UNIT ? object(['type', 'unit']) : value
}

export function valuesEqual(a: Value, b: Value): boolean {
  if (Array.isArray(a)) {
    return Array.isArray(b) && a.length === b.length && a.every((item, i) => valuesEqual(item, b[i] as Value))
  }
  if (Buffer.isBuffer(a)) return Buffer.isBuffer(b) && a.equals(b)
  if (a instanceof Map) return b instanceof Map && jsonEquals(a, b)
  if (a instanceof NodeSet) return b instanceof NodeSet && a.size === b.size
  return a === b || compareValues(a, b) === 0
}

/** The order of two numbers, strings or dates; undefined for any other pair. */
export function compareValues(a: Value, b: Value): number | undefined {
  if (a instanceof JsonNumber && b instanceof JsonNumber) return a.compare(b)
  if (typeof a === 'string' && typeof b === 'string') return compareText(a, b)
  if (a instanceof Instant && b instanceof Instant) return Number(a.nanoseconds - b.nanoseconds)
  return undefined
}

/** A whole number that was typed with a leading zero or plus. In text it is written as it was typed. */
export class PaddedNumber extends JsonNumber {
  readonly typed: string

  constructor(typed: string) {
    super(String(BigInt(typed)))
    this.typed = typed
  }
}

/** The type that Hurl gives a value typed on the command line: `007` is 7, and `"007"` is text. */
export function inferValue(text: string): Value {
  if (text === 'true' || text === 'false') return text === 'true'
  if (text === 'null') return null
  if (/^[+-]?\d+$/.test(text)) return JsonNumber.of(BigInt(text))
  const isFloat = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text))
  if (isFloat) return floatOf(Number(text))
  return /^"(.*)"$/s.exec(text)?.[1] ?? text
}
