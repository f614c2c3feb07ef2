import { isIP } from 'node:net'
import { parseExpires, type SetCookie } from '../../core/message/cookies.ts'
import { isLoopback, type Pair, splitOnce } from '../../core/url/url.ts'
import type { HttpUrl } from './url.ts'

export interface StoredCookie {
  domain: string
  includeSubdomains: boolean
  path: string
  secure: boolean
  httpOnly: boolean
  /** Seconds since 1970, or 0 for a cookie that lasts the session. */
  expires: number
  name: string
  value: string
}

const HTTP_ONLY = '#HttpOnly_'

const now = (): number => Math.floor(Date.now() / 1000)
const isSecure = (url: HttpUrl): boolean => url.secure || isLoopback(url.host)
const isWithin = (host: string, domain: string): boolean =>
  host === domain || (!isIP(host) && host.endsWith(`.${domain}`))

/** Keeps cookies as curl does: ports and SameSite do not count, and loopback counts as secure. */
export class CookieJar {
  readonly #cookies = new Map<string, StoredCookie>()

  /** In the order in which they were first set. */
  get cookies(): StoredCookie[] {
    return [...this.#cookies.values()].filter(({ expires }) => expires === 0 || expires > now())
  }

  add(cookie: StoredCookie): void {
    this.#cookies.set([cookie.domain, cookie.path, cookie.name].join('\t'), cookie)
  }

  clear(): void {
    this.#cookies.clear()
  }

  receive(url: HttpUrl, { name, value, attributes }: SetCookie): void {
    const domain = attributes.get('domain')?.replace(/^\./, '').toLowerCase()
    // A cookie for a top-level domain such as "com" would be sent to every site.
    if (domain && !(isWithin(url.host, domain) && (domain.includes('.') || [url.host, 'localhost'].includes(domain))))
      return
    if (attributes.has('secure') && !isSecure(url)) return
    const path = attributes.get('path') ?? ''
    this.add({
      domain: domain || url.host,
      includeSubdomains: Boolean(domain) && !isIP(url.host),
      path: path.startsWith('/') ? path : splitOnce(url.target, '?')[0].replace(/\/[^/]*$/, '') || '/',
      secure: attributes.has('secure'),
      httpOnly: attributes.has('httponly'),
      expires: expiryOf(attributes),
      name,
      value,
    })
  }

  /** In curl's order: longer paths, domains and names first, then the newest. */
  cookiesToSend(url: HttpUrl): Pair[] {
    return this.matching(url)
      .reverse()
      .sort(
        (a, b) => b.path.length - a.path.length || b.domain.length - a.domain.length || b.name.length - a.name.length,
      )
      .map(({ name, value }) => [name, value])
  }

  matching(url: HttpUrl): StoredCookie[] {
    if (this.#cookies.size === 0) return []
    const path = `${splitOnce(url.target, '?')[0]}/`
    return this.cookies
      .filter((cookie) => (cookie.includeSubdomains ? isWithin(url.host, cookie.domain) : url.host === cookie.domain))
      .filter((cookie) => path.startsWith(cookie.path.replace(/\/?$/, '/')) && (!cookie.secure || isSecure(url)))
  }
}

function expiryOf(attributes: SetCookie['attributes']): number {
  const maxAge = attributes.get('max-age') ?? ''
  if (/^-?\d+$/.test(maxAge)) return Number(maxAge) > 0 ? now() + Number(maxAge) : 1
  const expires = parseExpires(attributes.get('expires') ?? '')
  return expires === undefined ? 0 : Math.max(1, Math.floor(expires / 1000))
}

/** One line of a Netscape cookie file; undefined for a comment or anything else. */
export function parseNetscapeCookie(line: string): StoredCookie | undefined {
  const fields = /^(#HttpOnly_)?\.?([^\s#]+)\s+(TRUE|FALSE)\s+(\S+)\s+(TRUE|FALSE)\s+(\d+)\s+(\S+)(?:[ \t](.*))?$/.exec(
    line.replace(/^\s+|\r$/g, ''),
  )
  if (!fields) return undefined
  const [, httpOnly, domain = '', subdomains, path = '', secure, expires, name = '', value = ''] = fields
  return {
    domain,
    includeSubdomains: subdomains === 'TRUE',
    path,
    secure: secure === 'TRUE',
    httpOnly: Boolean(httpOnly),
    expires: Number(expires),
    name,
    value,
  }
}

export const netscapeDomain = ({ domain, includeSubdomains }: StoredCookie): string =>
  includeSubdomains ? `.${domain}` : domain

export function formatNetscapeCookie(cookie: StoredCookie): string {
  const flag = (value: boolean): string => (value ? 'TRUE' : 'FALSE')
  const { includeSubdomains, path, secure, expires, name, value } = cookie
  return [
    (cookie.httpOnly ? HTTP_ONLY : '') + netscapeDomain(cookie),
    flag(includeSubdomains),
    path,
    flag(secure),
    expires,
    name,
    value,
  ].join('\t')
}
