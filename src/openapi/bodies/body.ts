import { collecting, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Json } from '../../core/json/json.ts'
import { BINARY_TYPE, isJsonType } from '../../core/message/media-type.ts'
import type { Message } from '../../core/message/message.ts'
import { either } from '../../core/text/words.ts'
import type { BodyFormat } from '../../formats/format.ts'
import { formatOf, formatOfType } from '../../formats/table.ts'
import { text } from '../../formats/text.ts'
import type { OpenApi } from '../api.ts'
import type { Node } from '../document.ts'
import type { Finding } from '../finding.ts'
import { type Media, mediaFor, UNREADABLE_KEY } from '../operation.ts'
import { objectFromPairs } from '../parameters.ts'
import { xmlFindings } from '../xml/check.ts'
import { itemsFindings } from './items.ts'
import { type Judge, valueFindings } from './judge.ts'

/** Where a body departs from the media types that are declared for it. */
export function bodyFindings(judge: Judge, content: Media[], message: Message): Finding[] {
  const { document } = judge.api
  const media = declaredMedia(judge, content, message)
  if (!media) return content.length === 0 ? [] : [undeclaredType(judge.api, content, message)]
  // A mock has no cause to refuse a request of which the contract says nothing.
  const isFree = judge.direction === 'request' && !media.schema && !media.itemSchema
  if (isFree || media.node[UNREADABLE_KEY] === true) return []
  const problems: Diagnostic[] = []
  const check = collecting(problems, () => checkFor(judge, media, message))
  if (!problems[0]) return check?.() ?? []
  const keyword = media.schema || media.itemSchema ? 'syntax' : 'unreadable'
  const finding = { keyword, problem: 'cannot be read', expected: media.type, actual: problems[0].message }
  return [{ part: 'body', ...finding, span: document.spanOf(media.node) }]
}

/** What a mock calls a body that was recorded without a type. */
const DEFAULT_TYPES = ['', 'text/plain', BINARY_TYPE]

/** An inferred document lists every type that an answer had. A wildcard beside them stands for no body, or no type. */
function declaredMedia({ api, direction }: Judge, content: Media[], { mediaType }: Message): Media | undefined {
  const media = mediaFor(content, mediaType)
  if (!media || !api.isInferred || direction === 'request') return media
  if (media.type === '*/*') return content.length === 1 || DEFAULT_TYPES.includes(mediaType) ? media : undefined
  return media.type === mediaType || media.type.includes('*') ? media : undefined
}

const undeclaredType = ({ document, isInferred }: OpenApi, content: Media[], message: Message): Finding => ({
  part: 'header',
  name: 'Content-Type',
  keyword: 'media-type',
  problem: 'is not a declared type',
  expected: either(content.map(({ type }) => (isInferred && type === '*/*' ? 'none' : type))),
  actual: message.mediaType || 'nothing',
  span: document.spanOf(content[0]?.node),
})

/** Reads a body, which throws if it cannot be read, and gives the check of what was read. Binary data has none. */
function checkFor(judge: Judge, media: Media, message: Message): (() => Finding[]) | undefined {
  const format = formatOf(message)
  const { schema } = media
  // A wildcard, or a binary string, stands for any file, whatever type it is sent as.
  if (format !== formatOfType(media.type) && (format.elements || format.items)) return undefined
  if (format.elements) {
    const root = isBinary(judge.api, schema) ? undefined : format.elements(message)
    return root && schema && (() => xmlFindings(judge, schema, root))
  }
  const items = format.items?.(message)
  if (items) return () => itemsFindings(judge, media, format, items)
  const value = schema && bodyValue(judge.api, schema, format, message)
  return schema && value !== undefined ? () => valueFindings(judge, [schema], value) : undefined
}

const isBinary = ({ schemas }: OpenApi, schema: Node | undefined): boolean =>
  schema !== undefined && schemas.facetsOf(schema).some(({ format, type }) => format === 'binary' || type === 'file')

/** A body as the JSON that its schema describes. */
function bodyValue({ schemas }: OpenApi, schema: Node, format: BodyFormat, message: Message): Json | undefined {
  const fields = format.fields?.(message)
  if (fields) return objectFromPairs(fields, [schema], schemas)
  // A schema of another type may mean the text to be read in a way that we cannot know.
  if (format === text && schemas.typesOf([schema]).join() !== 'string') return undefined
  return format.data?.(message)
}

/** What an answer of this media type must hold, if it cannot be empty. */
export function neededContent(api: OpenApi, { type, schema, node }: Media, response: Message): string | undefined {
  const format = formatOfType(type)
  // An older recording has no schema for XML. An answer that says it is XML must still have a root.
  const isBareXml = api.isInferred && format.elements && type === response.mediaType && !node[UNREADABLE_KEY]
  if (!schema) return isBareXml ? format.name : undefined
  const facets = api.schemas.facetsOf(schema)
  const isNeeded = format.fields
    ? api.isInferred && facets.some((node) => node.required || node.minItems)
    : isJsonType(type) ||
      (format.elements && api.schemas.typesOf([schema]).join() !== 'string') ||
      (format.items && facets.some((node) => Number(node.minItems) > 0))
  return isNeeded ? format.name : undefined
}
