import { isUtf8 } from 'node:buffer'
import { attempt } from '../diagnostics/diagnostic.ts'
import { decodeText, encodeText } from './text.ts'

/** Whether a charset is an older one that agrees with ASCII, such as GBK, Shift-JIS or Latin-1. */
export const isLegacyCharset = (charset: string | undefined): charset is string =>
  charset !== undefined && !/^(utf|ucs|unicode)/i.test(charset)

const TEXT_CONTROLS = [...Buffer.from('\t\n\f\r\x1b')]

/** Whether bytes hold a control character that no text has. */
export const isBinary = (bytes: Buffer): boolean => bytes.some((byte) => byte < 0x20 && !TEXT_CONTROLS.includes(byte))

/** Whether bytes can be read in a charset, and come out the same when they are written in it again. */
export const survivesCharset = (bytes: Buffer, charset: string): boolean =>
  attempt(() => encodeText(decodeText(bytes, charset), charset).equals(bytes)) ?? false

/** The charset that an XML declaration names. */
export const xmlCharsetOf = (bytes: Buffer): string | undefined =>
  /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)/.exec(bytes.toString('latin1', 0, 200))?.[1]

/**
 * The likeliest charset of bytes that name none. The guess may be wrong, but the bytes always survive it, so it serves
 * to change a part of them and keep the rest.
 */
export function guessCharset(bytes: Buffer): string {
  if (isUtf8(bytes)) return 'utf-8'
  return likelyCharsets(bytes.toString('latin1')).find((charset) => survivesCharset(bytes, charset)) ?? 'latin1'
}

function likelyCharsets(bytes: string): string[] {
  // Both bytes of a common Chinese character are above 0xa0. Most Japanese ones begin below that, where Latin-1 has no letters.
  if (!/[\x80-\xff]/.test(bytes.replace(/[\xa1-\xf7][\xa1-\xfe]/g, ''))) return ['gbk']
  if (/[\x81-\x9f]/.test(bytes)) return ['shift_jis', 'gbk']
  return /[\xa0-\xff]{3}/.test(bytes) ? ['gbk'] : []
}

/** Bytes of an unknown charset as a text that keeps them apart: ASCII as it is, and each other byte as `%B6`. */
export const escapeForeignBytes = (bytes: Buffer): string =>
  bytes.toString('latin1').replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`)

/** UTF-8 where the bytes allow it, and else with their foreign bytes escaped. */
export const decodeOrEscape = (bytes: Buffer): string => (isUtf8(bytes) ? bytes.toString() : escapeForeignBytes(bytes))
