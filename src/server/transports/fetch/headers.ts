import type { Context } from 'hono'
import { allowsBody } from '../../../core/message/message.ts'
import { fromWireText, toWireText } from '../../../core/text/text.ts'
import type { Pair } from '../../../core/url/url.ts'
import { type Head, HIGHEST_STATUS } from '../framing.ts'

const LOWEST_STATUS = 200
const RESET_CONTENT = 205

export const fromFetchHeaders = (headers: Headers): Pair[] =>
  Array.from(headers, ([name, value]) => [name, fromWireText(value)])

export const toFetchHeaders = (pairs: readonly Pair[]): Pair[] =>
  pairs.map(([name, value]) => [name, toWireText(value)])

/** Our buffers never lie in shared memory, which the types of fetch would refuse. */
export const asFetchBody = (bytes: Buffer): Uint8Array<ArrayBuffer> => bytes as Uint8Array<ArrayBuffer>

/** The nearest that a fetch Response can come to a head. It has no body where fetch allows none. */
export function toResponse(
  { status, reason, headers }: Head,
  body: ReadableStream<Uint8Array> | Buffer | null,
): Response {
  const content = Buffer.isBuffer(body) ? asFetchBody(body) : body
  return new Response(allowsBody(status) && status !== RESET_CONTENT ? content : null, {
    status: Math.min(Math.max(status, LOWEST_STATUS), HIGHEST_STATUS),
    statusText: reason,
    headers: toFetchHeaders(headers),
  })
}

/** Hono adds the headers that middleware set with `c.header()` to a handler's own Response only once `c.res` has been read. */
export function withPreparedHeaders(c: Context, response: Response): Response {
  void c.res
  return response
}

/** The headers of `changed`. Those that it has left as they were keep the case, order and repeats of the original. */
export function mergeHeaders(original: readonly Pair[], changed: Headers): Pair[] {
  const before = new Headers(toFetchHeaders(original))
  const isUnchanged = ([name]: Pair): boolean => before.get(name) === changed.get(name)
  return [...original.filter(isUnchanged), ...fromFetchHeaders(changed).filter((header) => !isUnchanged(header))]
}
