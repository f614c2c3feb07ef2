import type { DescField, DescMessage } from '@bufbuild/protobuf'
import { ScalarType } from '@bufbuild/protobuf'
import { fromPlain, type Json } from '../../core/json/json.ts'
import type { Random } from '../../core/random.ts'

const MAX_DEPTH = 4

/** Makes up the text for a field of a given name. */
export type TextMaker = (fieldName: string, random: Random) => string

/** A plausible message of a type, with the first field of each oneof. Recursive types end where they would repeat. */
export function sampleMessage(type: DescMessage, random: Random, text: TextMaker): Json {
  const message = (of: DescMessage, name: string, above: DescMessage[]): unknown => {
    if (of.file.proto.package === 'google.protobuf') {
      const special = {
        Timestamp: text('timestamp', random),
        Duration: '30s',
        FieldMask: '',
        ListValue: [],
        Value: text(name, random),
        Any: {},
        Struct: {},
      }[of.name]
      if (special !== undefined) return special
      if (of.name.endsWith('Value')) return single(of.fields[0] as DescField, name, above)
    }
    const isWanted = (field: DescField): boolean =>
      (field.oneof?.fields[0] ?? field) === field &&
      !(field.message && (above.length >= MAX_DEPTH || [of, ...above].includes(field.message)))
    return Object.fromEntries(of.fields.filter(isWanted).map((field) => [field.jsonName, value(field, [of, ...above])]))
  }
  const value = (field: DescField, above: DescMessage[]): unknown => {
    if (field.fieldKind === 'list') return [single(field, field.name, above), single(field, field.name, above)]
    if (field.fieldKind === 'map') return { [String(scalar(field.mapKey, 'word'))]: single(field, field.name, above) }
    return single(field, field.name, above)
  }
  const single = (field: DescField, name: string, above: DescMessage[]): unknown => {
    if (field.message) return message(field.message, name, above)
    // The zero value usually means "unspecified".
    return field.enum ? (field.enum.values[1] ?? field.enum.values[0])?.name : scalar(field.scalar, name)
  }
  const scalar = (kind: ScalarType, name: string): unknown => {
    if (kind === ScalarType.STRING) return text(name, random)
    if (kind === ScalarType.BYTES) return Buffer.from(text(name, random)).toString('base64')
    if (kind === ScalarType.DOUBLE || kind === ScalarType.FLOAT) return random.integer(1, 400) / 4
    return kind === ScalarType.BOOL ? true : random.integer(1, 100)
  }
  return fromPlain(message(type, '', []))
}
