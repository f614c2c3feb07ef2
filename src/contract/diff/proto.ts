import type { DescEnum, DescField, DescMessage } from '@bufbuild/protobuf'
import { FieldDescriptorProto_Label as Label, FieldDescriptorProto_Type as Type } from '@bufbuild/protobuf/wkt'
import { entryOf } from '../../core/collections.ts'
import type { ProtoSchema, RpcMethod } from '../../wire/protobuf/schema.ts'
import type { Change } from './change.ts'

type Encodings = NonNullable<Change['encodings']>
type Note = (code: string, message: string, encodings: Encodings) => void

const BOTH: Encodings = ['wire', 'json']
/** Types that read each other's bytes. */
const WIRE_FAMILIES = [/^(u?int(32|64)|bool)$/, /^sint(32|64)$/, /^s?fixed32$/, /^s?fixed64$/, /^(string|bytes)$/]

const modeOf = ({ clientStreams, serverStreams }: RpcMethod): string =>
  ['unary', 'client streaming', 'server streaming', 'bidirectional'][
    Number(clientStreams) + 2 * Number(serverStreams)
  ] as string

const scalarName = (type: number): string => String(Type[type]).toLowerCase()

/** A field's type without the names of messages, which are not on the wire. */
function shapeOf(field: DescField, named = false): string {
  const item = field.message
    ? named
      ? field.message.typeName
      : 'message'
    : field.enum
      ? named
        ? field.enum.typeName
        : 'enum'
      : scalarName(field.scalar)
  if (field.fieldKind === 'map') return `map<${scalarName(field.mapKey)}, ${item}>`
  return field.fieldKind === 'list' ? `repeated ${item}` : item
}

/** Compares the methods of two schemas, and the messages that they reach, by their structure. */
export function diffProtos(before: ProtoSchema, after: ProtoSchema): Change[] {
  const changes = new Map<string, Change>()
  for (const [name, old] of before.methods) {
    const noteAbout =
      (subject: string): Note =>
      (code, message, encodings) => {
        const span = before.declarations.get(subject.replace('/', '.'))
        entryOf(changes, `${subject} ${message}`, () => ({
          breaks: encodings.length > 0,
          code,
          subject,
          message,
          encodings,
          operations: [],
          span,
        })).operations.push(name)
      }
    const current = after.methods.get(name)
    if (!current) {
      noteAbout(name)('method-removed', 'the method was removed', BOTH)
      continue
    }
    if (modeOf(old) !== modeOf(current))
      noteAbout(name)('streaming-changed', `it was ${modeOf(old)}, and is ${modeOf(current)}`, BOTH)
    const pending: [DescMessage, DescMessage][] = [
      [old.input.type, current.input.type],
      [old.output.type, current.output.type],
    ]
    for (const [from, to] of pending) {
      compareMessages(
        from,
        to,
        noteAbout,
        (a, b) => pending.some(([x, y]) => x === a && y === b) || pending.push([a, b]),
      )
    }
  }
  const added = [...after.methods.keys()].filter((name) => !before.methods.has(name))
  return [
    ...changes.values(),
    ...added.map(
      (subject): Change => ({
        breaks: false,
        code: 'method-added',
        subject,
        message: 'the method was added',
        operations: [],
      }),
    ),
  ]
}

function compareMessages(
  old: DescMessage,
  current: DescMessage,
  noteAbout: (subject: string) => Note,
  descend: (old: DescMessage, current: DescMessage) => void,
): void {
  const note = noteAbout(old.typeName)
  for (const field of old.fields) {
    const label = `field ${field.number} "${field.name}"`
    const sameNumber = current.fields.find(({ number }) => number === field.number)
    const sameName = current.fields.find(({ name }) => name === field.name)
    if (sameName && sameName !== sameNumber)
      note('number-changed', `${label} now has the number ${sameName.number}`, ['wire'])
    if (!sameNumber) {
      const isReserved = current.proto.reservedRange.some(
        ({ start, end }) => start <= field.number && field.number < end,
      )
      if (!sameName)
        note(
          'field-removed',
          `${label} was removed${isReserved ? '' : ', and its number is not reserved'}`,
          isReserved ? ['json'] : BOTH,
        )
    } else if (sameNumber.name !== field.name && (sameName || shapeOf(sameNumber) !== shapeOf(field))) {
      note(
        'number-reused',
        `the number of ${label} is reused for "${sameNumber.name}" (${shapeOf(sameNumber, true)})`,
        BOTH,
      )
    } else {
      compareFields(field, sameNumber, label, note)
      if (field.message && sameNumber.message) descend(field.message, sameNumber.message)
      if (field.enum && sameNumber.enum) compareEnums(field.enum, sameNumber.enum, noteAbout(field.enum.typeName))
    }
  }
  for (const { name, number, proto } of current.fields) {
    if (old.fields.some((field) => field.number === number || field.name === name)) continue
    if (old.proto.reservedRange.some(({ start, end }) => start <= number && number < end))
      note('number-reused', `the reserved number ${number} is reused for "${name}"`, ['wire'])
    else if (proto.label === Label.REQUIRED)
      note('field-required', `the required field ${number} "${name}" was added`, BOTH)
    else note('field-added', `field ${number} "${name}" was added`, [])
  }
}

function compareFields(old: DescField, current: DescField, label: string, note: Note): void {
  const [from, to] = [shapeOf(old), shapeOf(current)]
  const [fromName, toName] = [shapeOf(old, true), shapeOf(current, true)]
  // The well-known types have JSON forms of their own, so their names do count.
  if (from !== to || (fromName !== toName && `${fromName} ${toName}`.includes('google.protobuf.'))) {
    const sharesWire =
      from === to ||
      WIRE_FAMILIES.some((family) => [from, to].every((type) => family.test(type.replace('enum', 'int32'))))
    note('type-changed', `${label} was ${fromName}, and is ${toName}`, sharesWire ? ['json'] : BOTH)
  }
  if (old.jsonName !== current.jsonName)
    note('field-renamed', `${label} is now "${current.jsonName}" in JSON`, ['json'])
  if (old.proto.label !== Label.REQUIRED && current.proto.label === Label.REQUIRED)
    note('field-required', `${label} is now required`, BOTH)
  const rivals = (field: DescField): number[] =>
    field.oneof?.fields.map(({ number }) => number).filter((number) => number !== field.number) ?? []
  if (
    rivals(current).some(
      (number) => !rivals(old).includes(number) && old.parent.fields.some((field) => field.number === number),
    )
  ) {
    note(
      'oneof-changed',
      `${label} now shares the oneof "${current.oneof?.name}" with a field that could be set beside it`,
      BOTH,
    )
  }
}

function compareEnums(old: DescEnum, current: DescEnum, note: Note): void {
  for (const { name, number } of old.values) {
    const [sameName, sameNumber] = [
      current.values.find((value) => value.name === name),
      current.values.find((value) => value.number === number),
    ]
    if (sameName && sameName.number !== number)
      note('number-changed', `the value ${name} was ${number}, and is ${sameName.number}`, ['wire'])
    else if (!sameName)
      note(
        sameNumber ? 'value-renamed' : 'value-removed',
        `the value ${name} ${sameNumber ? `is now ${sameNumber.name}` : 'was removed'}`,
        sameNumber ? ['json'] : BOTH,
      )
  }
  for (const { name, number } of current.values) {
    if (!old.values.some((value) => value.name === name || value.number === number))
      note('value-added', `the value ${name} was added`, [])
  }
}
