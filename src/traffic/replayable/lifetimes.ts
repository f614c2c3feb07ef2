import type { JsonScalar } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { mapValues, type Place } from '../../formats/values.ts'
import { mapCookies, withExpiry } from '../../mock/replay/cookies.ts'
import { boundAt, mayHaveLifetimes } from '../../mock/replay/lifetimes.ts'
import { rawTextOf } from '../../mock/replay/texts.ts'
import { readTime, storedTime } from '../../mock/replay/times.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'

const YEAR = 366 * 86_400
/** Something that began within so many seconds of the answer began with it. */
const JUST_NOW = 600

/** The times of an order or a coupon are data, which a client may compare. Those of access must not run out. */
const ABOUT_ACCESS = /token|session|credential|lease|oauth|introspect|login|sign.?in/i

/** A far time on the hour, such as the end of 9999, is a way to say never. */
const isFixedDate = (seconds: number, now: number): boolean => seconds - now > YEAR && (seconds + 1) % 3600 <= 1

/** What to store for the time at which something ends. Undefined for one that stays as it is. */
const storedEnd = (seconds: number, now: number): number | undefined =>
  seconds > now && !isFixedDate(seconds, now) ? storedTime(seconds - now) : undefined

/** What to store for a value, if it is a time that must count from the replay. */
export function storedBound(
  value: JsonScalar,
  place: Pick<Place, 'part' | 'name'>,
  now: number,
): JsonScalar | undefined {
  const time = readTime(value)
  const bound = time && boundAt(place)
  if (!time || !bound) return undefined
  const isJustNow = bound === 'start' && Math.abs(time.seconds - now) <= JUST_NOW
  const stored = isJustNow ? storedTime(0) : storedEnd(time.seconds, now)
  return stored === undefined ? undefined : time.rewrite(stored)
}

/** A cookie that is deleted gets the first time there is, since services often give a moment ago. */
export const withStoredCookieTimes = (response: Message, now: number): Message =>
  mapCookies(response, (cookie) => withExpiry(cookie, (seconds) => (seconds <= now ? 0 : storedEnd(seconds, now))))

/** `chosen` has the times that the client has sent, which must come back as they are. `now` is by the service's clock. */
export function withStoredTimes(
  response: Message,
  request: Message,
  now: number,
  chosen: ReadonlySet<number>,
): Message {
  if (!mayHaveLifetimes(response)) return response
  const text = rawTextOf(response)
  const grantsAccess = holdsStandIn(text) || ABOUT_ACCESS.test(request.path)
  // Where a token has a lifetime and no end, the time of its creation tells when it ends.
  const countsFromCreation = /expires.?in\b/i.test(text)
  return mapValues(response, (value, place) => {
    const stored = storedBound(value, place, now)
    if (stored === undefined || chosen.has(readTime(value)?.seconds ?? 0)) return undefined
    if (/^created/i.test(place.name) && !countsFromCreation) return undefined
    const isOfAccess = grantsAccess || ABOUT_ACCESS.test([place.name, ...place.path].join())
    return isOfAccess || place.part === 'header' ? stored : undefined
  })
}
