import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { DURATION_UNITS } from '../../core/duration.ts'
import { Instant } from './instant.ts'
import { DAY, utcDay } from './specifiers.ts'

interface Offset {
  months: number
  milliseconds: number
}

const LENGTHS: Record<string, number> = { ...DURATION_UNITS, d: DAY, w: 7 * DAY }
const MONTHS: Record<string, number> = { mo: 1, y: 12 }

/** Reads `3d`, `-90m` or `+1y`. */
export function parseOffset(text: string): Offset {
  const [, count, unit = ''] = /^([+-]?\d{1,9}) ?(ms|s|m|h|d|w|mo|y)$/.exec(text) ?? []
  if (count !== undefined)
    return { months: Number(count) * (MONTHS[unit] ?? 0), milliseconds: Number(count) * (LENGTHS[unit] ?? 0) }
  const hint = 'write a number and one of ms, s, m, h, d, w, mo and y, as in "-3d"'
  throw new Failure({ code: 'invalid-offset', message: `"${text}" is not a length of time`, hint })
}

/** A month after 31 January is the last of February. */
export function addOffset(instant: Instant, { months, milliseconds }: Offset): Instant {
  const { date } = instant
  const year = date.getUTCFullYear()
  const month = date.getUTCMonth()
  const day = date.getUTCDate()
  const shift =
    Math.min(utcDay(year, month + months, day), utcDay(year, month + months + 1, 0)) -
    utcDay(year, month, day) +
    milliseconds
  if (Number.isNaN(new Date(date.getTime() + shift).getTime()))
    throw new Failure({ code: 'invalid-offset', message: 'the date is out of range' })
  return new Instant(instant.nanoseconds + Instant.ofMilliseconds(shift).nanoseconds)
}
