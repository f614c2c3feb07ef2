import type { DescField, DescMessage } from '@bufbuild/protobuf'
import { isObject } from '../expr/schema/dialect.ts'
import { type Document, listOf, type Node } from '../openapi/document.ts'
import type { Operation } from '../openapi/operation.ts'
import type { RpcMethod } from '../wire/protobuf/schema.ts'
import type { Contract } from './workspace.ts'

/** A schema as people read it: a tree of fields. */
export interface Outline {
  name?: string
  type: string
  required?: boolean
  description?: string
  /** Such as its format, bounds or values. */
  notes?: string[]
  fields?: Outline[]
}

export interface OperationDetails {
  description?: string
  parameters: (Outline & { in: string })[]
  /** `title` is a media type, after a status for a response. */
  requests: { title: string; schema?: Outline }[]
  responses: { title: string; description?: string; schema?: Outline }[]
}

export interface OperationView {
  name: string
  summary?: string
  details(): OperationDetails
}

/** Schemas that refer to each other would make a tree of any size. */
const MOST_FIELDS = 2000
const MOST_DEPTH = 8
const NOTES = [
  'format',
  'enum',
  'const',
  'default',
  'minimum',
  'maximum',
  'minLength',
  'maxLength',
  'minItems',
  'maxItems',
  'pattern',
]
const FLAGS = ['nullable', 'readOnly', 'writeOnly', 'deprecated']
/** protobuf's scalar types, by their number. */
const SCALARS =
  ',double,float,int64,uint64,int32,fixed64,fixed32,bool,string,,,bytes,uint32,,sfixed32,sfixed64,sint32,sint64'.split(
    ',',
  )

const textOf = (value: unknown): string | undefined => (typeof value === 'string' && value ? value : undefined)

export function operationsOf({ openapi, protos }: Contract): OperationView[] {
  const http = openapi?.operations.map((operation) => ({
    name: operation.name,
    summary: textOf(operation.node.summary),
    details: () => httpDetails(openapi.document, operation),
  }))
  const rpc = Array.from(protos?.methods.values() ?? [], (method) => ({
    name: method.name,
    details: () => rpcDetails(method),
  }))
  return [...(http ?? []), ...rpc]
}

function notesOn(schema: Node): string[] {
  const show = (value: unknown): string => textOf(value) ?? JSON.stringify(value)
  const rules = NOTES.filter((key) => key in schema).map(
    (key) => `${key}: ${[schema[key]].flat().map(show).join(', ')}`,
  )
  return [...rules, ...FLAGS.filter((key) => schema[key] === true)]
}

/** The outlines of the schemas that one schema holds. */
interface Children {
  properties: Outline[]
  allOf: Outline[]
  choices: Outline[]
  item: Outline | undefined
  otherFields: Outline[]
}

function typeLabel(schema: Node, { properties, allOf, choices, item }: Children): string {
  if (item) return `list of ${item.type}`
  const declared = [schema.type ?? []].flat().join(' or ') || allOf[0]?.type
  if (declared) return declared
  if (choices.length > 0) return 'one of'
  return properties.length > 0 ? 'object' : 'any'
}

function outlineChildren(document: Document, schema: Node, outline: (child: unknown) => Outline): Children {
  const required = listOf(schema.required)
  return {
    properties: Object.entries(document.follow(schema.properties)).map(([name, child]) => ({
      name,
      required: required.includes(name),
      ...outline(child),
    })),
    allOf: listOf(schema.allOf).map(outline),
    choices: [...listOf(schema.oneOf), ...listOf(schema.anyOf)].map(outline),
    item: schema.items === undefined ? undefined : outline(schema.items),
    otherFields: isObject(schema.additionalProperties) ? [{ name: '*', ...outline(schema.additionalProperties) }] : [],
  }
}

const fieldsAmong = ({ properties, allOf, choices, item, otherFields }: Children): Outline[] => [
  ...allOf.flatMap((part) => part.fields ?? []),
  ...properties,
  ...otherFields,
  ...(item?.fields ?? []),
  ...choices.map((choice, at) => ({ name: `option ${at + 1}`, ...choice })),
]

function httpDetails(document: Document, { node, parameters, body, responses }: Operation): OperationDetails {
  let room = MOST_FIELDS
  const outline = (given: unknown, above: readonly object[]): Outline => {
    const schema = document.follow(given)
    const referred = isObject(given) ? textOf(given.$ref)?.replace(/.*\//, '') : undefined
    const objectName = referred ?? 'object'
    if (above.includes(schema)) return { type: objectName, notes: ['as above'] }
    if (above.length > MOST_DEPTH || room-- < 0) return { type: objectName, notes: ['not shown'] }
    const children = outlineChildren(document, schema, (child) => outline(child, [...above, schema]))
    const type = typeLabel(schema, children)
    return {
      type: type === 'object' ? objectName : type,
      description: textOf(schema.description),
      notes: [...notesOn(schema), ...(children.item?.notes ?? [])],
      fields: fieldsAmong(children),
    }
  }
  return {
    description: textOf(node.description),
    parameters: parameters.map(({ name, required, schema, node: own, in: place }) => ({
      ...outline(schema, []),
      name,
      required,
      in: place,
      description: textOf(own.description),
    })),
    requests: (body?.content ?? []).map(({ type, schema }) => ({ title: type, schema: schema && outline(schema, []) })),
    responses: responses.flatMap(({ status, content, node: own }) =>
      (content.length > 0 ? content : [{ type: '', schema: undefined }]).map(({ type, schema }) => ({
        title: `${status === 'DEFAULT' ? 'default' : status} ${type}`.trim(),
        description: textOf(own.description),
        schema: schema && outline(schema, []),
      })),
    ),
  }
}
function rpcDetails({ input, output, clientStreams, serverStreams }: RpcMethod): OperationDetails {
  let room = MOST_FIELDS
  const fieldOf = (field: DescField, above: readonly DescMessage[]): Outline => {
    const inner = field.message
      ? messageOf(field.message, above)
      : {
          type: field.enum?.name ?? SCALARS[field.scalar ?? 0] ?? '',
          notes: field.enum && [field.enum.values.map(({ name }) => name).join(', ')],
        }
    const kind = { list: 'list of ', map: 'map of ' }[field.fieldKind as string] ?? ''
    return {
      ...inner,
      name: field.jsonName,
      type: kind + inner.type,
      description: field.oneof && `one of ${field.oneof.name}`,
    }
  }
  const messageOf = (message: DescMessage, above: readonly DescMessage[]): Outline => {
    const isOpen =
      !above.includes(message) &&
      !message.typeName.startsWith('google.protobuf.') &&
      above.length <= MOST_DEPTH &&
      room-- > 0
    return {
      type: message.name,
      fields: isOpen ? message.fields.map((field) => fieldOf(field, [...above, message])) : [],
    }
  }
  return {
    parameters: [],
    requests: [{ title: clientStreams ? 'a stream' : 'one message', schema: messageOf(input.type, []) }],
    responses: [{ title: serverStreams ? 'a stream' : 'one message', schema: messageOf(output.type, []) }],
  }
}
