import { type Pair, splitOnce } from '../url/url.ts'

function splitItems(header: string): Pair[] {
  return header.split(';').map((item) => {
    const [name, value = ''] = splitOnce(item, '=')
    return [name.trim(), value.trim()]
  })
}

/** The pairs of a `Cookie` header. */
export const parseCookies = (header: string): Pair[] => splitItems(header).filter(([name]) => name !== '')

export const formatCookies = (cookies: readonly Pair[]): string => cookies.map((pair) => pair.join('=')).join('; ')

export interface SetCookie {
  name: string
  value: string
  /** By lower-case name. A flag such as `secure` has an empty value. */
  attributes: Map<string, string>
}

export function parseSetCookie(header: string): SetCookie | undefined {
  if (!/^[^;=]+=/.test(header)) return undefined
  const [[name, value], ...attributes] = splitItems(header) as [Pair, ...Pair[]]
  return { name, value, attributes: new Map(attributes.map(([key, text]) => [key.toLowerCase(), text])) }
}

/** Milliseconds for an `Expires` attribute, in the RFC 2822 form or the older one with dashes. */
export function parseExpires(text: string): number | undefined {
  const date = /(\d{1,2})[ -]([A-Za-z]{3})[ -](\d{2,4}) (\d\d:\d\d(?::\d\d)?) ?([A-Z]+|[+-]\d{4})?$/.exec(text)
  const time = date ? Date.parse(`${date.slice(1, 5).join(' ')} ${date[5] ?? 'GMT'}`) : Number.NaN
  return Number.isNaN(time) ? undefined : time
}
