import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { lookUp } from '../../core/text/words.ts'

export const MONTHS = 'January February March April May June July August September October November December'.split(' ')
export const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ')

export const DAY = 86_400_000

/** `Date.UTC`, without its habit of reading the years 0 to 99 as 1900 and after. */
export const utcDay = (year: number, month: number, day: number): number => new Date(0).setUTCFullYear(year, month, day)

const dayOfYear = (date: Date): number => Math.floor((date.getTime() - utcDay(date.getUTCFullYear(), 0, 1)) / DAY) + 1
const daysSinceMonday = (date: Date): number => (date.getUTCDay() + 6) % 7
const hourOf12 = (date: Date): number => date.getUTCHours() % 12 || 12
/** An ISO week belongs to the year of its Thursday. */
const thursdayOf = (date: Date): Date => new Date(date.getTime() + (3 - daysSinceMonday(date)) * DAY)

type Numeric = [width: number, padding: string, of: (date: Date) => number]

export const NUMERIC: Record<string, Numeric> = {
  Y: [4, '0', (date) => date.getUTCFullYear()],
  C: [2, '0', (date) => Math.floor(date.getUTCFullYear() / 100)],
  y: [2, '0', (date) => date.getUTCFullYear() % 100],
  q: [1, '0', (date) => Math.floor(date.getUTCMonth() / 3) + 1],
  m: [2, '0', (date) => date.getUTCMonth() + 1],
  d: [2, '0', (date) => date.getUTCDate()],
  e: [2, ' ', (date) => date.getUTCDate()],
  j: [3, '0', dayOfYear],
  w: [1, '0', (date) => date.getUTCDay()],
  u: [1, '0', (date) => daysSinceMonday(date) + 1],
  U: [2, '0', (date) => Math.floor((dayOfYear(date) + 6 - date.getUTCDay()) / 7)],
  W: [2, '0', (date) => Math.floor((dayOfYear(date) + 6 - daysSinceMonday(date)) / 7)],
  G: [4, '0', (date) => thursdayOf(date).getUTCFullYear()],
  g: [2, '0', (date) => thursdayOf(date).getUTCFullYear() % 100],
  V: [2, '0', (date) => Math.ceil(dayOfYear(thursdayOf(date)) / 7)],
  H: [2, '0', (date) => date.getUTCHours()],
  k: [2, ' ', (date) => date.getUTCHours()],
  I: [2, '0', hourOf12],
  l: [2, ' ', hourOf12],
  M: [2, '0', (date) => date.getUTCMinutes()],
  S: [2, '0', (date) => date.getUTCSeconds()],
  s: [1, '0', (date) => date.getTime() / 1000],
}

const SHORTHANDS: Record<string, string> = {
  h: '%b',
  D: '%m/%d/%y',
  x: '%m/%d/%y',
  F: '%Y-%m-%d',
  v: '%e-%b-%Y',
  R: '%H:%M',
  T: '%H:%M:%S',
  X: '%H:%M:%S',
  r: '%I:%M:%S %p',
  c: '%a %b %e %H:%M:%S %Y',
  t: '\t',
  n: '\n',
}

/** Plain text, or a specifier such as `Y`, `.3f` or `:z` with its padding flag. */
export type Item = string | { name: string; flag: string }

export function itemsOf(format: string): Item[] {
  const pieces = format.matchAll(/%([-_0]?)(\.?[369]f|\.f|:{1,3}z|#z|.?)|[^%]+/gsu)
  return [...pieces].flatMap(([whole, flag = '', name]): Item[] => {
    if (name === undefined) return [whole]
    if (name === '%') return ['%']
    const shorthand = lookUp(SHORTHANDS, name)
    if (shorthand) return itemsOf(shorthand)
    if (lookUp(NUMERIC, name) || /^([aAbBpPZ+]|.*[fz])$/.test(name)) return [{ name, flag }]
    throw new Failure({ code: 'invalid-date-format', message: `unknown specifier "${whole}" in the date format` })
  })
}
