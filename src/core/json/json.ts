import { Decimal } from './decimal.ts'

/** A number that remembers how it was written: `1.0`, `0.00` and 64-bit integers all survive. */
export class JsonNumber {
  readonly text: string

  constructor(text: string) {
    this.text = text
  }

  static of(value: number | bigint): JsonNumber {
    return new JsonNumber(String(value))
  }

  get value(): number {
    return Number(this.text)
  }

  /** The spelling decides, as in Hurl: `1.0` is a float. */
  get isInteger(): boolean {
    return /^-?\d+$/.test(this.text)
  }

  /** Negative, zero or positive; NaN when either is not a number. Integers compare exactly at any size. */
  compare(other: JsonNumber): number {
    const a = this.value
    const b = other.value
    if (a !== b) return a - b
    const areLong = Math.abs(a) > Number.MAX_SAFE_INTEGER && this.isInteger && other.isInteger
    if (!areLong && !(this instanceof ExactNumber || other instanceof ExactNumber)) return 0
    const x = Decimal.parse(this.text)
    const y = Decimal.parse(other.text)
    return x && y ? x.compare(y) : 0
  }
}

/** A number of which every digit counts, as in a database's NUMERIC. Hurl compares other fractions as doubles. */
export class ExactNumber extends JsonNumber {}

/** A Map keeps key order and treats `__proto__` and `"1"` as it does any key. */
export type JsonObject = Map<string, Json>
export type Json = null | boolean | string | JsonNumber | Json[] | JsonObject
export type JsonPath = readonly (string | number)[]

export const isJsonNumberText = (text: string): boolean => /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/.test(text)

export function jsonType(value: Json): 'null' | 'boolean' | 'string' | 'number' | 'array' | 'object' {
  if (value === null) return 'null'
  if (value instanceof JsonNumber) return 'number'
  if (value instanceof Map) return 'object'
  return Array.isArray(value) ? 'array' : (typeof value as 'boolean' | 'string')
}

/** The text of a string, number, boolean or null, without quotes. */
export const scalarText = (value: Json): string => (typeof value === 'string' ? value : stringifyJson(value))

export function stringifyJson(value: Json, indent = 0): string {
  return write(value, ' '.repeat(indent), indent > 0 ? '\n' : '')
}

function write(value: Json, step: string, lineStart: string): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value)
  if (value instanceof JsonNumber) return value.text
  const inner = lineStart + step
  let items = ''
  if (Array.isArray(value)) {
    for (const item of value) items += `${items && ','}${inner}${write(item, step, inner)}`
    return items ? `[${items}${lineStart}]` : '[]'
  }
  const colon = step ? ': ' : ':'
  for (const [key, item] of value) {
    items += `${items && ','}${inner}${JSON.stringify(key)}${colon}${write(item, step, inner)}`
  }
  return items ? `{${items}${lineStart}}` : '{}'
}

/** Ordinary JavaScript values, for libraries. Digits beyond a double's are lost. */
export function toPlain(value: Json): unknown {
  if (value instanceof JsonNumber) return value.value
  if (Array.isArray(value)) return value.map(toPlain)
  if (!(value instanceof Map)) return value
  if (value.has('__proto__')) return Object.fromEntries(Array.from(value, ([key, item]) => [key, toPlain(item)]))
  const object: Record<string, unknown> = {}
  for (const [key, item] of value) object[key] = toPlain(item)
  return object
}

/** Lossless JSON from ordinary values, which may hold lossless parts. Undefined members are left out. */
export function fromPlain(value: unknown): Json {
  if (typeof value === 'number' || typeof value === 'bigint') return JsonNumber.of(value)
  if (typeof value !== 'object' || value === null || value instanceof JsonNumber) return (value ?? null) as Json
  if (Array.isArray(value)) return value.map(fromPlain)
  const members: [string, unknown][] = value instanceof Map ? [...value] : Object.entries(value)
  return new Map(members.filter(([, item]) => item !== undefined).map(([key, item]) => [key, fromPlain(item)]))
}

/** Structural equality: key order and the spelling of numbers do not count. */
export function jsonEquals(a: Json | undefined, b: Json | undefined): boolean {
  if (a instanceof JsonNumber) return b instanceof JsonNumber && a.compare(b) === 0
  if (Array.isArray(a)) return Array.isArray(b) && a.length === b.length && a.every((item, i) => jsonEquals(item, b[i]))
  if (!(a instanceof Map)) return a === b
  return b instanceof Map && a.size === b.size && [...a].every(([key, item]) => jsonEquals(item, b.get(key)))
}

export type JsonScalar = null | boolean | string | JsonNumber

/** A copy with each string, number, boolean and null replaced by what `change` makes of it. */
export function mapScalars(
  value: Json,
  change: (scalar: JsonScalar, path: JsonPath) => Json,
  path: JsonPath = [],
): Json {
  if (Array.isArray(value)) return value.map((item, index) => mapScalars(item, change, [...path, index]))
  if (!(value instanceof Map)) return change(value, path)
  return new Map(Array.from(value, ([key, item]) => [key, mapScalars(item, change, [...path, key])]))
}

export function eachScalar(
  value: Json,
  visit: (scalar: JsonScalar, path: JsonPath) => void,
  path: (string | number)[] = [],
): void {
  if (value instanceof Map || Array.isArray(value)) {
    value.forEach((item: Json, step: string | number) => {
      path.push(step)
      eachScalar(item, visit, path)
      path.pop()
    })
  } else visit(value, path.slice())
}

export function scalarsOf(value: Json): [JsonScalar, JsonPath][] {
  const found: [JsonScalar, JsonPath][] = []
  eachScalar(value, (...scalar) => void found.push(scalar))
  return found
}
