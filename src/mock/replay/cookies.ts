import { parseExpires } from '../../core/message/cookies.ts'
import { hasHeader, type Message } from '../../core/message/message.ts'
import { hostnameOf, isLoopback } from '../../core/url/url.ts'
import type { RequestScope } from '../scope.ts'
import type { Address } from './address.ts'
import { mockAddressIn, rebased } from './links.ts'
import { mapHeaders } from './texts.ts'
import { httpDate, replayedTime } from './times.ts'

/** Browsers refuse the other two on a cookie that is not secure. */
const NEEDS_TLS = /;\s*(secure|partitioned|samesite\s*=\s*none)\s*(?=;|$)/gi

/** Changes each `Set-Cookie`. */
export const mapCookies = (response: Message, change: (cookie: string) => string): Message =>
  mapHeaders(response, (value, name) => (/^set-cookie$/i.test(name) ? change(value) : value))

/** Changes a cookie's `Expires`, in seconds since 1970, unless `change` gives undefined. */
export const withExpiry = (cookie: string, change: (seconds: number) => number | undefined): string =>
  cookie.replace(/(;\s*expires\s*=\s*)([^;]*)/i, (whole, name: string, date: string) => {
    const time = parseExpires(date.trim())
    const changed = time === undefined ? undefined : change(time / 1000)
    return changed === undefined ? whole : name + httpDate(changed)
  })

/** A cookie for any host that sets it, with its path moved from under one base path to under another. */
export const rehomed = (cookie: string, from: string, to: string): string =>
  cookie
    .replace(/;\s*domain\s*=[^;]*/gi, '')
    .replace(/(;\s*path\s*=\s*)([^;\s]+)/i, (whole, name: string, path: string) =>
      path === '/' ? whole : name + rebased(path, from, to),
    )

/** A cookie that a client sends back to this address, also without TLS. */
export function sendableTo(cookie: string, { secure, host }: Address): string {
  // Clients that know these prefixes demand Secure with them, and take loopback to be secure.
  const mustBeSecure = /^__(host|secure)-/i.test(cookie) && isLoopback(hostnameOf(host))
  return secure || mustBeSecure ? cookie : cookie.replace(NEEDS_TLS, '')
}

/** Makes the cookies of a recorded answer come back to the mock, and last from now. */
export function cookies(response: Message, scope: RequestScope): Message {
  if (!hasHeader(response.headers, 'set-cookie')) return response
  const mock = mockAddressIn(scope)
  return mapCookies(response, (cookie) => sendableTo(rehomed(withExpiry(cookie, replayedTime), '', mock.path), mock))
}
