import { escapeRegExp } from '../../core/text/text.ts'
import { Instant, SECOND } from './instant.ts'
import { DAY, type Item, itemsOf, MONTHS, NUMERIC, utcDay, WEEKDAYS } from './specifiers.ts'

/** What was read, by specifier: those of NUMERIC, and `f` (nanoseconds), `p` (0 or 12) and `z` (seconds east). */
type Fields = Partial<Record<string, number>>

/** The parts of a format become regular expressions, whose size is limited. */
const LONGEST_FORMAT = 2000
const SAME_FIELD: Record<string, string> = { e: 'd', k: 'H', l: 'I' }

/** strptime, in the dialect of Rust's chrono. Without an offset the text is in UTC; without a time, at midnight. */
export function parseDate(text: string, format: string): Instant | undefined {
  if (format.length > LONGEST_FORMAT) return undefined
  const fields: Fields = {}
  let rest = text
  for (const item of itemsOf(format).flatMap(spellOutRfc3339)) {
    const [pattern, store] = typeof item === 'string' ? [literalPattern(item)] : readerOf(item.name)
    const match = new RegExp(`^(?:${pattern})`, typeof item === 'string' ? '' : 'i').exec(rest)
    if (!match) return undefined
    Object.assign(fields, store?.(match))
    rest = rest.slice(match[0].length)
  }
  return rest === '' ? assemble(fields) : undefined
}

export const isRfc3339 = (text: string): boolean =>
  /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/i.test(text) && parseDate(text, '%+') !== undefined

const spellOutRfc3339 = (item: Item): Item[] =>
  typeof item !== 'string' && item.name === '+' ? [...itemsOf('%F'), item, ...itemsOf('%T%.f %:z')] : [item]

const literalPattern = (text: string): string => escapeRegExp(text).replace(/\s+/g, '\\s*')

/** The text that a specifier matches, and what the match says. */
type FieldReader = [pattern: string, store?: (match: RegExpExecArray) => Fields]

function readerOf(name: string): FieldReader {
  if (name === 's') return ['\\s*-?\\d{1,12}', ([digits]) => ({ s: Number(digits) })]
  const width = NUMERIC[name]?.[0]
  if (width) return numberReader(name, width)
  if (name === '+') return ['[T ]']
  if (name === 'Z') return ['\\S*']
  if (name.endsWith('f')) return fractionReader(name)
  if (name.endsWith('z')) return offsetReader(name)
  if (/p/i.test(name)) return ['[ap]m', ([half]) => ({ p: /p/i.test(half) ? 12 : 0 })]
  const takesWholeWord = name === 'A' || name === 'B'
  return /a/i.test(name) ? wordReader(WEEKDAYS, 'w', 0, takesWholeWord) : wordReader(MONTHS, 'm', 1, takesWholeWord)
}

function numberReader(name: string, width: number): FieldReader {
  const signed = name === 'Y' ? '[+-]\\d{1,6}|' : ''
  return [`\\s*(?:${signed}\\d{1,${width}})`, ([digits]) => ({ [SAME_FIELD[name] ?? name]: Number(digits) })]
}

function fractionReader(name: string): FieldReader {
  if (name === 'f') return ['\\d{1,9}', ([digits]) => ({ f: Number(digits) })]
  const pattern = name.startsWith('.') ? '(?:\\.(\\d+))?' : `(\\d{${name[0]}})`
  return [pattern, ([, digits = '']) => ({ f: Number(digits.slice(0, 9).padEnd(9, '0')) })]
}

function offsetReader(name: string): FieldReader {
  const pattern = `\\s*(?:UTC|Z|([+-])([01]\\d|2[0-3])(?::?([0-5]\\d))${name === '#z' ? '?' : ''})`
  const store = ([, sign, hours = '0', minutes = '0']: RegExpExecArray): Fields => {
    const seconds = Number(hours) * 3600 + Number(minutes) * 60
    return { z: sign === '-' ? -seconds : seconds }
  }
  return [pattern, store]
}

/** `first` is the number of the first of the words. */
function wordReader(words: readonly string[], field: string, first: number, takesWholeWord: boolean): FieldReader {
  const shorten = (word: string): string => word.slice(0, 3).toLowerCase()
  const short = words.map(shorten)
  const pattern = (takesWholeWord ? [...words, ...short] : short).join('|')
  return [pattern, ([word]) => ({ [field]: short.indexOf(shorten(word)) + first })]
}

function assemble(fields: Fields): Instant | undefined {
  const { s, f = 0, z = 0, I, p, M = 0, S = 0 } = fields
  if (s !== undefined) return new Instant(BigInt(s) * SECOND + BigInt(f))
  const date = new Date(dayOf(fields))
  const hour = fields.H ?? (I === undefined ? 0 : (I % 12) + (p ?? Number.NaN))
  // Reading the date back refuses 31 February, and a weekday that does not fit.
  const agrees = [...'YymdjwuV'].every(
    (name) => fields[name] === undefined || fields[name] === NUMERIC[name]?.[2](date),
  )
  if (Number.isNaN(date.getTime()) || !agrees || !(hour < 24 && M < 60 && S <= 60 && (I ?? 1) <= 12)) return undefined
  return new Instant(BigInt(date.getTime() / 1000 + hour * 3600 + M * 60 + S - z) * SECOND + BigInt(f))
}

function dayOf({ Y, C, y, m, d, j, G, V, u, w }: Fields): number {
  const year = Y ?? (y === undefined ? Number.NaN : (C ?? (y < 70 ? 20 : 19)) * 100 + y)
  if (m !== undefined && d !== undefined) return utcDay(year, m - 1, d)
  if (j !== undefined) return utcDay(year, 0, j)
  const weekday = u ?? (w === 0 ? 7 : w)
  if (G === undefined || V === undefined || weekday === undefined) return Number.NaN
  const inFirstWeek = new Date(utcDay(G, 0, 4))
  return inFirstWeek.getTime() + ((V - 1) * 7 + weekday - (inFirstWeek.getUTCDay() || 7)) * DAY
}
