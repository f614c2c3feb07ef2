// A body of any format as one tree, with the Hurl query that reaches each place in it.
import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import type { Json, JsonPath } from '../../../core/json/json.ts'
import { formatJsonPath } from '../../../core/json/pointer.ts'
import { FORM_TYPE } from '../../../core/message/media-type.ts'
import type { Message } from '../../../core/message/message.ts'
import { escapeRegExp } from '../../../core/text/text.ts'
import { percentEncode } from '../../../core/url/url.ts'
import { dataIfAny, formatOf, possibleFormats } from '../../../formats/table.ts'
import { queryText } from '../expectation.ts'
import { type XmlTree, xmlTreeOf } from './xml-tree.ts'

export type Body = {
  root: Json
  /** The query, with its filters, that gives the value at a path. Undefined where Hurl has none. */
  queryOf(path: JsonPath): string | undefined
} & ({ kind: 'json' | 'form' | 'lines' | 'events' } | ({ kind: 'xml' } & Pick<XmlTree, 'steps'>))

const RECORD_SEPARATOR = 0x1e

const bodies = new WeakMap<Message, Body | undefined>()

/** Undefined for a body without named values: none at all, plain text, HTML or bytes. A gRPC message is JSON. */
export function bodyOf(message: Message): Body | undefined {
  if (!bodies.has(message)) bodies.set(message, readBody(message))
  return bodies.get(message)
}

function readBody(message: Message): Body | undefined {
  if (message.body.length === 0 || message.mediaType === 'text/html') return undefined
  const format = formatOf(message)
  // Hurl has no query for the parts of a multipart answer.
  if (format.fields) return withData(message, 'form', message.mediaType === FORM_TYPE ? formQuery : () => undefined)
  if (format.hasEvents) return withData(message, 'events', eventQuery)
  if (format.isStream)
    return withData(message, 'lines', (path) => lineQuery(path, message.bytesOrBody()[0] === RECORD_SEPARATOR))
  const root = message.jsonIfAny()
  if (root instanceof Map || Array.isArray(root)) return { kind: 'json', root, queryOf: jsonQuery }
  const top = attempt(() =>
    possibleFormats(message)
      .find(({ elements }) => elements)
      ?.elements?.(message),
  )
  const tree = top && xmlTreeOf(top)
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

/** A JSON text sequence has a separator before each value, where NDJSON has a line break after it. */
function lineQuery([index, ...inside]: JsonPath, isSequence: boolean): string | undefined {
  if (typeof index !== 'number') return undefined
  const item = isSequence ? `split "\\u{1e}" nth ${index + 1}` : `split "\\n" nth ${index}`
  return `body ${item} ${jsonQuery(inside)}`
}

/** Only `data` is in every event, so only its lines can be counted. */
function eventQuery([index, field, ...inside]: JsonPath): string | undefined {
  if (typeof index !== 'number' || field !== 'data') return undefined
  const skipped = index === 0 ? '' : `(?:^data:(?s:.*?)){${index}}`
  const data = `regex /(?m)${skipped}^data: ?([^\\r\\n]*)/`
  return inside.length === 0 ? data : `${data} ${jsonQuery(inside)}`
}
