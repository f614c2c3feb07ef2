import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { type Json, scalarText, stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { BINARY_TYPE, FORM_TYPE, isJsonType } from '../../core/message/media-type.ts'
import { Message } from '../../core/message/message.ts'
import { escapeMarkup } from '../../core/text/text.ts'
import { formatPairs } from '../../core/url/url.ts'
import { formatMultipart } from '../../formats/multipart.ts'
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
  // Examples of JSON are often written as a string.
  const examples = media.examples.map(([name, value]): [string, Json] => [
    name,
    isJsonType(type) && typeof value === 'string' && /^\s*[[{]/.test(value)
      ? (attempt(() => parseJson(value)) ?? value)
      : value,
  ])
  const written =
    isJsonType(type) || /form/.test(type) ? undefined : examples.find(([, value]) => typeof value === 'string')
  const example = examples.find(([name]) => name === exampleName) ?? written
  const value = example
    ? example[1]
    : sampleOf(api, { ...media, examples }, direction, seed, isJsonType(type) ? '' : 'text')
  if (isJsonType(type)) return { type, body: Buffer.from(stringifyJson(value)) }
  if (type === 'text/event-stream' && !/^(data|event|id):/m.test(scalarText(value)))
    return { type, body: Buffer.from(`${scalarText(value).replace(/^/gm, 'data: ')}\n\n`) }
  if (type === 'image/png' && !example) return { type, body: Buffer.from(GREY_PIXEL, 'base64') }
  const fields = value instanceof Map ? [...value] : []
  if (type === FORM_TYPE) {
    const pairs = fields.flatMap(([name, item]) =>
      writeParameter({ name, style: 'form', explode: true }, Array.isArray(item) ? item : scalarText(item)),
    )
    return { type, body: Buffer.from(formatPairs(pairs)) }
  }
  if (type.startsWith('multipart/')) {
    const part = (name: string, item: Json): Message =>
      new Message({
        headers: [['Content-Disposition', `form-data; name="${name}"`]],
        body: Buffer.from(scalarText(item)),
      })
    return {
      type: `${type}; boundary=${BOUNDARY}`,
      body: formatMultipart(
        BOUNDARY,
        fields.flatMap(([name, item]) => [item].flat().map((each) => part(name, each))),
      ),
    }
  }
  const isXml = /[/+]xml$/.test(type) && typeof value !== 'string' && media.schema
  return {
    type,
    body: Buffer.from(
      isXml ? toXml(api, value, media.schema ? [media.schema] : [], rootName(media.schema), true) : scalarText(value),
    ),
  }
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
