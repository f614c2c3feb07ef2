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
  const { date } = instant
  const field = (name: string, flag: string): string => {
    const numeric = NUMERIC[name]
    if (numeric) return String(numeric[2](date)).padStart(numeric[0], PADDINGS[flag] ?? numeric[1])
    if (name === '+') return formatDate(instant, '%FT%T%.f%:z')
    if (name.endsWith('f')) return formatFraction(instant.fraction, name)
    if (name === 'p' || name === 'P')
      return (name === 'p' ? ['AM', 'PM'] : ['am', 'pm'])[date.getUTCHours() < 12 ? 0 : 1] as string
    const word = (/a/i.test(name) ? WEEKDAYS[date.getUTCDay()] : MONTHS[date.getUTCMonth()]) as string
    return ZONES[name] ?? (name === 'a' || name === 'b' ? word.slice(0, 3) : word)
  }
  return itemsOf(format)
    .map((item) => (typeof item === 'string' ? item : field(item.name, item.flag)))
    .join('')
}

function formatFraction(nanoseconds: number, name: string): string {
  const digits = String(nanoseconds).padStart(9, '0')
  if (name === '.f') return nanoseconds === 0 ? '' : `.${digits.replace(/(000)+$/, '')}`
  return (name.startsWith('.') ? '.' : '') + digits.slice(0, Number(/\d/.exec(name)?.[0] ?? 9))
}
