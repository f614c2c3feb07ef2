import { JsonNumber, type JsonScalar, scalarText } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { digestOf } from '../../core/text/digest.ts'
import { type Change, mapValues, type Place } from '../../formats/values.ts'
import { isMapKey } from '../values.ts'
import { readTime, type SpeltTime, TIMES } from './spelling.ts'

/** A time in a request. */
export interface SentTime extends SpeltTime {
  text: string
  place: Place
  /** What the request calls it. */
  name: string
  /** The same for the times that stand in this place in other requests of the operation. */
  spot: number
}

/** Every spelling has a year or an epoch time in it, which is far quicker to look for than values are to walk. */
const MAY_HOLD_TIME = /20\d\d|1\d{9}/
const LARGEST_BODY = 256 * 1024
/** A time inside a text, such as XML or a filter, is known by this much of what stands before it. */
const LEAD = 40

const mayHoldTime = (request: Message): boolean =>
  MAY_HOLD_TIME.test(request.target) ||
  request.headers.some(([, value]) => MAY_HOLD_TIME.test(value)) ||
  (request.body.length > 0 && MAY_HOLD_TIME.test(request.textOrEscapes() ?? ''))

/** The segment before one of a path may be an id, and so does not name it. */
const spotOf = ({ part, name, path }: Place): string =>
  part === 'path'
    ? `path ${path[0]}`
    : [part, ...[name.toLowerCase(), ...path].filter((step) => typeof step === 'string' && !isMapKey(step))].join(' ')

/**
 * The request with each of its times replaced, unless `replace` gives nothing for it. `now` is when it was sent, and
 * `asNumber` gives what is to stand for a JSON number.
 */
export function replaceTimes(
  request: Message,
  now: number,
  replace: (time: SentTime) => string | undefined,
  asNumber: (text: string) => JsonScalar = (text) => text,
): Message {
  if (request.body.length > LARGEST_BODY || !mayHoldTime(request)) return request
  const repeats = new Map<string, number>()
  const replaceIn = (whole: string, place: Place): string =>
    whole.replace(TIMES, (text, index: number) => {
      const spelt = readTime(text, now)
      if (!spelt) return text
      const word = whole
        .slice(Math.max(0, index - LEAD), index)
        .match(/[A-Za-z_]{2,}/g)
        ?.at(-1)
      const key = `${spotOf(place)} ${word ?? ''}`
      const count = (repeats.get(key) ?? 0) + 1
      repeats.set(key, count)
      const name = place.part === 'path' ? 'time' : place.name || word || 'time'
      return replace({ ...spelt, text, place, name, spot: digestOf(`${key} ${count}`) }) ?? text
    })
  const change: Change = (value, place): JsonScalar | undefined => {
    const text = scalarText(value)
    const changed = text.length < 8 ? text : replaceIn(text, place)
    if (changed === text) return undefined
    return value instanceof JsonNumber ? asNumber(changed) : changed
  }
  return mapValues(request, change, { nested: false })
}

export function timesIn(request: Message, now: number): SentTime[] {
  const times: SentTime[] = []
  replaceTimes(request, now, (time) => void times.push(time))
  return times
}
