import { type Message, withoutHeaders } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'

/** A binary format shows itself within so many bytes. */
const SNIFFED_BYTES = 4096
const FIRST_BLANK = '\t'.charCodeAt(0)

/**
 * The body with one character for each byte, so that ASCII can be found and replaced in any charset. It is empty for a
 * binary body, which may count its own lengths.
 */
export function rawTextOf(message: Message): string {
  const bytes = message.bytesOrBody()
  const isStillEncoded = bytes === message.body && !/^(identity)?$/i.test(message.header('content-encoding') ?? '')
  const hasControls = bytes.subarray(0, SNIFFED_BYTES).some((byte) => byte < FIRST_BLANK)
  const isBinary = /proto|msgpack|cbor|pdf/.test(message.mediaType) && message.protocol === 'http'
  const hasBoundaries = message.mediaType.startsWith('multipart/')
  return isStillEncoded || isBinary || (hasControls && !hasBoundaries) ? '' : bytes.toString('latin1')
}

/** A changed body is no longer compressed. */
export const withRawText = (message: Message, text: string): Message =>
  message.with({ headers: withoutHeaders(message.headers, /^content-encoding$/i), body: Buffer.from(text, 'latin1') })

/** The same message if no header changes. */
export function mapHeaders(message: Message, change: (value: string, name: string) => string): Message {
  const headers = message.headers.map(([name, value]): Pair => [name, change(value, name)])
  const isSame = headers.every(([, value], index) => value === message.headers[index]?.[1])
  return isSame ? message : message.with({ headers })
}

/** Changes the headers and the raw text of the body. It returns the same message if nothing changes. */
export function mapTexts(message: Message, change: (text: string, header?: string) => string): Message {
  const headed = mapHeaders(message, change)
  const text = rawTextOf(message)
  const changed = text && change(text)
  return changed === text ? headed : withRawText(headed, changed)
}
