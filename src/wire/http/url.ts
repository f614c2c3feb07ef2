import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { Lru } from '../../core/lru.ts'
import { percentDecode, percentEncode, splitOnce, withoutBrackets } from '../../core/url/url.ts'

export interface HttpUrl {
  secure: boolean
  /** Without the brackets of an IPv6 address. */
  host: string
  port: number
  /** The value of the Host header. */
  authority: string
  origin: string
  /** Path and query as typed, but for what cannot travel in a request line. */
  target: string
  /** `user:password`, if the URL holds them. */
  credentials?: string
}

const servers = new Lru<string, Omit<HttpUrl, 'target'> | null>(200)

/** Splits a URL as curl does. `new URL()` alone would rewrite escapes and reserved characters. */
export function parseHttpUrl(text: string, keepDotSegments = false): HttpUrl {
  const [, base = '', rest = ''] = /^(https?:\/\/[^/?#]+)([^#]*)/is.exec(text) ?? []
  const server = servers.get(base, serverAt)
  if (!server) {
    const expected = /^https?:\/\//i.test(text) ? 'a valid host and port' : 'a URL that begins with http:// or https://'
    throw new Failure({ code: 'invalid-url', message: 'invalid URL', expected, actual: text })
  }
  const { secure, host, port, authority, origin, credentials } = server
  const [path, query] = splitOnce(percentEncode(rest, /[^!-~]+/g), '?')
  const target = ((keepDotSegments ? path : removeDotSegments(path)) || '/') + (query === undefined ? '' : `?${query}`)
  return { secure, host, port, authority, origin, target, credentials }
}

function serverAt(base: string): Omit<HttpUrl, 'target'> | null {
  if (!URL.canParse(base)) return null
  const url = new URL(base)
  const secure = url.protocol === 'https:'
  return {
    secure,
    host: withoutBrackets(url.hostname),
    port: Number(url.port || (secure ? 443 : 80)),
    authority: url.host,
    origin: url.origin,
    credentials:
      url.username || url.password ? `${percentDecode(url.username)}:${percentDecode(url.password)}` : undefined,
  }
}

function removeDotSegments(path: string): string {
  if (!path.includes('/.')) return path
  const segments = path.split('/').slice(1)
  const kept: string[] = []
  for (const [index, segment] of segments.entries()) {
    if (segment === '..') kept.pop()
    if (segment !== '.' && segment !== '..') kept.push(segment)
    else if (index === segments.length - 1) kept.push('')
  }
  return `/${kept.join('/')}`
}

/** Where a `Location` header leads from a URL. */
export function resolveLocation(from: HttpUrl, location: string): string {
  if (/^[a-z][a-z\d+.-]*:/i.test(location)) return location
  if (location.startsWith('//')) return `${from.secure ? 'https' : 'http'}:${location}`
  if (location.startsWith('/')) return from.origin + location
  const [path] = splitOnce(from.target, '?')
  return from.origin + (/^[?#]|^$/.test(location) ? path : path.replace(/[^/]*$/, '')) + location
}

/** A request's target below a URL's path. The URL's own query comes before the request's. */
export function targetBelow(url: HttpUrl, target: string): string {
  const [base, fixed] = splitOnce(url.target, '?')
  const [path, own] = splitOnce(target, '?')
  return base.replace(/\/$/, '') + (fixed ? `${path}?${fixed}${own ? `&${own}` : ''}` : target)
}
