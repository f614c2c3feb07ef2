import { Lru } from '../../../core/lru.ts'
import type { Message } from '../../../core/message/message.ts'
import { digestOf } from '../../../core/text/digest.ts'
import { isActedOn } from '../../infer/headers.ts'
import { LEVEL } from './facts.ts'
import { isOnwardName } from './names.ts'

export interface Header {
  name: string
  place: { id: number }
  /** Filled for a whole number above zero. */
  level: number
}

const known = new Lru<string, Omit<Header, 'level'> | false>(500)

/** A cursor, a cookie and a wait come and go with the state of the service. */
const headerNamed = (name: string): Omit<Header, 'level'> | false =>
  isActedOn(name) &&
  !isOnwardName(name) &&
  !/^(set-cookie|retry-after)$/i.test(name) && { name, place: { id: digestOf(name.toLowerCase()) >>> 2 } }

/** The headers of an answer that clients act on, and that are not blank. */
export function headersIn(response: Message): Header[] {
  const headers: Header[] = []
  for (const [name, value] of response.headers) {
    const header = value !== '' && known.get(name, headerNamed)
    if (header)
      headers.push({ name, place: header.place, level: /^[1-9]\d*$/.test(value) ? LEVEL.filled : LEVEL.blank })
  }
  return headers
}
