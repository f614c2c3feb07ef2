// A message as its bytes have it. Decoding hides two things that this shows: which fields came, and those that the
// schema does not know.
import { type DescField, type DescMessage, ScalarType } from '@bufbuild/protobuf'
import { BinaryReader, WireType } from '@bufbuild/protobuf/wire'
import { FeatureSet_FieldPresence } from '@bufbuild/protobuf/wkt'
import { entryOf } from '../../core/collections.ts'
import type { JsonPath } from '../../core/json/json.ts'

export interface WireValue {
  number: number
  wireType: WireType
  /** Without the tag, and without a length. */
  bytes: Buffer
}

export type FieldKind = 'message' | 'list' | 'text' | 'enum' | 'bool' | 'number'

/** A field that came in another wire type than its own. */
export interface Retyped {
  path: JsonPath
  field: DescField
  expected: string
  actual: string
}

const WIRE_TYPE_NAMES: Record<number, string> = {
  [WireType.Varint]: 'a varint (an integer, bool or enum)',
  [WireType.Bit64]: '64 bits (a double or fixed64)',
  [WireType.LengthDelimited]: 'a length and bytes (a string, bytes or message)',
  [WireType.StartGroup]: 'a group',
  [WireType.Bit32]: '32 bits (a float or fixed32)',
}

const SCALAR_WIRE_TYPES: Partial<Record<ScalarType, WireType>> = {
  [ScalarType.STRING]: WireType.LengthDelimited,
  [ScalarType.BYTES]: WireType.LengthDelimited,
  [ScalarType.DOUBLE]: WireType.Bit64,
  [ScalarType.FIXED64]: WireType.Bit64,
  [ScalarType.SFIXED64]: WireType.Bit64,
  [ScalarType.FLOAT]: WireType.Bit32,
  [ScalarType.FIXED32]: WireType.Bit32,
  [ScalarType.SFIXED32]: WireType.Bit32,
}

/** Protobuf's own libraries stop here too. */
const DEEPEST = 100
const MAP_VALUE_NUMBER = 2

function wireTypeOf(field: DescField): WireType {
  if (field.fieldKind === 'map') return WireType.LengthDelimited
  if (field.message) return field.delimitedEncoding ? WireType.StartGroup : WireType.LengthDelimited
  return (field.scalar && SCALAR_WIRE_TYPES[field.scalar]) ?? WireType.Varint
}

/** A list of numbers may come packed or not, whatever the schema prefers. */
const mayCarry = (field: DescField, { wireType }: WireValue): boolean =>
  wireType === wireTypeOf(field) || (field.fieldKind === 'list' && wireType === WireType.LengthDelimited)

/** Undefined for bytes that are no message. */
function valuesIn(bytes: Uint8Array): WireValue[] | undefined {
  const reader = new BinaryReader(bytes)
  const values: WireValue[] = []
  try {
    while (reader.pos < reader.len) {
      const [number, wireType] = reader.tag()
      const content = wireType === WireType.LengthDelimited ? reader.bytes() : reader.skip(wireType, number)
      values.push({ number, wireType, bytes: Buffer.from(content.buffer, content.byteOffset, content.length) })
    }
  } catch {
    return undefined
  }
  return values
}

/** Some encoders write a zero value out, and it means the same as none. */
const isZero = ({ wireType, bytes }: WireValue): boolean =>
  wireType === WireType.LengthDelimited ? bytes.length === 0 : bytes.every((byte) => byte === 0)

export class WireMessage {
  readonly type: DescMessage
  readonly bytes: Buffer
  /** The fields whose numbers the type does not have. */
  readonly unknown: WireValue[] = []
  readonly #isReadable: boolean
  readonly #known = new Map<DescField, WireValue[]>()
  readonly #depth: number

  constructor(type: DescMessage, bytes: Buffer, depth = 0) {
    const values = valuesIn(bytes)
    this.type = type
    this.bytes = bytes
    this.#depth = depth
    this.#isReadable = values !== undefined
    for (const value of values ?? []) {
      const field = type.fields.find(({ number }) => number === value.number)
      if (field) entryOf(this.#known, field, () => []).push(value)
      else this.unknown.push(value)
    }
  }

  /** The fields that have come with something in them. */
  get fieldsSet(): DescField[] {
    return [...this.#known.keys()].filter((field) => this.has(field))
  }

  has(field: DescField): boolean {
    const values = this.valuesOf(field)
    const isSetByComing = this.tellsAbsence(field) || field.fieldKind === 'list' || field.fieldKind === 'map'
    return isSetByComing ? values.length > 0 : !values.every(isZero)
  }

  valuesOf(field: DescField): WireValue[] {
    return this.#known.get(field) ?? []
  }

  kindOf(field: DescField): FieldKind {
    if (field.fieldKind === 'list' || field.fieldKind === 'map') return 'list'
    if (field.fieldKind !== 'scalar') return field.fieldKind
    if (field.scalar === ScalarType.BOOL) return 'bool'
    return wireTypeOf(field) === WireType.LengthDelimited ? 'text' : 'number'
  }

  /** Whether a reader can tell that the field is absent from its being zero. */
  tellsAbsence(field: DescField): boolean {
    return this.kindOf(field) !== 'list' && field.presence !== FeatureSet_FieldPresence.IMPLICIT
  }

  /** The messages in a field, a list or a map. */
  messagesIn(field: DescField): WireMessage[] {
    const type = field.message
    if (!type || this.#depth >= DEEPEST) return []
    const values = this.valuesOf(field).filter(({ wireType }) => wireType === WireType.LengthDelimited)
    const entries = field.fieldKind === 'map' ? values.flatMap(({ bytes }) => valuesIn(bytes) ?? []) : undefined
    const contents = entries?.filter(({ number }) => number === MAP_VALUE_NUMBER) ?? values
    return contents.map(({ bytes }) => new WireMessage(type, bytes, this.#depth + 1))
  }

  /** The unknown values that would do for a field. One that stands for a message must be such a message. */
  unknownLike(field: DescField): WireValue[] {
    const type = field.fieldKind === 'map' ? undefined : field.message
    return this.unknown.filter((value) => {
      if (!mayCarry(field, value)) return false
      if (!type) return !isZero(value)
      const inner = new WireMessage(type, value.bytes, this.#depth + 1)
      return inner.#isReadable && inner.unknown.length === 0 && inner.firstRetyped() === undefined
    })
  }

  /** Whether a string holds the bytes of a message, as it does when its field has become one. */
  holdsMessage(field: DescField): boolean {
    const isMessage = ({ bytes }: WireValue): boolean =>
      bytes.some((byte) => byte < '\t'.charCodeAt(0)) && valuesIn(bytes) !== undefined
    return field.fieldKind === 'scalar' && field.scalar === ScalarType.STRING && this.valuesOf(field).some(isMessage)
  }

  firstRetyped(path: JsonPath = []): Retyped | undefined {
    for (const [field, values] of this.#known) {
      const own = [...path, field.jsonName]
      const odd = values.find((value) => !mayCarry(field, value))
      if (odd) return { path: own, field, expected: nameOf(wireTypeOf(field)), actual: nameOf(odd.wireType) }
      for (const [index, inner] of this.messagesIn(field).entries()) {
        const found = inner.firstRetyped(this.kindOf(field) === 'list' ? [...own, index] : own)
        if (found) return found
      }
    }
    return undefined
  }
}

const nameOf = (wireType: WireType): string => WIRE_TYPE_NAMES[wireType] ?? `the wire type ${wireType}`
