import { afterEach, expect, test, vi } from 'vitest'
import { JsonNumber, scalarText } from '../../core/json/json.ts'
import { countedFromNow } from './lifetimes.ts'
import { readTime, storedTime } from './times.ts'

afterEach(() => vi.useRealTimers())

test.each([
  [new JsonNumber('1700000000'), '1893459600'],
  [new JsonNumber('1700000000123'), '1893459600000'],
  ['1700000000.25', '1893459600.00'],
  ['2023-11-14T22:13:20.123Z', '2030-01-01T01:00:00.000Z'],
  ['2023-11-14 22:13:20+02:00', '2030-01-01 03:00:00+02:00'],
  ['Tue, 14 Nov 2023 22:13:20 GMT', 'Tue, 01 Jan 2030 01:00:00 GMT'],
])('a time in the form of %s is an hour after the replay', (recorded, expected) => {
  vi.useFakeTimers({ now: Date.parse('2030-01-01T00:00:00Z') })
  const replayed = countedFromNow(readTime(recorded).rewrite(storedTime(3600)))
  expect(scalarText(replayed)).toBe(expected)
  expect(typeof replayed).toBe(typeof recorded)
})

test.each([30, 90, 150, 3600, 5400, 86_400, 1_209_600])(
  'a tick of the clock does not change a lifetime of %i s',
  (s) => {
    expect(storedTime(s - 1)).toBe(storedTime(s))
    expect(storedTime(s + 1)).toBe(storedTime(s))
  },
)

test.each(['Thu, 01 Jan 1970 00:00:00 GMT', 'Thu, 01 Jan 2009 00:00:00 GMT', '2026-03-01T10:00:00Z'])(
  'the real time %s is not taken for a stored one',
  (time) => {
    expect(countedFromNow(time)).toBeUndefined()
  },
)
