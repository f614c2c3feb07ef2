const UNITS: [Intl.RelativeTimeFormatUnit, milliseconds: number][] = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
]

const relative = new Intl.RelativeTimeFormat('en', { numeric: 'auto' })

export function fromNow(time: string): string {
  const distance = Date.parse(time) - Date.now()
  const [unit, size = 1] = UNITS.find(([, each]) => Math.abs(distance) >= each) ?? []
  if (unit) return relative.format(Math.round(distance / size), unit)
  return distance > 1000 ? 'within a minute' : 'just now'
}

export const clockOf = (time: string): string => new Date(time).toLocaleTimeString('en-GB')

export const valueIn = (event: Event): string => (event.currentTarget as HTMLInputElement).value
