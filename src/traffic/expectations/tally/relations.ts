// The ways in which the values at a place may follow from a request, each as one bit of a claim's standing.
import { isJsonNumberText, type Json, JsonNumber } from '../../../core/json/json.ts'
import { compareText } from '../../../core/text/text.ts'
import type { Asked } from './asked.ts'
import { isIsoTime, type Reading } from './reading.ts'

export const RELATION = { equals: 1, lists: 2, differs: 4, atLeast: 8, atMost: 16, mentions: 32 } as const

export const ORDER = { ascending: 1, descending: 2 } as const

/** A parameter may be repeated, or have its values between commas. */
export const valuesOf = ({ texts }: Asked): string[] =>
  texts.some((text) => text.includes(',')) ? [...texts, ...texts.flatMap((text) => text.split(','))] : texts

export function isSame(value: Json, text: string): boolean {
  if (typeof value === 'string') return value === text
  if (value instanceof JsonNumber)
    return value.text === text || (isJsonNumberText(text) && value.compare(new JsonNumber(text)) === 0)
  return typeof value === 'boolean' && String(value) === text
}

/** As an assert would compare a value with a bound. NaN where it would not. */
function compareWith(value: Json, bound: string): number {
  if (value instanceof JsonNumber) return isJsonNumberText(bound) ? value.value - Number(bound) : Number.NaN
  return isIsoTime(value) && isIsoTime(bound) ? compareText(value, bound) : Number.NaN
}

/** Whether a text, or any text inside an object or a list, holds a word in any case. */
function mentions(value: Json, word: string): boolean {
  if (typeof value === 'string') return value.toLowerCase().includes(word)
  if (!(value instanceof Map || Array.isArray(value))) return false
  for (const inner of value.values()) if (mentions(inner, word)) return true
  return false
}

/** The members by which a filter may name an object in a list, as `labels=bug` does. */
export const NAMING_KEYS = ['name', 'slug', 'login', 'username', 'key', 'code', 'id']

const namesOf = (item: Json): Json[] => (item instanceof Map ? NAMING_KEYS.map((key) => item.get(key) ?? null) : [item])

/** The relations that a parameter has to a place in every row of one answer. */
export function relationsAt(reading: Reading, id: number, asked: Asked): number {
  const column = reading.columns.get(id)
  if (!column || reading.levelAt(id) === 0) return 0
  const texts = valuesOf(asked)
  const [first = ''] = texts
  const always = (relation: number, holds: (value: Json) => boolean): number =>
    column.values.every(holds) ? relation : 0
  const isAsked = (value: Json): boolean => texts.some((text) => isSame(value, text))
  const equals = always(RELATION.equals, isAsked)
  switch (asked.role) {
    case 'filter':
      return (
        equals |
        always(RELATION.lists, (value) => Array.isArray(value) && value.flatMap(namesOf).some(isAsked)) |
        always(RELATION.mentions, (value) => typeof value === 'string' && mentions(value, first.toLowerCase()))
      )
    case 'not':
      return equals | always(RELATION.differs, (value) => !isAsked(value))
    case 'least':
      return equals | always(RELATION.atLeast, (value) => compareWith(value, first) >= 0)
    case 'most':
      return equals | always(RELATION.atMost, (value) => compareWith(value, first) <= 0)
    case 'search':
      return equals | always(RELATION.mentions, (value) => mentions(value, first.toLowerCase()))
    default:
      return equals
  }
}

/** The most items that a request asks for. Where it gives a start and an end, that is the span between them. */
export function limitIn(asked: readonly Asked[]): number | undefined {
  const numberOf = (each: Asked | undefined): number =>
    /^\d+$/.test(each?.texts[0] ?? '') ? Number(each?.texts[0]) : 0
  const isNamed = (word: RegExp) => (each: Asked) => word.test(each.argument.place.name)
  const limit = asked.find((each) => each.role === 'limit' && numberOf(each) > 0)
  if (!limit) return undefined
  return numberOf(limit) - (isNamed(/end$/i)(limit) ? numberOf(asked.find(isNamed(/start$/i))) : 0)
}

/** Texts of digits would be compared as texts, which is not their order. */
function compareItems(a: Json, b: Json): number {
  if (a instanceof JsonNumber && b instanceof JsonNumber) return a.value - b.value
  const areTexts = typeof a === 'string' && typeof b === 'string' && !isJsonNumberText(a)
  return areTexts ? compareText(a, b) : Number.NaN
}

/** The orders that values are in: both, if they are all the same. A null may stand anywhere. */
export function ordersOf(values: readonly Json[]): number {
  let orders: number = ORDER.ascending | ORDER.descending
  let previous: Json = null
  for (const value of values) {
    if (value === null) continue
    const step = previous === null ? 0 : compareItems(previous, value)
    if (!(step <= 0)) orders &= ~ORDER.ascending
    if (!(step >= 0)) orders &= ~ORDER.descending
    if (orders === 0) break
    previous = value
  }
  return orders
}
