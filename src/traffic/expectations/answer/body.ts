// A body of any format as one tree, with the Hurl query that reaches each place in it.
import type { Json, JsonPath } from '../../../core/json/json.ts'
import { formatJsonPath } from '../../../core/json/pointer.ts'
import type { Message } from '../../../core/message/message.ts'
import { escapeRegExp } from '../../../core/text/text.ts'
import { percentEncode } from '../../../core/url/url.ts'
import { eventStream } from '../../../formats/event-stream.ts'
import { form } from '../../../formats/form.ts'
import { ndjson } from '../../../formats/ndjson.ts'
import { dataIfAny, formatOf, possibleFormats } from '../../../formats/table.ts'
import { xml } from '../../../formats/xml/xml.ts'
import { queryText } from '../expectation.ts'
import { type XmlTree, xmlTreeOf } from './xml-tree.ts'

export type Body = {
  root: Json
  /** The query, with its filters, that gives the value at a path. Undefined where Hurl has none. */
  queryOf(path: JsonPath): string | undefined
} & ({ kind: 'json' | 'form' | 'lines' | 'events' } | ({ kind: 'xml' } & Pick<XmlTree, 'steps'>))

const bodies = new WeakMap<Message, Body | undefined>()

/** Undefined for a body without named values: none at all, plain text, HTML or bytes. A gRPC message is JSON. */
export function bodyOf(message: Message): Body | undefined {
  if (!bodies.has(message)) bodies.set(message, readBody(message))
  return bodies.get(message)
}

function readBody(message: Message): Body | undefined {
  if (message.body.length === 0 || message.mediaType === 'text/html') return undefined
  const format = formatOf(message)
  if (format === form) return withData(message, 'form', formQuery)
  if (format === ndjson) return withData(message, 'lines', lineQuery)
  if (format === eventStream) return withData(message, 'events', eventQuery)
  const root = message.jsonIfAny()
  if (root instanceof Map || Array.isArray(root)) return { kind: 'json', root, queryOf: jsonQuery }
  const tree = possibleFormats(message).includes(xml) ? xmlTreeOf(message.textIfAny() ?? '') : undefined
  return tree && { kind: 'xml', ...tree, queryOf: (path) => queryText('xpath', `string(${tree.steps(path)})`) }
}

function withData(message: Message, kind: 'form' | 'lines' | 'events', queryOf: Body['queryOf']): Body | undefined {
  const root = dataIfAny(message)
  return root === undefined ? undefined : { kind, root, queryOf }
}

const jsonQuery = (path: JsonPath): string => queryText('jsonpath', formatJsonPath(path))

function formQuery([name, index = 0]: JsonPath): string | undefined {
  if (name === undefined || index !== 0) return undefined
  const pattern = `(?:^|&)${escapeRegExp(percentEncode(String(name)))}=([^&]*)`
  return `${queryText('regex', pattern)} replace "+" " " urlDecode`
}

function lineQuery([index, ...inside]: JsonPath): string | undefined {
  return index === undefined ? undefined : `body split "\\n" nth ${index} ${jsonQuery(inside)}`
}

/** Only `data` is in every event, so only its lines can be counted. */
function eventQuery([index, field, ...inside]: JsonPath): string | undefined {
  if (typeof index !== 'number' || field !== 'data') return undefined
  const skipped = index === 0 ? '' : `(?:^data:(?s:.*?)){${index}}`
  const data = `regex /(?m)${skipped}^data: ?([^\\r\\n]*)/`
  return inside.length === 0 ? data : `${data} ${jsonQuery(inside)}`
}
