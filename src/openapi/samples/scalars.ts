import { JsonNumber } from '../../core/json/json.ts'
import type { Random } from '../../core/random.ts'
import { lookUp } from '../../core/text/words.ts'
import { FAKERS, fakeFor } from '../../expr/builtins/fake.ts'
import type { Node } from '../document.ts'
import { textMatching } from './pattern.ts'

const FORMATS: Record<string, (random: Random) => string> = {
  'date-time': FAKERS.dateTime,
  date: FAKERS.date,
  time: (random) => FAKERS.dateTime(random).slice(11),
  duration: () => 'PT30M',
  email: FAKERS.email,
  hostname: FAKERS.hostname,
  ipv4: FAKERS.ipv4,
  ipv6: FAKERS.ipv6,
  uri: FAKERS.url,
  url: FAKERS.url,
  'uri-reference': FAKERS.url,
  'uri-template': FAKERS.url,
  uuid: FAKERS.uuid,
  'json-pointer': () => '/items/0',
  'relative-json-pointer': () => '0/items',
  byte: (random) => Buffer.from(FAKERS.word(random)).toString('base64'),
  'phone-number': FAKERS.phone,
  'date-time-rfc-2822': (random) => new Date(FAKERS.dateTime(random)).toUTCString(),
}

const numberIn = (rules: Node, keyword: string): number | undefined =>
  typeof rules[keyword] === 'number' ? rules[keyword] : undefined

export function sampleString(rules: Node, name: string, random: Random): string {
  const min = numberIn(rules, 'minLength') ?? 0
  const max = numberIn(rules, 'maxLength') ?? Number.POSITIVE_INFINITY
  const formatted = lookUp(FORMATS, String(rules.format))?.(random)
  const plausible = formatted ?? fakeFor(name, random).padEnd(min, 'x').slice(0, max)
  if (typeof rules.pattern !== 'string') return plausible
  const { pattern } = rules
  const fits = (text: string | undefined): text is string =>
    text !== undefined && text.length >= min && text.length <= max
  if (formatted && new RegExp(pattern).test(formatted)) return formatted
  const lengths = [6, min, 1, 0, min - 1, min - 2, Math.ceil(min / 2)]
  return lengths.map((length) => textMatching(pattern, random, length)).find(fits) ?? plausible
}

export function sampleNumber(rules: Node, isInteger: boolean, random: Random): JsonNumber {
  const step = numberIn(rules, 'multipleOf') ?? (isInteger ? 1 : 0.25)
  const min = numberIn(rules, 'exclusiveMinimum') ?? numberIn(rules, 'minimum')
  const max = numberIn(rules, 'exclusiveMaximum') ?? numberIn(rules, 'maximum')
  const isSet = (keyword: string): boolean => rules[keyword] !== undefined && rules[keyword] !== false
  const minSteps = min === undefined ? Number.NEGATIVE_INFINITY : min / step
  const maxSteps = max === undefined ? Number.POSITIVE_INFINITY : max / step
  const lowest = isSet('exclusiveMinimum') ? Math.floor(minSteps) + 1 : Math.ceil(minSteps)
  const highest = isSet('exclusiveMaximum') ? Math.ceil(maxSteps) - 1 : Math.floor(maxSteps)
  if (lowest > highest) return JsonNumber.of(((min ?? 0) + (max ?? 0)) / 2)
  // Small positive numbers look most natural, where the bounds allow them.
  const from = Math.max(lowest, Math.min(1, highest))
  return JsonNumber.of(Number((random.integer(from, Math.min(highest, from + 99)) * step).toPrecision(15)))
}
