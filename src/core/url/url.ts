import { isUtf8 } from 'node:buffer'
import { attempt } from '../diagnostics/diagnostic.ts'
import { decodeOrEscape, isLegacyCharset } from '../text/charset.ts'
import { decodeText, encodeText } from '../text/text.ts'

export type Pair = [name: string, value: string]

const escapeBytes = (bytes: Buffer): string => bytes.toString('hex').toUpperCase().replace(/../g, '%$&')

const bytesOfEscapes = (escapes: string): Buffer => Buffer.from(escapes.replaceAll('%', ''), 'hex')

/** Percent-encodes whatever `unsafe` matches: by default all but letters, digits and `-._~`. */
export const percentEncode = (text: string, unsafe: RegExp = /[^\w.~-]+/g): string =>
  text.replace(unsafe, (run) => escapeBytes(Buffer.from(run)))

const ASCII_ESCAPES = /(?:%[0-7][\da-f])+/gi
const OTHER_ESCAPES = /((?:%[89a-f][\da-f])+)/gi
const ESCAPES = new RegExp(`${ASCII_ESCAPES.source}|${OTHER_ESCAPES.source}`, 'gi')

/**
 * Reads escapes in the charset if they fit it, and else as UTF-8. Never throws: a stray `%` stays, and so do the escapes
 * of bytes that are neither, which keeps values in an unknown charset apart.
 */
export function percentDecode(text: string, charset?: string): string {
  if (!text.includes('%')) return text
  return decodeInCharset(text, charset) ?? text.replace(ESCAPES, (run) => decodeOrEscape(bytesOfEscapes(run)))
}

/** The second byte of a character may be an ASCII letter that is not escaped, so letters are decoded with the escapes. */
function decodeInCharset(text: string, charset: string | undefined): string | undefined {
  if (!isLegacyCharset(charset)) return undefined
  const toBytes = (ascii: string): Buffer =>
    Buffer.from(
      ascii.replace(/%[\da-f]{2}/gi, (code) => bytesOfEscapes(code).toString('latin1')),
      'latin1',
    )
  return attempt(() => text.replace(/[ -~]+/g, (ascii) => decodeText(toBytes(ascii), charset)))
}

/** Whether a text has escapes of bytes that are not UTF-8. */
export const hasForeignEscapes = (text: string): boolean =>
  (text.match(OTHER_ESCAPES) ?? []).some((run) => !isUtf8(bytesOfEscapes(run)))

/** Encodes a changed value in the charset that `written` was read in, so that what did not change keeps its bytes. */
export function percentEncodeLike(written: string, changed: string, unsafe: RegExp, charset?: string): string {
  if (decodeInCharset(written, charset) !== undefined)
    return changed.replace(unsafe, (run) => escapeBytes(encodeText(run, charset)))
  if (!hasForeignEscapes(written)) return percentEncode(changed, unsafe)
  // Splitting at a pattern with a group gives text and escapes by turns.
  const pieces = changed.split(OTHER_ESCAPES)
  return pieces.map((piece, index) => (index % 2 === 1 ? piece : percentEncode(piece, unsafe))).join('')
}

/** A decoded value with the escapes that stayed in it read as UTF-8, which makes most of them U+FFFD. */
export const withForeignEscapesLost = (text: string): string =>
  text.replace(OTHER_ESCAPES, (run) => bytesOfEscapes(run).toString())

/** The text before and after the first separator; no second part if there is none. */
export function splitOnce(text: string, separator: string): [string, string | undefined] {
  const at = text.indexOf(separator)
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + separator.length)]
}

export const formDecode = (text: string, charset?: string): string => percentDecode(text.replaceAll('+', ' '), charset)

/** The pairs of a query string or form body, in order, repeats kept. */
export function parsePairs(text: string, charset?: string): Pair[] {
  return text
    .split('&')
    .filter(Boolean)
    .map((item) => {
      const [name, value = ''] = splitOnce(item, '=')
      return [formDecode(name, charset), formDecode(value, charset)]
    })
}

export const formatPairs = (pairs: readonly Pair[]): string =>
  pairs.map(([name, value]) => `${percentEncode(name)}=${percentEncode(value)}`).join('&')

export const valuesOf = (pairs: readonly Pair[], name: string): string[] =>
  pairs.filter((pair) => pair[0] === name).map((pair) => pair[1])

export const isWebUrl = (text: string): boolean => /^https?:\/\//.test(text) && URL.canParse(text)

export const withoutBrackets = (host: string): string => host.replace(/^\[(.*)\]$/, '$1')

export const hostAndPort = (host: string, port: number): string => `${host.includes(':') ? `[${host}]` : host}:${port}`

/** The host of a `Host` header, in lower case, without port or brackets. */
export const hostnameOf = (authority: string): string => withoutBrackets(authority.replace(/:\d*$/, '')).toLowerCase()

export const isLoopback = (host: string): boolean =>
  /^(localhost|.+\.localhost|(::ffff:)?127(\.\d{1,3}){3}|::1)$/i.test(withoutBrackets(host))

/** A pattern is a host, whose port does not count, `*.domain`, or `*`. */
export const matchesHost = (pattern: string, host: string): boolean =>
  pattern === '*' ||
  (pattern.startsWith('*.') ? host.endsWith(pattern.slice(1).toLowerCase()) : hostnameOf(pattern) === host)

/** Whether an Origin header is absent, or that of a page on this machine. */
export const isLocalOrigin = (origin: string | undefined): boolean =>
  origin === undefined || (URL.canParse(origin) && isLoopback(new URL(origin).hostname))

/** Whether a host is loopback, or a wildcard such as 0.0.0.0, which also reaches this machine. */
export const isThisMachine = (host: string): boolean =>
  isLoopback(host) || /^(0\.0\.0\.0|::|::ffff:(7f..:.*|0:0))$/.test(host)

/** A client cannot connect to a wildcard address such as 0.0.0.0, so it is given one that it can use. */
export const reachableHost = (host: string): string => ({ '0.0.0.0': '127.0.0.1', '::': '::1' })[host] ?? host

/** Whether a URL is an address, or lies under it. */
export const isBelow = (url: string, address: string | undefined): boolean =>
  address !== undefined && url.startsWith(address) && /^([/?]|$)/.test(url.slice(address.length))
