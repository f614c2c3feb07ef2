import { isUtf8 } from 'node:buffer'
import type { Message } from '../../core/message/message.ts'
import { xmlCharsetOf } from '../../core/text/charset.ts'
import { decodeText } from '../../core/text/text.ts'
import type { XmlElement } from './element.ts'
import { parseXml } from './parse.ts'

/** The first two bytes of a document in UTF-16: a byte order mark, or a "<". */
const UTF16_BEGINNINGS = new Map([
  ['fffe', 'utf-16le'],
  ['3c00', 'utf-16le'],
  ['feff', 'utf-16be'],
  ['003c', 'utf-16be'],
])

/** It is not kept with the message, since a journal holds on to many of those. */
export const rootElementOf = (message: Message): XmlElement => parseXml(textOfDocument(message), message.limits)

/** The first bytes count for more than the Content-Type, and the declaration counts where that cannot be right. */
function textOfDocument(message: Message): string {
  const bytes = message.bytes()
  const wide = UTF16_BEGINNINGS.get(bytes.toString('hex', 0, 2))
  if (wide) return decodeText(bytes, wide)
  if (isUtf8(bytes) && (/^utf-?16/i.test(message.charset ?? '') || bytes.toString('hex', 0, 3) === 'efbbbf'))
    return bytes.toString()
  return message.textIfAny() ?? decodeText(bytes, xmlCharsetOf(bytes) ?? message.charset)
}
