import type { DescEnum, DescField, DescMessage } from '@bufbuild/protobuf'
import { FieldDescriptorProto_Label as Label, FieldDescriptorProto_Type as Type } from '@bufbuild/protobuf/wkt'
import type { Change, ChangeId } from './change.ts'

type Encodings = NonNullable<Change['encodings']>
export type Note = (id: ChangeId, message: string, encodings: Encodings) => void
export type Descend = (old: DescMessage, current: DescMessage) => void

export const BOTH: Encodings = ['wire', 'json']
/** Types that read each other's bytes. */
const WIRE_FAMILIES = [/^(u?int(32|64)|bool)$/, /^sint(32|64)$/, /^s?fixed32$/, /^s?fixed64$/, /^(string|bytes)$/]

const scalarName = (type: number): string => String(Type[type]).toLowerCase()

function withCardinality(field: DescField, item: string): string {
  if (field.fieldKind === 'map') return `map<${scalarName(field.mapKey)}, ${item}>`
  return field.fieldKind === 'list' ? `repeated ${item}` : item
}

/** A field's type without the names of messages and enums, which are not on the wire. */
function shapeOf(field: DescField): string {
  if (field.message) return withCardinality(field, 'message')
  return withCardinality(field, field.enum ? 'enum' : scalarName(field.scalar))
}

/** A field's type as a .proto file writes it. */
function writtenType(field: DescField): string {
  const named = field.message ?? field.enum
  return named ? withCardinality(field, named.typeName) : shapeOf(field)
}

const reserves = (message: DescMessage, number: number): boolean =>
  message.proto.reservedRange.some(({ start, end }) => start <= number && number < end)

/** Compares two messages, and names the messages in them that are to be compared next. */
export function compareMessages(
  old: DescMessage,
  current: DescMessage,
  noteAbout: (subject: string) => Note,
  descend: Descend,
): void {
  const note = noteAbout(old.typeName)
  for (const field of old.fields) {
    const successor = findSuccessor(field, current, note)
    if (!successor) continue
    compareFields(field, successor, note)
    if (field.message && successor.message) descend(field.message, successor.message)
    if (field.enum && successor.enum) compareEnums(field.enum, successor.enum, noteAbout(field.enum.typeName))
  }
  noteAddedFields(old, current, note)
}

const fieldLabel = ({ number, name }: DescField): string => `field ${number} "${name}"`

/** The field of the new message that carries on an old one. If there is none, the reason is noted. */
function findSuccessor(field: DescField, current: DescMessage, note: Note): DescField | undefined {
  const label = fieldLabel(field)
  const sameNumber = current.fields.find(({ number }) => number === field.number)
  const sameName = current.fields.find(({ name }) => name === field.name)
  if (sameName && sameName !== sameNumber)
    note('number-changed', `${label} now has the number ${sameName.number}`, ['wire'])
  if (sameNumber) {
    const isRenamed = !sameName && shapeOf(sameNumber) === shapeOf(field)
    if (sameNumber === sameName || isRenamed) return sameNumber
    note(
      'number-reused',
      `the number of ${label} is reused for "${sameNumber.name}" (${writtenType(sameNumber)})`,
      BOTH,
    )
  } else if (!sameName) {
    if (reserves(current, field.number)) note('field-removed', `${label} was removed`, ['json'])
    else note('field-removed', `${label} was removed, and its number is not reserved`, BOTH)
  }
  return undefined
}

function noteAddedFields(old: DescMessage, current: DescMessage, note: Note): void {
  for (const { name, number, proto } of current.fields) {
    if (old.fields.some((field) => field.number === number || field.name === name)) continue
    if (reserves(old, number)) note('number-reused', `the reserved number ${number} is reused for "${name}"`, ['wire'])
    else if (proto.label === Label.REQUIRED)
      note('field-required', `the required field ${number} "${name}" was added`, BOTH)
    else note('field-added', `field ${number} "${name}" was added`, [])
  }
}

function compareFieldTypes(old: DescField, current: DescField, note: Note): void {
  const from = writtenType(old)
  const to = writtenType(current)
  const hasSameShape = shapeOf(old) === shapeOf(current)
  // The well-known types have JSON forms of their own, so their names do count.
  const isWellKnown = [from, to].some((type) => type.includes('google.protobuf.'))
  if (hasSameShape && (from === to || !isWellKnown)) return
  const wireTypes = [old, current].map((field) => shapeOf(field).replace('enum', 'int32'))
  const sharesWire = hasSameShape || WIRE_FAMILIES.some((family) => wireTypes.every((type) => family.test(type)))
  note('type-changed', `${fieldLabel(old)} was ${from}, and is ${to}`, sharesWire ? ['json'] : BOTH)
}

function compareFields(old: DescField, current: DescField, note: Note): void {
  const label = fieldLabel(old)
  compareFieldTypes(old, current, note)
  if (old.jsonName !== current.jsonName)
    note('field-renamed', `${label} is now "${current.jsonName}" in JSON`, ['json'])
  if (old.proto.label !== Label.REQUIRED && current.proto.label === Label.REQUIRED)
    note('field-required', `${label} is now required`, BOTH)
  const rivals = (field: DescField): number[] =>
    field.oneof?.fields.map(({ number }) => number).filter((number) => number !== field.number) ?? []
  const newRivals = rivals(current).filter((number) => !rivals(old).includes(number))
  if (old.parent.fields.some(({ number }) => newRivals.includes(number))) {
    note(
      'oneof-changed',
      `${label} now shares the oneof "${current.oneof?.name}" with a field that could be set beside it`,
      BOTH,
    )
  }
}

function compareEnums(old: DescEnum, current: DescEnum, note: Note): void {
  for (const { name, number } of old.values) {
    const sameName = current.values.find((value) => value.name === name)
    const sameNumber = current.values.find((value) => value.number === number)
    if (sameName?.number === number) continue
    if (sameName) note('number-changed', `the value ${name} was ${number}, and is ${sameName.number}`, ['wire'])
    else if (sameNumber) note('value-renamed', `the value ${name} is now ${sameNumber.name}`, ['json'])
    else note('value-removed', `the value ${name} was removed`, BOTH)
  }
  for (const { name, number } of current.values) {
    if (!old.values.some((value) => value.name === name || value.number === number))
      note('value-added', `the value ${name} was added`, [])
  }
}
