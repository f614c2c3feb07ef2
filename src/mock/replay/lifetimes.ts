import type { JsonScalar } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { wordsOf } from '../../core/text/words.ts'
import { mapValues, type Place } from '../../formats/values.ts'
import { rawTextOf } from './texts.ts'
import { readTime, replayedTime } from './times.ts'

const END = /expir|\bexp\b|\bvalid (until|till|to|through)\b|\bnot (on or )?after\b|^retry after$|limit reset\b/
const START = /^(iat|nbf|auth time|not before|(issued|created)( at| on)?)$/
/** Most answers have none of these, and need no walk. */
const MAY_HAVE_LIFETIME = /expir|\bexp\b|_exp\b|valid.?(un|t)|after\b|limit.reset|\biat\b|issued/i

/** Whether a time in this place is when something, such as a token, begins or ends. A link is left as it is. */
export function boundAt({ part, name }: Pick<Place, 'part' | 'name'>): 'start' | 'end' | undefined {
  if (part === 'path' || part === 'query' || part === 'cookie') return undefined
  const words = wordsOf(name).join(' ')
  if (END.test(words)) return 'end'
  return START.test(words) ? 'start' : undefined
}

export const mayHaveLifetimes = (response: Message): boolean =>
  response.headers.some(([name]) => MAY_HAVE_LIFETIME.test(name)) || MAY_HAVE_LIFETIME.test(rawTextOf(response))

/** Undefined for a value that is no stored time. */
export function countedFromNow(value: JsonScalar): JsonScalar | undefined {
  const time = readTime(value)
  const replayed = time && replayedTime(time.seconds)
  return replayed === undefined ? undefined : time?.rewrite(replayed)
}

/** Makes the lifetimes in a recorded answer count from now. */
export function lifetimes(response: Message): Message {
  if (!mayHaveLifetimes(response)) return response
  return mapValues(response, (value, place) => {
    const counted = countedFromNow(value)
    return counted !== undefined && boundAt(place) ? counted : undefined
  })
}
