import { createHmac, timingSafeEqual } from 'node:crypto'

/** The headers of a query to the gateway. Its answer has the signature too. */
export const GATEWAY_HEADERS = {
  /**
   * It changes whenever the gateway starts, so that a signed query cannot be replayed to another gateway or after a
   * restart.
   */
  instance: 'x-bothways-instance',
  time: 'x-bothways-time',
  nonce: 'x-bothways-nonce',
  signature: 'x-bothways-signature',
} as const

/** HMAC-SHA256, in hex, over each of the lines with a line feed, and then the body. */
export const signatureOf = (key: string, lines: readonly (string | number)[], body: Buffer): string =>
  createHmac('sha256', key)
    .update(`${lines.join('\n')}\n`)
    .update(body)
    .digest('hex')

export function isSameSignature(expected: string, given = ''): boolean {
  const a = Buffer.from(expected)
  const b = Buffer.from(given)
  return a.length === b.length && timingSafeEqual(a, b)
}
