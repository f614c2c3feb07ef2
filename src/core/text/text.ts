import { isUtf8 } from 'node:buffer'
import { Failure } from '../diagnostics/diagnostic.ts'
import { lazyPackage } from '../lazy.ts'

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

export const isUtf8Label = (charset: string): boolean => /^utf-?8$/i.test(charset)

function strictDecoder(charset: string): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(charset, { fatal: true, ignoreBOM: true })
  } catch {
    throw new Failure({ code: 'unknown-charset', message: `unknown charset "${charset}"` })
  }
}

/** Decodes by a WHATWG charset label, refusing invalid bytes and keeping a byte-order mark. */
export function decodeText(bytes: Buffer, charset = 'utf-8'): string {
  if (isUtf8Label(charset) && isUtf8(bytes)) return bytes.toString()
  const decoder = strictDecoder(charset)
  if (decoder.encoding === 'windows-1252') return decodeWindows1252(bytes)
  try {
    return decoder.decode(bytes)
  } catch {
    throw new Failure({ code: 'invalid-text', message: `the bytes are not valid ${charset} text` })
  }
}

const iconv = lazyPackage<typeof import('iconv-lite')>('iconv-lite')

/** The charsets that iconv-lite knows by another name than WHATWG's. */
const ICONV_NAMES: Record<string, string> = { 'iso-8859-8-i': 'iso-8859-8', 'x-mac-cyrillic': 'maccyrillic' }

/** Encodes by the same labels as `decodeText`. A character that the charset lacks becomes "?". */
export function encodeText(text: string, charset = 'utf-8'): Buffer {
  if (isUtf8Label(charset)) return Buffer.from(text)
  const { encoding } = strictDecoder(charset)
  // iconv-lite would lose the five bytes that Windows-1252 leaves unassigned, which Latin-1 text may hold.
  if (encoding === 'windows-1252') return encodeWindows1252(text)
  const name = ICONV_NAMES[encoding] ?? encoding
  if (iconv().encodingExists(name)) return iconv().encode(text, name)
  throw new Failure({ code: 'unknown-charset', message: `text cannot be written in the charset "${charset}"` })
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
