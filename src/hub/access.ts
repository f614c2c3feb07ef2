import { createHash, timingSafeEqual } from 'node:crypto'
import { usageError } from '../core/diagnostic.ts'
import { hostnameOf, isLocalOrigin, isLoopback } from '../core/url.ts'

export function checkExposure(host: string, token: string | undefined): void {
  if (isLoopback(host) || token) return
  throw usageError(
    `on ${host} anyone who can reach the hub could add mocks and read the traffic`,
    'guard it with --token, or the BOTHWAYS_TOKEN environment variable',
  )
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest()

/**
 * Why a request may not use the hub, if it may not. With no token, a page in the user's browser could still reach
 * loopback, directly or by rebinding a name of its own, so Host and Origin must both be ours.
 */
export function denialOf(
  header: (name: string) => string | undefined,
  token: string | undefined,
): { status: 401 | 403; title: string } | undefined {
  const [host = '', origin] = [header('host'), header('origin')]
  if (token) {
    const given = /^Bearer +(.+)$/i.exec(header('authorization') ?? '')?.[1] ?? ''
    return timingSafeEqual(digest(given), digest(token))
      ? undefined
      : { status: 401, title: 'Send the token as "Authorization: Bearer <token>"' }
  }
  if (!isLoopback(hostnameOf(host))) return { status: 403, title: 'The hub answers only to a loopback Host' }
  return isLocalOrigin(origin) ? undefined : { status: 403, title: 'The hub does not answer pages of another origin' }
}
