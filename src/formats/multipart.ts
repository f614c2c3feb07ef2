import { attempt } from '../core/diagnostics/diagnostic.ts'
import { parameterOf } from '../core/message/media-type.ts'
import { Message } from '../core/message/message.ts'
import { type Pair, splitOnce } from '../core/url/url.ts'

export interface Part {
  /** Its position, from "0", if it has no name. */
  name: string
  filename: string | undefined
  content: Message
}

const parsed = new WeakMap<Message, Part[]>()

const boundaryOf = (message: Message): string | undefined =>
  message.mediaType.startsWith('multipart/') ? parameterOf(message.header('content-type') ?? '', 'boundary') : undefined

/** The parts of a multipart body; none if it is something else. */
export function partsOf(message: Message): Part[] {
  let parts = parsed.get(message)
  if (parts) return parts
  const boundary = boundaryOf(message)
  const pieces = boundary ? `\r\n${message.bytes().toString('latin1')}`.split(`\r\n--${boundary}`).slice(1, -1) : []
  parts = pieces.map((piece, index) => {
    const [head, body = ''] = splitOnce(piece.replace(/^[ \t]*/, ''), '\r\n\r\n')
    const lines = Buffer.from(head, 'latin1').toString().split('\r\n').filter(Boolean)
    const headers = lines.map((line) => splitOnce(line, ':').map((text = '') => text.trim()) as Pair)
    const content = new Message({ headers, body: Buffer.from(body, 'latin1'), limits: message.limits })
    const disposition = content.header('content-disposition') ?? ''
    return {
      name: parameterOf(disposition, 'name') ?? String(index),
      filename: parameterOf(disposition, 'filename'),
      content,
    }
  })
  parsed.set(message, parts)
  return parts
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

/** A multipart body like a message's own, with other contents. */
export const rebuildMultipart = (message: Message, contents: readonly Message[]): Buffer =>
  formatMultipart(boundaryOf(message) ?? '', contents)
