import {
  type DescEnum,
  type DescField,
  type DescMessage,
  fromJson,
  type JsonValue,
  type Registry,
  ScalarType,
  toJson,
} from '@bufbuild/protobuf'
import { causeOf } from '../../core/diagnostics/diagnostic.ts'
import { shortestFloat } from '../../core/json/float.ts'
import {
  fromPlain,
  isJsonNumberText,
  type Json,
  JsonNumber,
  type JsonObject,
  type JsonPath,
  stringifyJson,
  toPlain,
} from '../../core/json/json.ts'
import { suggest } from '../../core/text/words.ts'
import { respellUnknown } from './unknown-any.ts'

/** A way in which JSON does not fit a message type. */
export interface Misfit {
  path: JsonPath
  message: string
  hint?: string
  /** The key is at fault, not its value. */
  isKey?: boolean
}

export interface Reading {
  registry: Registry
  /** Says of a string that it is a placeholder, whose type will only be known later. */
  isOpen?: (text: string) => boolean
  /** Whether the message is about to be sent. A template may then have put a number or a boolean where text goes. */
  isToEncode?: boolean
  misfits: Misfit[]
}

/** A message's JSON, in which a field is also found by its name in the .proto file. */
class MessageJson extends Map<string, Json> {
  readonly #type: DescMessage

  constructor(type: DescMessage) {
    super()
    this.#type = type
  }

  override get(key: string): Json | undefined {
    return super.get(super.has(key) ? key : (this.#type.fields.find(({ name }) => name === key)?.jsonName ?? key))
  }
}

const INTEGERS: Partial<Record<ScalarType, [bits: number, signed: boolean]>> = {
  [ScalarType.INT32]: [32, true],
  [ScalarType.SINT32]: [32, true],
  [ScalarType.SFIXED32]: [32, true],
  [ScalarType.UINT32]: [32, false],
  [ScalarType.FIXED32]: [32, false],
  [ScalarType.INT64]: [64, true],
  [ScalarType.SINT64]: [64, true],
  [ScalarType.SFIXED64]: [64, true],
  [ScalarType.UINT64]: [64, false],
  [ScalarType.FIXED64]: [64, false],
}

const hasOwnJsonForm = ({ typeName }: DescMessage): boolean =>
  /^google\.protobuf\.(Timestamp|Duration|FieldMask|Struct|\w*Value|Any)$/.test(typeName)

function misfit(reading: Reading, path: JsonPath, value: Json, expected: string, hint?: string): Json {
  reading.misfits.push({ path, message: `expected ${expected}, got ${stringifyJson(value)}`, hint })
  return value
}

/**
 * Respells a message as canonical protobuf JSON, keeping to the fields that are given: camelCase names, enums by name,
 * 64-bit integers as strings and floats with their shortest digits. So equal messages are equal JSON.
 */
export function canonicalMessage(type: DescMessage, value: Json, reading: Reading, path: JsonPath = []): Json {
  if (typeof value === 'string' && reading.isOpen?.(value)) return value
  if (hasOwnJsonForm(type)) return canonicalWellKnown(type, value, reading, path)
  if (!(value instanceof Map)) return misfit(reading, path, value, `an object for ${type.typeName}`)
  return canonicalFields(type, value, reading, path)
}

/** Null means that a field is not set, except in the two types that can hold a null. */
const holdsNull = (field: DescField): boolean =>
  field.message?.typeName === 'google.protobuf.Value' || field.enum?.typeName === 'google.protobuf.NullValue'

const isExtension = (key: string, { registry }: Reading): boolean =>
  /^\[.+\]$/.test(key) && registry.getExtension(key.slice(1, -1)) !== undefined

function unknownField(type: DescMessage, key: string, path: JsonPath): Misfit {
  const names = type.fields.map(({ name, jsonName }) => (key.includes('_') ? name : jsonName))
  return {
    path: [...path, key],
    message: `${type.typeName} has no field "${key}"`,
    hint: suggest(key, names),
    isKey: true,
  }
}

function canonicalFields(type: DescMessage, value: JsonObject, reading: Reading, path: JsonPath): Json {
  const result = new MessageJson(type)
  // The key that has set each field, or each oneof.
  const setBy = new Map<unknown, string>()
  for (const [key, item] of value) {
    const field = type.fields.find(({ name, jsonName }) => key === jsonName || key === name)
    if (!field) {
      if (isExtension(key, reading)) result.set(key, item)
      else reading.misfits.push(unknownField(type, key, path))
      continue
    }
    if (item === null && !holdsNull(field)) continue
    const slot = field.oneof ?? field
    if (setBy.has(slot)) {
      const message = `"${key}" and "${setBy.get(slot)}" cannot both be set`
      reading.misfits.push({ path: [...path, key], message, isKey: true })
      continue
    }
    setBy.set(slot, key)
    result.set(field.jsonName, canonicalField(field, item, reading, [...path, key]))
  }
  return result
}
function canonicalField(field: DescField, value: Json, reading: Reading, path: JsonPath): Json {
  if (typeof value === 'string' && reading.isOpen?.(value)) return value
  const single = (item: Json, at: JsonPath): Json => {
    if (field.message) return canonicalMessage(field.message, item, reading, at)
    if (typeof item === 'string' && reading.isOpen?.(item)) return item
    return field.enum ? canonicalEnum(field.enum, item, reading, at) : canonicalScalar(field.scalar, item, reading, at)
  }
  if (field.fieldKind === 'list') {
    return Array.isArray(value)
      ? value.map((item, index) => single(item, [...path, index]))
      : misfit(reading, path, value, 'a list')
  }
  if (field.fieldKind !== 'map') return single(value, path)
  if (!(value instanceof Map)) return misfit(reading, path, value, 'a map')
  return new Map(Array.from(value, ([key, item]) => [key, single(item, [...path, key])]))
}

function canonicalEnum(type: DescEnum, value: Json, reading: Reading, path: JsonPath): Json {
  if (type.typeName === 'google.protobuf.NullValue') return null
  const number =
    value instanceof JsonNumber && value.isInteger
      ? value.value
      : type.values.find(({ name }) => name === value)?.number
  if (number !== undefined) return type.values.find((each) => each.number === number)?.name ?? value
  return misfit(
    reading,
    path,
    value,
    `a value of ${type.typeName}`,
    suggest(
      String(value),
      type.values.map(({ name }) => name),
    ),
  )
}

/** Notes that the value does not fit its type, and gives it back as it is. */
type Refuse = (hint?: string) => Json

function canonicalScalar(type: ScalarType, value: Json, reading: Reading, path: JsonPath): Json {
  const refuse: Refuse = (hint) => misfit(reading, path, value, ScalarType[type].toLowerCase(), hint)
  if (type === ScalarType.BOOL) return typeof value === 'boolean' ? value : refuse()
  if (type === ScalarType.STRING) return canonicalString(value, reading, refuse)
  if (type === ScalarType.BYTES) return canonicalBytes(value, refuse)
  const text = value instanceof JsonNumber ? value.text : value
  if (typeof text !== 'string') return refuse()
  const integer = INTEGERS[type]
  return integer ? canonicalInteger(text, integer[0], integer[1], refuse) : canonicalFloat(type, text, refuse)
}

function canonicalString(value: Json, { isToEncode }: Reading, refuse: Refuse): Json {
  if (typeof value === 'string') return value
  if (isToEncode && (value instanceof JsonNumber || typeof value === 'boolean')) return stringifyJson(value)
  return refuse('put text in quotes')
}

function canonicalBytes(value: Json, refuse: Refuse): Json {
  const isBase64 = typeof value === 'string' && /^[\w+/-]*={0,2}$/.test(value)
  return isBase64 ? Buffer.from(value, 'base64').toString('base64') : refuse('bytes are written in base64')
}

function canonicalFloat(type: ScalarType, text: string, refuse: Refuse): Json {
  if (/^(NaN|-?Infinity)$/.test(text)) return text
  if (!isJsonNumberText(text)) return refuse()
  const number = type === ScalarType.FLOAT ? shortestFloat(Number(text)) : Number(text)
  if (!Number.isFinite(number)) return refuse('it is out of range')
  return new JsonNumber(Object.is(number, -0) ? '-0' : String(number))
}

function canonicalInteger(text: string, bits: number, isSigned: boolean, refuse: Refuse): Json {
  if (!isJsonNumberText(text) || !Number.isInteger(Number(text))) return refuse()
  const integer = BigInt(/^-?\d+$/.test(text) ? text : Number(text))
  const wrapped = isSigned ? BigInt.asIntN(bits, integer) : BigInt.asUintN(bits, integer)
  if (wrapped !== integer) return refuse('it is out of range')
  return bits === 64 ? String(integer) : JsonNumber.of(integer)
}

function canonicalWellKnown(type: DescMessage, value: Json, reading: Reading, path: JsonPath): Json {
  if (type.name === 'Any') return canonicalAny(value, reading, path)
  if (type.name === 'Value') return value
  if (type.name === 'Struct') return value instanceof Map ? value : misfit(reading, path, value, 'an object')
  if (type.name === 'ListValue') return Array.isArray(value) ? value : misfit(reading, path, value, 'a list')
  if (type.name.endsWith('Value')) return canonicalField(type.fields[0] as DescField, value, reading, path)
  try {
    return fromPlain(toJson(type, fromJson(type, toPlain(value) as JsonValue)))
  } catch (error) {
    const example = { Timestamp: 'write it as "2026-01-31T12:00:00Z"', Duration: 'write it as "1.5s"' }[type.name]
    return misfit(reading, path, value, `a ${type.typeName}`, example ?? causeOf(error))
  }
}

function canonicalAny(value: Json, reading: Reading, path: JsonPath): Json {
  if (value instanceof Map && value.size === 0) return value
  const url = value instanceof Map ? value.get('@type') : undefined
  if (!(value instanceof Map) || typeof url !== 'string') return misfit(reading, path, value, 'an object with "@type"')
  const unknown = respellUnknown(url, value, reading.isToEncode)
  if (unknown) return unknown
  const name = url.replace(/.*\//, '')
  const type = reading.registry.getMessage(name)
  if (!type) {
    const known = [...reading.registry].filter(({ kind }) => kind === 'message').map(({ typeName }) => typeName)
    return misfit(reading, [...path, '@type'], url, 'a known message type', suggest(name, known))
  }
  const header: [string, Json] = ['@type', url.includes('/') ? url : `type.googleapis.com/${url}`]
  if (hasOwnJsonForm(type))
    return new Map([header, ['value', canonicalMessage(type, value.get('value') ?? null, reading, [...path, 'value'])]])
  const fields = canonicalMessage(type, new Map([...value].filter(([key]) => key !== '@type')), reading, path)
  return new Map([header, ...(fields as JsonObject)])
}
