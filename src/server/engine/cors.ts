import { hasHeader, isToken, Message } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'

export const isPreflight = (request: Message): boolean =>
  request.method === 'OPTIONS' &&
  hasHeader(request.headers, 'origin') &&
  hasHeader(request.headers, 'access-control-request-method')

/** Allows whatever was asked, so that the request itself can arrive and, if need be, be told why it misses. */
export function preflightResponse(request: Message): Message {
  const echoed = ['Method', 'Headers', 'Private-Network'].flatMap((name): Pair[] => {
    const value = request.header(`Access-Control-Request-${name}`)
    return value ? [[`Access-Control-Allow-${name === 'Method' ? 'Methods' : name}`, value]] : []
  })
  return new Message({ status: 204, headers: [...echoed, ['Access-Control-Max-Age', '600']] })
}

/** The headers that let a page of any origin read a response, unless the response has a rule of its own. */
export function corsHeaders(request: Message, headers: readonly Pair[]): Pair[] {
  const origin = request.header('origin')
  if (origin === undefined || hasHeader(headers, 'access-control-allow-origin')) return []
  const names = [...new Set(headers.map(([name]) => name))].filter(
    (name) => isToken(name) && !/^(access-control-|content-(type|length)$|set-cookie$)/i.test(name),
  )
  const added: Pair[] = [
    ['Access-Control-Allow-Origin', origin],
    ['Access-Control-Allow-Credentials', 'true'],
    ['Access-Control-Expose-Headers', names.join(', ')],
  ]
  return [...added.filter(([name, value]) => value && !hasHeader(headers, name)), ['Vary', 'Origin']]
}
