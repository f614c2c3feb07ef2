import { Lru } from '../../../core/lru.ts'
import type { Message } from '../../../core/message/message.ts'
import { digestOf } from '../../../core/text/digest.ts'
import { LEVEL } from './facts.ts'

/** Those that clients act on. Others come and go with the proxies in front of a service. */
const ACTED_ON =
  /^(location|link|etag|last-modified|content-(range|disposition|location)|(x-)?(pagination-)?(total|page|per-page|count)(-(count|pages|items|records|results|size))?)$/i

export interface Header {
  name: string
  place: { id: number }
  /** Filled for a whole number above zero. */
  level: number
}

const known = new Lru<string, Omit<Header, 'level'> | false>(500)

const headerNamed = (name: string): Omit<Header, 'level'> | false =>
  ACTED_ON.test(name) && { name, place: { id: digestOf(name.toLowerCase()) >>> 2 } }

/** The headers of an answer that matter, and are not blank. */
export function headersIn(response: Message): Header[] {
  const headers: Header[] = []
  for (const [name, value] of response.headers) {
    const header = value !== '' && known.get(name, headerNamed)
    if (header)
      headers.push({ name, place: header.place, level: /^[1-9]\d*$/.test(value) ? LEVEL.filled : LEVEL.blank })
  }
  return headers
}
