import { attempt, Failure } from '../core/diagnostics/diagnostic.ts'
import type { Json } from '../core/json/json.ts'
import type { Limits } from '../core/limits.ts'
import { isJsonType, parameterOf } from '../core/message/media-type.ts'
import { Message } from '../core/message/message.ts'
import { decodeOrEscape } from '../core/text/charset.ts'
import { type Pair, splitOnce } from '../core/url/url.ts'
import { applyEdits, type Edit } from './edits.ts'
import type { BodyFormat, Walk } from './format.ts'
import { partNodes } from './tree/field-nodes.ts'

export interface Part {
  /** Its position, from "0", if it has no name. */
  name: string
  filename: string | undefined
  content: Message
  /** The offset in the whole body at which its content ends. */
  end: number
}

/** A part has headers and a body of its own, so it weighs as much as many values. */
const VALUES_PER_PART = 40

export const multipart: BodyFormat = {
  name: 'multipart',
  owns: isMultipart,
  rewrite,
  fields: (message) => (message.mediaType === 'multipart/form-data' ? partsOf(message).map(partToField) : undefined),
  itemNoun: 'part',
  items: (message) => (message.mediaType === 'multipart/form-data' ? undefined : partsAsItems(message)),
  structure: { nodes: (text, message) => partNodes(text, message, partsIfAny(message)), isBinary: true },
  countValues(bytes) {
    let parts = 0
    for (let at = bytes.indexOf('\r\n--'); at >= 0; at = bytes.indexOf('\r\n--', at + 4)) parts++
    return parts * VALUES_PER_PART
  },
}

function isMultipart({ mediaType }: Message): boolean {
  return mediaType.startsWith('multipart/')
}

const partToField = ({ name, content }: Part): Pair => [name, content.textIfAny() ?? content.body.toString('latin1')]

/** A part that is not JSON is a text. */
function partsAsItems(message: Message): Json[] {
  const boundary = parameterOf(message.header('content-type') ?? '', 'boundary')
  if (!boundary || !message.bytes().includes(`--${boundary}--`)) {
    const cause = boundary ? 'it lacks its closing boundary' : 'its Content-Type names no boundary'
    throw new Failure({ code: 'invalid-multipart', message: `invalid multipart body: ${cause}` })
  }
  return partsOf(message).map((part) =>
    isJsonType(part.content.mediaType) ? part.content.json() : partToField(part)[1],
  )
}

function rewrite(message: Message, walk: Walk): Buffer | undefined {
  const parts = partsIfAny(message)
  if (parts.length === 0) return undefined
  const edits = parts.flatMap(({ name, filename, content, end }): Edit[] => {
    const body = walk.body(content, filename === undefined ? name : '')
    return body ? [{ start: end - content.body.length, end, text: body.toString('latin1') }] : []
  })
  const bytes = message.bytes()
  return edits.length === 0 ? bytes : Buffer.from(applyEdits(bytes.toString('latin1'), edits), 'latin1')
}

const parsed = new WeakMap<Message, Part[]>()

/** The parts of a multipart body; none if it is something else. */
export function partsOf(message: Message): Part[] {
  const parts = parsed.get(message) ?? splitIntoParts(message)
  parsed.set(message, parts)
  return parts
}

function splitIntoParts(message: Message): Part[] {
  const boundary = isMultipart(message) && parameterOf(message.header('content-type') ?? '', 'boundary')
  if (!boundary) return []
  const delimiter = `\r\n--${boundary}`
  // The first delimiter may stand at the very beginning, with no line break before it.
  const [preamble = '', ...pieces] = `\r\n${message.bytes().toString('latin1')}`.split(delimiter)
  let end = preamble.length - '\r\n'.length
  return pieces.slice(0, -1).map((piece, index) => {
    end += delimiter.length + piece.length
    const content = readPart(piece, message.limits)
    const disposition = content.header('content-disposition') ?? ''
    const name = parameterOf(disposition, 'name') ?? String(index)
    return { name, filename: parameterOf(disposition, 'filename'), content, end }
  })
}

function readPart(piece: string, limits: Limits | undefined): Message {
  const [head, body = ''] = splitOnce(piece.replace(/^[ \t]*/, ''), '\r\n\r\n')
  const lines = decodeOrEscape(Buffer.from(head, 'latin1')).split('\r\n').filter(Boolean)
  const headers = lines.map((line): Pair => {
    const [name, value = ''] = splitOnce(line, ':')
    return [name.trim(), value.trim()]
  })
  return new Message({ headers, body: Buffer.from(body, 'latin1'), limits })
}

/** The same, and none if the body cannot be read. */
export const partsIfAny = (message: Message): Part[] => attempt(() => partsOf(message)) ?? []

export function formatMultipart(boundary: string, contents: readonly Message[]): Buffer {
  const pieces = contents.flatMap(({ headers, body }) => {
    const head = headers.map((header) => `${header.join(': ')}\r\n`).join('')
    return [Buffer.from(`--${boundary}\r\n${head}\r\n`), body, Buffer.from('\r\n')]
  })
  return Buffer.concat([...pieces, Buffer.from(`--${boundary}--\r\n`)])
}
