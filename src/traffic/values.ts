import { type JsonScalar, scalarText } from '../core/json/json.ts'
import { wordsOf } from '../core/text/words.ts'
import { DAY } from '../expr/date/specifiers.ts'
import type { Place } from '../formats/values.ts'
import { hasMarker } from '../hurl/build.ts'
import { MINUTE, readTime } from './times/spelling.ts'

// x{8}x* is x{8,}, which overflows the stack on a text of megabytes.

export const isUuid = (text: string): boolean => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text)

const isDateTime = (text: string): boolean => /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d/.test(text)

/** Made by a machine to tell things apart: `cus_9s6XKzkNRiz8`, a hash, a UUID. Words and versions are not. */
export function isOpaque(text: string): boolean {
  if (
    hasMarker(text) ||
    !/^[\w.~:=+/-]{8}[\w.~:=+/-]*$/.test(text) ||
    isDateTime(text) ||
    /^\w+:\/\/|^\/|^\d{4}-\d\d-\d\d$/.test(text)
  )
    return false
  const switches = text.match(/\d[A-Za-z]|[A-Za-z]\d/g)?.length ?? 0
  return (
    isUuid(text) ||
    switches >= 3 ||
    hasRandomCase(text) ||
    (/[A-Za-z]/.test(text) && /\d{4}/.test(text)) ||
    /^[a-z]{2,10}_(?=.*[A-Z\d])[A-Za-z\d]{8}[A-Za-z\d]*$/.test(text)
  )
}

/** A random id may happen to have few digits. It then has far more capitals, and in more runs, than a name in camel case. */
function hasRandomCase(text: string): boolean {
  if (text.length < 16 || text.length > 200) return false
  const capitals = text.match(/[A-Z]/g)?.length ?? 0
  const runs = text.match(/[a-z][A-Z]/g)?.length ?? 0
  return capitals > text.length * 0.3 && runs >= text.length / 8 && !/[a-z]{4}[A-Z]+[a-z]{4}.*[a-z]{4}/.test(text)
}

/** A path segment or an object's key that names one thing among many. */
export const looksLikeId = (text: string): boolean =>
  /^\d+$|^\d{4}-\d\d-\d\d|^[^@\s]+@[^@\s]+\.\w+$|^[a-z]{2,10}_\d+$/.test(text) ||
  isOpaque(text) ||
  hasMarker(text) ||
  readTime(text) !== undefined

/** Words with short numbers, such as `line_1` or `ipv4_to_ipv6`, which would be ids in a path. */
const FIELD_NAME = /^[a-z]+\d{0,3}(_([a-z]+\d{0,3}|\d{1,2}))+$/

export const isMapKey = (key: string): boolean => /[\d@_]/.test(key) && looksLikeId(key) && !FIELD_NAME.test(key)

/** A value that is an id or a time wherever it stands. A small number may well be a choice. */
export const namesOneThing = (text: string): boolean =>
  isTime(text) || (looksLikeId(text) && !/^\d{1,6}$/.test(text) && !FIELD_NAME.test(text))

export const isIdName = (name: string): boolean =>
  /^(id|ids|uid|uuid|guid|sid|slug|ref)$/.test(wordsOf(name).at(-1) ?? '')

/** In milliseconds, for an epoch time or an ISO one. NaN for any other text. */
export function timeOf(text: string): number {
  if (/^1\d{9}(\.\d+)?$/.test(text)) return Number(text) * 1000
  if (/^1\d{12}$/.test(text)) return Number(text)
  const extended = text.replace(/^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z$/, '$1-$2-$3T$4:$5:$6Z')
  return isDateTime(extended) ? Date.parse(extended) : Number.NaN
}

export const isTime = (text: string): boolean => !Number.isNaN(timeOf(text))

/** The same for any spelling with a time of day. Far from the present, many of those are more likely ids. */
export function clockTimeOf(text: string): number {
  const spelt = readTime(text)
  return spelt && spelt.grain < DAY ? spelt.ms : timeOf(text)
}

/** Whether a text is a time that a clock gave within a day of `now`. A whole minute is more likely one that somebody chose. */
export function isFromClock(text: string, now: number): boolean {
  const time = clockTimeOf(text)
  return Math.abs(time - now) < (time % MINUTE === 0 ? MINUTE : DAY)
}

const VOLATILE_NAME =
  /^(x )?(ts|timestamp|nonce|cache ?buster|rand|random)$|\b(trace|span|request|correlation|idempotency|invocation) (id|key|token)$|\b(nonce|timestamp)$/

export const isVolatileName = (name: string): boolean => VOLATILE_NAME.test(wordsOf(name).join(' '))

/** A value of a request that will be another next time, though the request is the same: a nonce, a trace id, the time. */
export function changesByItself(value: JsonScalar, { part, name }: Place, now: number): boolean {
  if (part === 'path' || part === 'text' || value === null || typeof value === 'boolean') return false
  const text = scalarText(value)
  const isDate = /^\d{4}-\d\d-\d\d$/.test(text)
  return name === '_' || (isVolatileName(name) && !isDate) || isFromClock(text, now)
}

export const isPresentTime = (text: string, now: number): boolean =>
  /^\d{4}-\d\d-\d\dT.*Z$/.test(text) && Math.abs(timeOf(text) - now) < MINUTE

/** The kind of a value that a service makes up afresh for each answer. Two of one kind say the same thing. */
export function freshKindOf(value: JsonScalar, { part, name }: Place): string | undefined {
  const text = scalarText(value)
  if (
    part === 'header' &&
    /etag|modified|expires|date|^age$|time|limit|(request|trace|correlation)|-id$|-ray$/i.test(name)
  )
    return 'header'
  if (!Number.isNaN(timeOf(text))) return `${typeof value} time`
  if (typeof value === 'string' && (isOpaque(text) || isOpaque(text.replace(/.*\//, '')))) return `id of ${text.length}`
  const words = wordsOf(name).join(' ')
  if (/^\w{3}, \d\d \w{3} \d{4} [\d:]{8} GMT$/.test(text)) return 'HTTP date'
  if (/^(took|elapsed|latency|(response|processing|execution|query) time)\b/.test(words))
    return `${typeof value} duration`
  if (/\b(id|no)$/.test(words) && /^(\d{6}\d*|[\da-f]{8}[\da-f]*)$/.test(text)) return `id of ${text.length}`
  const around = text.length < 300 ? text.replace(/[\w-]{8}[\w-]*/g, (word) => (isOpaque(word) ? '' : word)) : text
  if (around !== text) return `id in ${around}`
  return VOLATILE_NAME.test(words) ? `${typeof value} nonce` : undefined
}

export function singular(word: string): string {
  if (/(ss|us|is)$/.test(word)) return word
  return word
    .replace(/ies$/, 'y')
    .replace(/(ss|x|ch|sh|us)es$/, '$1_')
    .replace(/[s_]$/, '')
}

/** A name as a variable's: `X-Api-Key` gives `api_key`. */
export function snakeName(name: string): string {
  const words = wordsOf(name).filter(
    (word, index) => /^[a-z\d]+$/.test(word) && !(index === 0 && /^(x|\d+)$/.test(word)),
  )
  return words.join('_').replace(/^\d/, 'n$&').slice(0, 40) || 'value'
}
