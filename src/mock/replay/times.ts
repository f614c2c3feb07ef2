import { JsonNumber, type JsonScalar, scalarText } from '../../core/json/json.ts'
import { parseExpires } from '../../core/message/cookies.ts'

/** A time in a message, in whole seconds since 1970, and the way to write another in its form. */
export interface WrittenTime {
  seconds: number
  rewrite(seconds: number): JsonScalar
}

export const secondsNow = (): number => Math.floor(Date.now() / 1000)

export const httpDate = (seconds: number): string => new Date(seconds * 1000).toUTCString()

const zeroed = (fraction = ''): string => fraction.replace(/\d/g, '0')

function readEpochTime(value: JsonScalar): WrittenTime | undefined {
  const [, seconds, fraction] = /^([1-4]\d{9})(\.\d+|(?:\d{3}){1,3})?$/.exec(scalarText(value)) ?? []
  if (!seconds) return undefined
  const typed = (text: string): JsonScalar => (value instanceof JsonNumber ? new JsonNumber(text) : text)
  return { seconds: Number(seconds), rewrite: (other) => typed(other + zeroed(fraction)) }
}

function readIsoTime(text: string): WrittenTime | undefined {
  const parts = /^(\d{4}-\d\d-\d\d)([T ])(\d\d:\d\d:\d\d)(\.\d+)?(Z|[+-]\d\d:?\d\d)?$/.exec(text)
  if (!parts) return undefined
  const [, day, separator = 'T', time, fraction, zone = ''] = parts
  const seconds = Date.parse(`${day}T${time}${zone || 'Z'}`) / 1000
  if (Number.isNaN(seconds)) return undefined
  const offset = Date.parse(`${day}T${time}Z`) / 1000 - seconds
  const local = (other: number): string => new Date((other + offset) * 1000).toISOString().slice(0, 19)
  return { seconds, rewrite: (other) => local(other).replace('T', separator) + zeroed(fraction) + zone }
}

function readHttpDate(text: string): WrittenTime | undefined {
  const time = /^[A-Z][a-z]{2,8}, [\w :+-]{18,30}$/.test(text) ? parseExpires(text) : undefined
  return time === undefined ? undefined : { seconds: time / 1000, rewrite: httpDate }
}

/** Reads seconds or their thousandths since 1970, an ISO 8601 time, or an HTTP date. */
export function readTime(value: JsonScalar): WrittenTime | undefined {
  if (typeof value !== 'string') return readEpochTime(value)
  return readEpochTime(value) ?? readIsoTime(value) ?? readHttpDate(value)
}

/**
 * A recording holds a time that must not decay as if it had been made at this moment, 2001-09-09T01:46:40Z. So
 * 1000003600 is an hour after the replay. It keeps the time's type and form, and fits 32 bits.
 */
const REPLAY_MOMENT = 1_000_000_000

const MINUTE = 60
const HOUR = 3600
const DAY = 86_400
const LONGEST_LIFETIME = 3653 * DAY
/** The longest lifetime that is rounded to each unit. Longer ones are rounded to days. */
const UNITS = [
  { upTo: 2 * MINUTE, unit: 5 },
  { upTo: 4 * HOUR, unit: MINUTE },
  { upTo: 4 * DAY, unit: HOUR },
]

/** Coarse, so that recording again gives the same file. A service's clock may tick between two of its readings. */
function rounded(lifetime: number): number {
  if (lifetime <= 0) return 0
  const unit = UNITS.find(({ upTo }) => lifetime <= upTo)?.unit ?? DAY
  return Math.min(Math.max(1, Math.round((lifetime + 1) / unit)) * unit, LONGEST_LIFETIME)
}

/** What a recording holds for a time that is so many seconds after the answer. */
export const storedTime = (lifetime: number): number => REPLAY_MOMENT + rounded(lifetime)

/** The time that a stored one stands for now. A real time of those years is told apart by not being round. */
export function replayedTime(stored: number): number | undefined {
  const lifetime = stored - REPLAY_MOMENT
  return rounded(lifetime) === lifetime ? secondsNow() + lifetime : undefined
}
