import type { Instant } from './instant.ts'
import { itemsOf, MONTHS, NUMERIC, WEEKDAYS } from './specifiers.ts'

const ZONES: Record<string, string> = {
  Z: 'UTC',
  z: '+0000',
  '#z': '+0000',
  ':z': '+00:00',
  '::z': '+00:00:00',
  ':::z': '+00',
}
const PADDINGS: Record<string, string> = { '-': '', _: ' ', 0: '0' }

/** strftime, in the dialect of Rust's chrono. Always in UTC. */
export function formatDate(instant: Instant, format: string): string {
  return itemsOf(format)
    .map((item) => (typeof item === 'string' ? item : formatField(instant, item.name, item.flag)))
    .join('')
}

function formatField(instant: Instant, name: string, flag: string): string {
  const numeric = NUMERIC[name]
  if (numeric) {
    const [width, padding, read] = numeric
    return String(read(instant.date)).padStart(width, PADDINGS[flag] ?? padding)
  }
  if (name === '+') return formatDate(instant, '%FT%T%.f%:z')
  if (name.endsWith('f')) return formatFraction(instant.fraction, name)
  return ZONES[name] ?? formatWord(instant.date, name)
}

/** The half of the day, the weekday or the month. */
function formatWord(date: Date, name: string): string {
  const half = date.getUTCHours() < 12 ? 'AM' : 'PM'
  if (name === 'p') return half
  if (name === 'P') return half.toLowerCase()
  const word = (/a/i.test(name) ? WEEKDAYS[date.getUTCDay()] : MONTHS[date.getUTCMonth()]) ?? ''
  return name === 'a' || name === 'b' ? word.slice(0, 3) : word
}

function formatFraction(nanoseconds: number, name: string): string {
  const digits = String(nanoseconds).padStart(9, '0')
  if (name === '.f') return nanoseconds === 0 ? '' : `.${digits.replace(/(000)+$/, '')}`
  return (name.startsWith('.') ? '.' : '') + digits.slice(0, Number(/\d/.exec(name)?.[0] ?? 9))
}
