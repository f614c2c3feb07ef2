import { afterEach, describe, expect, test, vi } from 'vitest'
import { Message } from '../../core/message/message.ts'
import { Random } from '../../core/random.ts'
import { Source } from '../../core/source/source.ts'
import { renderTemplate } from '../../expr/evaluate.ts'
import { parseHurl } from '../../hurl/parse.ts'
import { OperationHistory } from '../history/history.ts'
import { timesIn } from './places.ts'
import { withPresentTimes } from './present.ts'
import { HOUR, MINUTE, SECOND } from './spelling.ts'

const DAY = 24 * HOUR
const START = Date.parse('2025-03-14T09:26:53.589Z')
const LATER = Date.parse('2026-07-28T15:47:21.318Z')
afterEach(() => vi.useRealTimers())

const iso = (ms: number, zoneHours = 0): string => new Date(ms + zoneHours * HOUR).toISOString()
const digits = (text: string): string => text.replace(/\D/g, '')

/** What a case sends at LATER, where traffic sent each of these texts at its time. It is made from the last. */
function sentLater(traffic: [now: number, text: string][]): string {
  let history = new OperationHistory()
  const samples = traffic.map(([time, text]) => ({
    time,
    request: new Message({ method: 'GET', target: `/a?at=${encodeURIComponent(text)}` }),
  }))
  for (const { request, time } of samples) for (const sent of timesIn(request, time)) history.addTime(sent, time)
  history = OperationHistory.restore(JSON.parse(JSON.stringify(history)))
  const last = samples.at(-1)
  const { request, variables } = withPresentTimes(last.request, last, history.clocks)
  vi.useFakeTimers({ now: LATER })
  const values = variables.map((setting) => {
    const [entry] = parseHurl(new Source('', `GET http://localhost\nX: ${setting.replace(/^\w+=/, '')}\n`)).entries
    return renderTemplate(entry.request.headers[0].value, { variables: new Map() })
  })
  return request.query[0][1].replace(/__bothways_\w+?_7f3a__/g, () => values.shift())
}

/** Forty requests, each noted a little after its client read the clock. */
const traffic = (spell: (ms: number, index: number) => string, gap: number): [number, string][] =>
  Array.from({ length: 40 }, (_, index) => [START + index * gap + (index % 7), spell(START + index * gap, index)])

const SPELLINGS: Record<string, (ms: number) => string> = {
  seconds: (ms) => `${Math.floor(ms / SECOND)}`,
  'seconds with a fraction': (ms) => (ms / SECOND).toFixed(3),
  'seconds with six decimals': (ms) => `${(ms / SECOND).toFixed(3)}000`,
  milliseconds: (ms) => `${ms}`,
  microseconds: (ms) => `${ms}000`,
  nanoseconds: (ms) => `${ms}000000`,
  'ISO 8601': (ms) => iso(ms),
  'whole seconds': (ms) => `${iso(ms).slice(0, 19)}Z`,
  'seven decimals': (ms) => `${iso(ms).slice(0, 23)}0000Z`,
  'nine decimals': (ms) => `${iso(ms).slice(0, 23)}000000Z`,
  'an offset': (ms) => `${iso(ms, 5.5).slice(0, 19)}+05:30`,
  'an offset without a colon': (ms) => `${iso(ms, -8).slice(0, 23)}-0800`,
  'no offset': (ms) => iso(ms).slice(0, 19),
  minutes: (ms) => `${iso(ms).slice(0, 16)}Z`,
  basic: (ms) => `${iso(ms).slice(0, 19).replace(/[-:]/g, '')}Z`,
  'an HTTP date': (ms) => new Date(ms).toUTCString(),
  'a local time with a space': (ms) => iso(ms, 8).slice(0, 19).replace('T', ' '),
  'a local time in digits': (ms) => digits(iso(ms, -3).slice(0, 19)),
  'digits with milliseconds': (ms) => digits(iso(ms, 9)),
  'day first': (ms) => iso(ms, 1).replace(/(\d+)-(\d+)-(\d+)T(.{8}).*/, '$3.$2.$1 $4'),
  'inside a filter': (ms) => `created gt ${iso(ms)} and shelf eq 20250001`,
  '.NET': (ms) => `/Date(${ms})/`,
}

describe.each(Object.entries(SPELLINGS))('%s', (_, spell) => {
  test.each([
    ['in a burst', 11],
    ['over hours', 7 * MINUTE + 13],
  ])('stays the present, or an hour before it, %s', (_, gap) => {
    expect(sentLater(traffic(spell, gap))).toBe(spell(LATER))
    expect(sentLater(traffic((ms) => spell(ms - HOUR), gap))).toBe(spell(LATER - HOUR))
  })

  test('stays fixed where it was near the present only once', () => {
    const end = START + 39 * HOUR
    expect(sentLater(traffic(() => spell(end), HOUR))).toBe(spell(end))
    const random = new Random('past')
    const various = (ms: number, index: number): string => spell(index === 39 ? ms : ms - random.integer(0, 9 * DAY))
    expect(sentLater(traffic(various, HOUR))).toBe(spell(end))
  })
})

const date = (ms: number, zoneHours = 0): string => iso(ms, zoneHours).slice(0, 10)

test.each<[string, (ms: number) => string, number]>([
  ['today, within one day', (ms) => date(ms), MINUTE],
  ['today, over days', (ms) => date(ms), 5 * HOUR],
  ['today in digits', (ms) => digits(date(ms)), MINUTE],
  ['today in another zone', (ms) => date(ms, 10), 5 * HOUR],
  ['a week ago', (ms) => date(ms - 7 * DAY), 5 * HOUR],
  ['the start of the day', (ms) => `${date(ms)}T00:00:00.000Z`, 5 * HOUR],
  ['the start of the hour', (ms) => `${iso(ms, 2).slice(0, 13)}:00:00+02:00`, 17 * MINUTE],
  ['an odd distance', (ms) => iso(ms - 37 * MINUTE - 20 * SECOND), 41],
  ['thirty days ahead', (ms) => `${ms + 30 * DAY}`, 41],
  ['a range', (ms) => `${iso(ms - DAY)}..${iso(ms)}`, MINUTE + 1],
])('%s follows the clock', (_, spell, gap) => {
  expect(sentLater(traffic(spell, gap))).toBe(spell(LATER))
})

test('each of several distances in one place is kept', () => {
  const spell = (ms: number, index: number): string => iso(ms - [7 * DAY, DAY, HOUR][index % 3])
  expect(sentLater(traffic(spell, 1001))).toBe(iso(LATER - 7 * DAY))
})

test.each<[string, (ms: number, index: number) => string, number]>([
  ['one reading of the clock, sent again and again', () => `${START}`, 11],
  ['a date that traffic comes up to', () => date(START + 39 * 5 * HOUR), 5 * HOUR],
  ['today among other dates', (ms, index) => date(ms - (3 - (index % 4)) * DAY), 11],
  ['yesterday and then today', (ms, index) => date(ms - (index < 20 ? DAY : 0)), 11],
  ['yesterday, within one day', (ms) => date(ms - DAY), MINUTE],
  ['a series of old times', (_, index) => `${1700000000 + index}`, 11],
  ['an id that looks like a time', (_, index) => `${1234567890123456789n + BigInt(index)}`, SECOND],
])('%s stays fixed', (_, spell, gap) => {
  const sent = traffic(spell, gap)
  expect(sentLater(sent)).toBe(sent.at(-1)[1])
})

test('a lone request keeps the present only if it had it to the second', () => {
  expect(sentLater([[START, `${START - 200}`]])).toBe(`${LATER}`)
  for (const text of [`${START - 10 * MINUTE}`, date(START)]) expect(sentLater([[START, text]])).toBe(text)
})
