import { fieldName, headerFieldName, xmlFieldName } from '../../../contract/uses/fields.ts'
import { type Json, jsonType } from '../../../core/json/json.ts'
import type { Message } from '../../../core/message/message.ts'
import type { BodyNode } from '../../../formats/tree/node.ts'
import { BodyTree } from '../../../formats/tree/tree.ts'
import type { RpcMethod } from '../../../wire/protobuf/schema.ts'

/** One value of an answer, with those that it holds. */
export interface AnswerValue {
  /** As `uses.yaml` names it. The items of a list all have one name. */
  name: string
  /** Its key in what holds it. The body itself and an item of a list have none. */
  key?: string
  type: ReturnType<typeof jsonType> | 'element' | 'attribute'
  value?: Json
  members: AnswerValue[]
}

/** What lies deeper is taken as a part of the value that holds it. */
const DEEPEST = 64

/** One tree for a body, or one for each message of a gRPC stream. None for plain text, a page or an image. */
export function bodiesOf(response: Message, rpc?: RpcMethod): AnswerValue[] {
  const messages = rpc?.serverStreams ? response.jsonIfAny() : undefined
  const parts = Array.isArray(messages) ? messages.map((json) => response.with({ json })) : [response]
  return parts.flatMap((part) => treeOf(part) ?? [])
}

function treeOf(response: Message): AnswerValue | undefined {
  const { nodes, format } = new BodyTree(response)
  const isXml = format.elements !== undefined
  // A form's fields, and XML's root element, have no node around them.
  const whole: AnswerValue = isXml
    ? { name: '', type: 'element', members: [] }
    : { name: '$', type: 'object', members: [] }
  const values = new Map<BodyNode | undefined, AnswerValue>([[undefined, whole]])
  for (const node of nodes.filter(({ path }) => path.length <= DEEPEST)) {
    const value = isXml ? xmlValueOf(node) : dataValueOf(node)
    values.set(node, value)
    if (node.path.length === 0) values.set(undefined, value)
    else values.get(node.parent)?.members.push(value)
  }
  return nodes.length > 0 ? values.get(undefined) : undefined
}

function xmlValueOf({ path }: BodyNode): AnswerValue {
  const key = String(path.at(-1))
  return { name: xmlFieldName(path.map(String)), key, type: key.startsWith('@') ? 'attribute' : 'element', members: [] }
}

function dataValueOf({ path, value }: BodyNode): AnswerValue {
  const step = path.at(-1)
  // A stream, and each of its events, has no value of its own.
  const holderType = path.length === 0 ? 'array' : 'object'
  const type = value === undefined ? holderType : jsonType(value)
  return { name: fieldName(path), key: typeof step === 'string' ? step : undefined, type, value, members: [] }
}

/** An answer's headers, and gRPC's trailers, as the members of one value. */
export function headerValueOf(
  { headers, trailers }: Message,
  counts: (name: string) => boolean = () => true,
): AnswerValue {
  const keys = [...new Set([...headers, ...trailers].map(([name]) => name.toLowerCase()))].filter(counts)
  const members = keys.map((key): AnswerValue => ({ name: headerFieldName(key), key, type: 'attribute', members: [] }))
  return { name: 'header', type: 'element', members }
}
