import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { type Json, scalarText, stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { BINARY_TYPE } from '../../core/message/media-type.ts'
import { Message } from '../../core/message/message.ts'
import { formatPairs } from '../../core/url/url.ts'
import { form } from '../../formats/form.ts'
import type { BodyFormat } from '../../formats/format.ts'
import { json } from '../../formats/json.ts'
import { formatMultipart } from '../../formats/multipart.ts'
import { formatOfType } from '../../formats/table.ts'
import type { OpenApi } from '../api.ts'
import { bodyFindings } from '../bodies/body.ts'
import type { Judge } from '../bodies/judge.ts'
import type { Media } from '../operation.ts'
import { writeParameter } from '../parameters.ts'
import type { Direction } from '../schemas.ts'
import { sampleItems } from './items.ts'
import { sampleOf } from './value.ts'
import { sampleXml } from './xml.ts'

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
  const judge = { api, direction, limits: undefined }
  const structured = (format.elements || format.writeItems) && structuredText(judge, media, type, seed, exampleName)
  if (structured !== undefined) return { type, body: Buffer.from(structured) }
  const isJson = format === json
  const examples = isJson ? media.examples.map(parseIfJsonText) : media.examples
  // For text and the like, an example that is a string is the body itself.
  const verbatim = isJson || /form/.test(type) ? undefined : examples.find(([, value]) => typeof value === 'string')
  const example = examples.find(([name]) => name === exampleName) ?? verbatim
  if (type === 'image/png' && !example) return { type, body: Buffer.from(GREY_PIXEL, 'base64') }
  const fieldName = isJson ? '' : 'text'
  const value = example ? example[1] : sampleOf(api, { ...media, examples }, direction, seed, fieldName)
  if (!isJson && type.startsWith('multipart/'))
    return { type: `${type}; boundary=${BOUNDARY}`, body: toMultipart(sequenceOr(value, judge, media, seed)) }
  return { type, body: Buffer.from(toText(value, format)) }
}

/** Examples of JSON are often written as a string. */
function parseIfJsonText([name, value]: [string, Json]): [string, Json] {
  const isJsonText = typeof value === 'string' && /^\s*[[{]/.test(value)
  return [name, isJsonText ? (attempt(() => parseJson(value)) ?? value) : value]
}

const fieldsIn = (value: Json): [string, Json][] => (value instanceof Map ? [...value] : [])

function toText(value: Json, format: BodyFormat): string {
  if (format === json) return stringifyJson(value)
  if (format === form) return toForm(value)
  return format.hasEvents ? toEventStream(scalarText(value)) : scalarText(value)
}

/** XML or a stream, from the example of that name, else any that passes the check, else from the schema. */
function structuredText(
  judge: Judge,
  media: Media,
  type: string,
  seed: string,
  exampleName?: string,
): string | undefined {
  const format = formatOfType(type)
  const write = (value?: Json): string | undefined => {
    if (format.elements) return sampleXml(judge, media, seed, value)
    if (typeof value === 'string') return toText(value, format)
    const items = sampleItems(judge, media, format, seed, value)
    return items && format.writeItems?.(items, type)
  }
  const asked = media.examples.find(([name]) => name === exampleName)
  if (asked) return write(asked[1])
  const passes = (text: string | undefined): boolean => {
    const message = new Message({ headers: [['Content-Type', type]], body: Buffer.from(text ?? '') })
    return text !== undefined && bodyFindings(judge, [media], message).every(({ keyword }) => keyword === 'added')
  }
  return media.examples.map(([, value]) => write(value)).find(passes) ?? write()
}

const toEventStream = (text: string): string =>
  /^(data|event|id):/m.test(text) ? text : `${text.replace(/^/gm, 'data: ')}\n\n`

function toForm(value: Json): string {
  const pairs = fieldsIn(value).flatMap(([name, item]) =>
    writeParameter({ name, style: 'form', explode: true }, Array.isArray(item) ? item : scalarText(item)),
  )
  return formatPairs(pairs)
}

/** The parts of a multipart body that is no form have no names. */
const sequenceOr = (value: Json, judge: Judge, media: Media, seed: string): Json =>
  (media.itemSchema && sampleItems(judge, media, formatOfType(media.type), seed)) ?? value

function toMultipart(value: Json): Buffer {
  const unnamed = (item: Json): Message =>
    new Message({
      headers: [['Content-Type', typeof item === 'string' ? 'text/plain' : 'application/json']],
      body: Buffer.from(scalarText(item)),
    })
  if (Array.isArray(value)) return formatMultipart(BOUNDARY, value.map(unnamed))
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
