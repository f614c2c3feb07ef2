import { isUtf8 } from 'node:buffer'
import { Failure } from '../diagnostics/diagnostic.ts'

// Node 20's TextDecoder reads 0x80 to 0x9f of Windows-1252 as control characters.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'

const decodeWindows1252 = (bytes: Buffer): string =>
  bytes.toString('latin1').replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80))

export function encodeWindows1252(text: string): Buffer {
  const byteOf = (char: string): string =>
    WINDOWS_1252.includes(char) ? String.fromCharCode(0x80 + WINDOWS_1252.indexOf(char)) : '?'
  return Buffer.from(text.replace(/[^\0-\xff]/gu, byteOf), 'latin1')
}

/** UTF-8 where the bytes allow it, else Windows-1252, in which any bytes mean something. */
export const decodeLoosely = (bytes: Buffer): string => (isUtf8(bytes) ? bytes.toString() : decodeWindows1252(bytes))

/** Decodes by a WHATWG charset label, refusing invalid bytes and keeping a byte-order mark. */
export function decodeText(bytes: Buffer, charset = 'utf-8'): string {
  if (/^utf-?8$/i.test(charset) && isUtf8(bytes)) return bytes.toString()
  let decoder: InstanceType<typeof TextDecoder>
  try {
    decoder = new TextDecoder(charset, { fatal: true, ignoreBOM: true })
  } catch {
    throw new Failure({ code: 'unknown-charset', message: `unknown charset "${charset}"` })
  }
  if (decoder.encoding === 'windows-1252') return decodeWindows1252(bytes)
  try {
    return decoder.decode(bytes)
  } catch {
    throw new Failure({ code: 'invalid-text', message: `the bytes are not valid ${charset} text` })
  }
}

const isAscii = (text: string): boolean => !/[^\0-\x7f]/.test(text)

/** Node hands over header bytes as Latin-1 characters; these two convert from and to that form. */
export const fromWireText = (text: string): string =>
  isAscii(text) ? text : decodeLoosely(Buffer.from(text, 'latin1'))

export const toWireText = (text: string): string => (isAscii(text) ? text : Buffer.from(text).toString('latin1'))

/** Orders by code point, where `<` would order by UTF-16 unit. */
export function compareText(a: string, b: string): number {
  let at = 0
  while (at < a.length && a[at] === b[at]) at++
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1)
}

const MARKUP: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#x27;' }

/** Makes text safe inside HTML and XML, attributes included. */
export const escapeMarkup = (text: string): string => text.replace(/[&<>"']/g, (char) => MARKUP[char] as string)

/** Drops the characters that XML 1.0 cannot hold, even escaped. */
export const xmlCharacters = (text: string): string =>
  text.replace(/[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, '')

export const escapeRegExp = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
