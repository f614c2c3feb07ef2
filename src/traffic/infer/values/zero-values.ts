import { type DescField, type DescMessage, ScalarType } from '@bufbuild/protobuf'
import { FeatureSet_FieldPresence } from '@bufbuild/protobuf/wkt'
import { type Json, type JsonPath, scalarText } from '../../../core/json/json.ts'
import { formatPointer } from '../../../core/json/pointer.ts'

/** These have a JSON form of their own, in which a zero is a value like any other. */
const WELL_KNOWN = /^google\.protobuf\./

/** The places in a decoded message, or a list of them, whose fields were not on the wire and only show their zero value. */
export function zeroValuesIn(json: Json, type: DescMessage, path: JsonPath = []): JsonPath[] {
  if (Array.isArray(json)) return json.flatMap((item, index) => zeroValuesIn(item, type, [...path, index]))
  if (!(json instanceof Map) || WELL_KNOWN.test(type.typeName)) return []
  return type.fields.flatMap((field) => {
    const value = json.get(field.jsonName)
    const place = [...path, field.jsonName]
    if (value === undefined) return []
    if (isZero(value, field)) return [place]
    const { message } = field
    if (!message) return []
    if (field.fieldKind !== 'map' || !(value instanceof Map)) return zeroValuesIn(value, message, place)
    return [...value].flatMap(([key, item]) => zeroValuesIn(item, message, [...place, key]))
  })
}

/** A field with presence, such as an optional one or a member of a oneof, says something by being set to zero. */
function isZero(value: Json, field: DescField): boolean {
  if (field.fieldKind === 'list') return Array.isArray(value) && value.length === 0
  if (field.fieldKind === 'map') return value instanceof Map && value.size === 0
  if (field.fieldKind === 'message' || field.presence !== FeatureSet_FieldPresence.IMPLICIT) return false
  if (field.fieldKind === 'enum') return value === field.enum.values[0]?.name
  const isText = field.scalar === ScalarType.STRING || field.scalar === ScalarType.BYTES
  return isText ? value === '' : value === false || scalarText(value) === '0'
}

export function withoutZeroValues(json: Json, places: readonly JsonPath[]): Json {
  const pointers = new Set(places.map((place) => formatPointer(place)))
  const strip = (value: Json, path: JsonPath): Json => {
    if (Array.isArray(value)) return value.map((item, index) => strip(item, [...path, index]))
    if (!(value instanceof Map)) return value
    const kept = [...value].filter(([key]) => !pointers.has(formatPointer([...path, key])))
    return new Map(kept.map(([key, item]) => [key, strip(item, [...path, key])]))
  }
  return strip(json, [])
}
