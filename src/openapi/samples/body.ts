import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { type Json, scalarText, stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { BINARY_TYPE } from '../../core/message/media-type.ts'
import { Message } from '../../core/message/message.ts'
import { escapeMarkup } from '../../core/text/text.ts'
import { formatPairs } from '../../core/url/url.ts'
import { eventStream } from '../../formats/event-stream.ts'
import { form } from '../../formats/form.ts'
import type { BodyFormat } from '../../formats/format.ts'
import { json } from '../../formats/json.ts'
import { formatMultipart } from '../../formats/multipart.ts'
import { formatOfType } from '../../formats/table.ts'
import { xml } from '../../formats/xml.ts'
import type { OpenApi } from '../api.ts'
import type { Node } from '../document.ts'
import type { Media } from '../operation.ts'
import { writeParameter } from '../parameters.ts'
import type { Direction } from '../schemas.ts'
import { sampleOf } from './value.ts'

const GREY_PIXEL = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGM4AwAAzgDN1GaQsAAAAABJRU5ErkJggg=='
const BOUNDARY = 'bothways-example'

interface SampleBody {
  type: string
  body: Buffer
}

/** A body of a media type: the example of that name, else any that is valid, else one that is made up. */
export function sampleBody(
  api: OpenApi,
  media: Media,
  direction: Direction,
  seed: string,
  exampleName?: string,
): SampleBody {
  const type = concreteType(api, media)
  const format = formatOfType(type)
  const isJson = format === json
  const examples = isJson ? media.examples.map(parseIfJsonText) : media.examples
  // For text, XML and the like, an example that is a string is the body itself.
  const verbatim = isJson || /form/.test(type) ? undefined : examples.find(([, value]) => typeof value === 'string')
  const example = examples.find(([name]) => name === exampleName) ?? verbatim
  if (type === 'image/png' && !example) return { type, body: Buffer.from(GREY_PIXEL, 'base64') }
  const fieldName = isJson ? '' : 'text'
  const value = example ? example[1] : sampleOf(api, { ...media, examples }, direction, seed, fieldName)
  if (!isJson && type.startsWith('multipart/'))
    return { type: `${type}; boundary=${BOUNDARY}`, body: toMultipart(value) }
  return { type, body: Buffer.from(toText(api, value, format, media.schema)) }
}

/** Examples of JSON are often written as a string. */
function parseIfJsonText([name, value]: [string, Json]): [string, Json] {
  const isJsonText = typeof value === 'string' && /^\s*[[{]/.test(value)
  return [name, isJsonText ? (attempt(() => parseJson(value)) ?? value) : value]
}

const fieldsIn = (value: Json): [string, Json][] => (value instanceof Map ? [...value] : [])

function toText(api: OpenApi, value: Json, format: BodyFormat, schema: Node | undefined): string {
  if (format === json) return stringifyJson(value)
  if (format === form) return toForm(value)
  if (format === eventStream) return toEventStream(scalarText(value))
  if (format === xml && typeof value !== 'string' && schema) return toXml(api, value, [schema], rootName(schema), true)
  return scalarText(value)
}

const toEventStream = (text: string): string =>
  /^(data|event|id):/m.test(text) ? text : `${text.replace(/^/gm, 'data: ')}\n\n`

function toForm(value: Json): string {
  const pairs = fieldsIn(value).flatMap(([name, item]) =>
    writeParameter({ name, style: 'form', explode: true }, Array.isArray(item) ? item : scalarText(item)),
  )
  return formatPairs(pairs)
}

function toMultipart(value: Json): Buffer {
  const part = (name: string, item: Json): Message =>
    new Message({
      headers: [['Content-Disposition', `form-data; name="${name}"`]],
      body: Buffer.from(scalarText(item)),
    })
  const parts = fieldsIn(value).flatMap(([name, items]) => [items].flat().map((item) => part(name, item)))
  return formatMultipart(BOUNDARY, parts)
}
function concreteType({ schemas }: OpenApi, { type, schema }: Media): string {
  if (!type.includes('*')) return type
  if (type.startsWith('text/')) return 'text/plain'
  if (type.startsWith('image/')) return 'image/png'
  return schema && schemas.facetsOf(schema).some(({ format }) => format === 'binary') ? BINARY_TYPE : 'application/json'
}

const rootName = (schema: Node | undefined): string => /[\w-]+$/.exec(String(schema?.$ref ?? 'root'))?.[0] ?? 'root'

/** Follows the schema's `xml` names, attributes and wrapped lists. */
function toXml(api: OpenApi, value: Json, described: Node[], fallbackName: string, isRoot = false): string {
  const { schemas, document } = api
  const hintsOf = (nodes: Node[]): Node =>
    document.follow(nodes.flatMap((node) => schemas.facetsOf(node)).find((node) => node.xml)?.xml)
  const hints = hintsOf(described)
  const name = String(hints.name ?? fallbackName).replace(/[^\w.-]|^(?=\d)/g, '_')
  if (Array.isArray(value)) {
    const items = value.map((item) => toXml(api, item, schemas.below(described, 0), name)).join('')
    return hints.wrapped || isRoot ? `<${name}>${items}</${name}>` : items
  }
  if (!(value instanceof Map)) return `<${name}>${escapeMarkup(scalarText(value))}</${name}>`
  const members = Array.from(value, ([key, item]) => ({ key, item, below: schemas.below(described, key) }))
  const attributes = members.filter(({ below }) => hintsOf(below).attribute)
  const written = attributes.map(({ key, item }) => ` ${key}="${escapeMarkup(scalarText(item))}"`).join('')
  const children = members
    .filter((member) => !attributes.includes(member))
    .map(({ key, item, below }) => toXml(api, item, below, key))
  return `<${name}${written}>${children.join('')}</${name}>`
}
