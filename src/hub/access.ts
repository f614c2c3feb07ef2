import { createHash, createHmac, timingSafeEqual } from 'node:crypto'
import { usageError } from '../core/diagnostics/diagnostic.ts'
import { parseCookies } from '../core/message/cookies.ts'
import { hostnameOf, isLocalOrigin, isLoopback, valuesOf } from '../core/url/url.ts'

export interface Tokens {
  token?: string
  /** Lets its holder look, and change nothing. */
  readToken?: string
}

export type Role = 'write' | 'read'

interface Denial {
  status: 401 | 403
  title: string
}

export function checkExposure(host: string, { token, readToken }: Tokens): void {
  if (readToken && !token) throw usageError('a read-only token guards nothing by itself', 'give --token too')
  if (readToken && readToken === token) throw usageError('the read-only token must differ from the token')
  if (isLoopback(host) || token) return
  throw usageError(
    `on ${host} anyone who can reach the hub could add mocks and read the traffic`,
    'guard it with --token, or the BOTHWAYS_TOKEN environment variable',
  )
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest()
const isSame = (a: string, b: string): boolean => timingSafeEqual(digest(a), digest(b))

/** Cookies know nothing of ports, so each hub on a host has a name of its own. */
export const cookieName = (host = ''): string => `bothways-${/:(\d+)$/.exec(host)?.[1] ?? 'hub'}`

/** What a browser holds in place of a token. */
export const ticketFor = (token: string): string =>
  createHmac('sha256', token).update('bothways portal').digest('base64url')

export function roleOfToken(
  given: string,
  { token, readToken }: Tokens,
  form: (token: string) => string = String,
): Role | undefined {
  if (token && isSame(given, form(token))) return 'write'
  return readToken && isSame(given, form(readToken)) ? 'read' : undefined
}

/** Whether a request comes from the hub's own pages, or from no page at all. */
export function isOwnOrigin(header: (name: string) => string | undefined): boolean {
  const site = header('sec-fetch-site')
  const origin = header('origin')
  if (site) return site === 'same-origin' || site === 'none'
  return origin === undefined || (URL.canParse(origin) && new URL(origin).host === header('host'))
}

/**
 * What a request may do. With no token, a page in the user's browser could still reach loopback, directly or by
 * rebinding a name of its own, so Host and Origin must both be local.
 */
export function roleOf(method: string, header: (name: string) => string | undefined, tokens: Tokens): Role | Denial {
  const host = header('host') ?? ''
  if (!tokens.token) {
    if (!isLoopback(hostnameOf(host))) return { status: 403, title: 'The hub answers only to a loopback Host' }
    return isLocalOrigin(header('origin'))
      ? 'write'
      : { status: 403, title: 'The hub does not answer pages of another origin' }
  }
  const bearer = /^Bearer +(.+)$/i.exec(header('authorization') ?? '')?.[1]
  const [ticket = ''] = valuesOf(parseCookies(header('cookie') ?? ''), cookieName(host))
  const role = bearer === undefined ? roleOfToken(ticket, tokens, ticketFor) : roleOfToken(bearer, tokens)
  const onlyLooks = method === 'GET' || method === 'HEAD'
  if (!role) return { status: 401, title: 'Send the token as "Authorization: Bearer <token>"' }
  if (role === 'read' && !onlyLooks) return { status: 403, title: 'This token can only read' }
  return onlyLooks || bearer !== undefined || isOwnOrigin(header)
    ? role
    : { status: 403, title: 'The hub does not answer pages of another origin' }
}
