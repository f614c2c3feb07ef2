// The ways in which a request may spell a time, and the template that spells another time in the same way.
import { DAY, MONTHS } from '../../expr/date/specifiers.ts'

export const SECOND = 1000
export const MINUTE = 60 * SECOND
export const HOUR = 60 * MINUTE

export interface SpeltTime {
  /** Milliseconds since 1970. A time without a zone is read as UTC. */
  ms: number
  /** The least that two times in this spelling can differ by, in milliseconds, and at least one. */
  grain: number
  /** For `dateFormat`, with the zone as plain text. */
  format: string
  /** How far the zone that it names is ahead of UTC. Undefined if it names none. */
  zoneMs: number | undefined
}

const ZONE = String.raw`Z| ?UTC| ?GMT| ?[+-]\d\d(?::?\d\d)?| \d\d:\d\d`
const FRACTION = String.raw`(?:[.,]\d{1,9})?`
const CLOCK = String.raw`\d\d:\d\d(?::\d\d${FRACTION})?(?:${ZONE})?`
const BASIC_CLOCK = String.raw`\d{4}(?:\d\d(?:\d{3}|${FRACTION}))?(?:${ZONE})?`

const SPELLINGS = [
  String.raw`1\d{9}(?:\d{3}){0,3}(?:\.\d{1,9})?`,
  String.raw`20\d\d[-/]\d\d[-/]\d\d(?:[T _]${CLOCK})?`,
  String.raw`20\d{6}(?:[T _-]?${BASIC_CLOCK})?`,
  String.raw`\d\d[./-]\d\d[./-]20\d\d(?: ${CLOCK})?`,
  String.raw`(?:[A-Z][a-z]{2}, )?\d\d? [A-Z][a-z]{2} 20\d\d ${CLOCK}`,
].join('|')

/** What may be a time within a longer text. `readTime` has the last word. */
export const TIMES = new RegExp(String.raw`(?<![A-Za-z\d]|\d\.)(?:${SPELLINGS})(?![A-Za-z\d]|\.\d)`, 'g')
const WHOLE_TIME = new RegExp(`^(?:${SPELLINGS})$`)

/** `now` tells the day from the month, where a spelling leaves that open. */
export function readTime(text: string, now: number = Date.now()): SpeltTime | undefined {
  if (text.length < 8 || text.length > 50 || !WHOLE_TIME.test(text)) return undefined
  const epoch = /^(1\d{9})(\d*)(?:\.(\d+))?$/.exec(text)
  if (epoch) return readEpoch(epoch)
  const readings = datesIn(text).flatMap((date) => withClock(date) ?? [])
  return readings.sort((a, b) => Math.abs(a.ms - now) - Math.abs(b.ms - now))[0]
}

function readEpoch([, seconds = '', smaller = '', fraction = '']: RegExpExecArray): SpeltTime {
  // A printed float has as many digits as it happens to need.
  const afterPoint = smaller ? '0'.repeat(fraction.length) : fractionFormat(Math.max(3, fraction.length))
  return {
    ms: Number(seconds) * SECOND + millisecondsOf(smaller + fraction),
    grain: smaller || fraction ? 1 : SECOND,
    format: `%s${fractionFormat(smaller.length)}${fraction && `.${afterPoint}`}`,
    zoneMs: 0,
  }
}

const millisecondsOf = (fraction: string): number => Number(fraction.padEnd(3, '0').slice(0, 3))

/** `dateFormat` gives three, six or nine digits. */
function fractionFormat(digits: number): string {
  const filled = digits - (digits % 3)
  return (filled > 0 ? `%${filled}f` : '') + '0'.repeat(digits - filled)
}

/** The date with which a text begins, and what follows it. */
interface LeadingDate {
  year: number
  month: number
  day: number
  format: string
  rest: string
}

function datesIn(text: string): LeadingDate[] {
  const dateOf = (year = '', month: string | number = '', day = '', format = '', rest = ''): LeadingDate => ({
    year: Number(year),
    month: Number(month),
    day: Number(day),
    format,
    rest,
  })
  const iso = /^(\d{4})([-/]?)(\d\d)\2(\d\d)(.*)/.exec(text)
  if (iso) return [dateOf(iso[1], iso[3], iso[4], ['%Y', '%m', '%d'].join(iso[2]), iso[5])]
  const [, first, mark, second, year, rest] = /^(\d\d)([./-])(\d\d)\2(\d{4})(.*)/.exec(text) ?? []
  if (year)
    return [
      dateOf(year, second, first, ['%d', '%m', '%Y'].join(mark), rest),
      dateOf(year, first, second, ['%m', '%d', '%Y'].join(mark), rest),
    ]
  const http = /^(\w{3}, )?(\d\d?) (\w{3}) (\d{4})(.*)/.exec(text)
  if (!http) return []
  const month = MONTHS.findIndex((name) => name.slice(0, 3) === http[3]) + 1
  const format = `${http[1] ? '%a, ' : ''}${http[2]?.length === 1 ? '%-d' : '%d'} %b %Y`
  return [dateOf(http[4], month, http[2], format, http[5])]
}

function withClock({ year, month, day, format, rest }: LeadingDate): SpeltTime | undefined {
  const midnight = Date.UTC(year, month - 1, day)
  if (month < 1 || month > 12 || new Date(midnight).getUTCDate() !== day) return undefined
  if (rest === '') return { ms: midnight, grain: DAY, format, zoneMs: undefined }
  const [, lead, hours, colon, minutes, seconds, point = '', fraction = '', zone = ''] =
    /^(\D?)([01]\d|2[0-3])(:?)([0-5]\d)(?:\3([0-5]\d)([.,]?)(\d*))?(\D.*)?$/.exec(rest) ?? []
  if (hours === undefined) return undefined
  const zoneMs = zone ? zoneOf(zone) : undefined
  const sinceMidnight = Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds ?? 0) * SECOND
  const secondsFormat = seconds ? `${colon}%S${point}${fractionFormat(fraction.length)}` : ''
  const secondsGrain = fraction.length >= 3 ? 1 : SECOND
  return {
    ms: midnight + sinceMidnight + millisecondsOf(fraction) - (zoneMs ?? 0),
    grain: seconds ? secondsGrain : MINUTE,
    format: `${format}${lead}%H${colon}%M${secondsFormat}${zone}`,
    zoneMs,
  }
}

/** In a query a plus that was not escaped arrives as a space. */
function zoneOf(zone: string): number {
  const [, hours = 0, minutes = 0] = /(\d\d):?(\d\d)?/.exec(zone) ?? []
  return (zone.includes('-') ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE)
}

const UNITS: [name: string, ms: number][] = [
  ['d', DAY],
  ['h', HOUR],
  ['m', MINUTE],
  ['s', SECOND],
]

/** What is zero in a time that is cut down to a whole unit. */
const BELOW: [grain: number, fields: RegExp][] = [
  [DAY, /%[HMS]/g],
  [HOUR, /%[MS]/g],
  [MINUTE, /%S/g],
]

/** The expression for the time that lies `offsetMs` after the moment of sending, cut down to whole `grain`s. */
export function timeExpression({ format, zoneMs = 0 }: SpeltTime, offsetMs: number, grain = 1): string {
  const shift = Math.round((offsetMs + zoneMs) / SECOND) * SECOND
  const [unit, length] = UNITS.find(([, ms]) => shift % ms === 0) as [string, number]
  const fields = BELOW.find(([least]) => grain >= least)?.[1]
  const whole = fields ? format.replace(fields, '00').replace(/%(\d)f/, (_, digits) => '0'.repeat(digits)) : format
  return `newDate${shift === 0 ? '' : ` dateAdd "${shift / length}${unit}"`} dateFormat "${whole}"`
}
