// A list is in the order that the request asks for, or in the one that it always had.
import { JsonNumber } from '../../../../core/json/json.ts'
import { type Asked, orderOf } from '../asked.ts'
import { fitOf } from '../names.ts'
import { type Column, isIsoTime } from '../reading.ts'
import { ORDER, ordersOf } from '../relations.ts'
import { keyFor } from '../survivors.ts'
import { orderedLists } from './lists.ts'
import { answersText, exampleIn, type Learnt, learnt, type Scene } from './scene.ts'
import type { Speller } from './speller.ts'

/** How many different items must have been in order: by a field that the request names, and by any other. */
const LEAST = { named: { items: 5, answers: 1 }, unnamed: { items: 20, answers: 10 } }

const isOneWay = (orders: number): boolean => orders === ORDER.ascending || orders === ORDER.descending

export function sorted(scene: Scene): Learnt[] {
  const { tally, asked, reading } = scene
  return orderedLists(reading).flatMap((rows) => {
    const survivors = tally.orders.get(keyFor(orderOf(asked), rows.place.id))
    if (!survivors) return []
    const orderAt = ({ place, values }: Column): number => (survivors.claims.get(place.id) ?? 0) & ordersOf(values)
    const inOrder = rows.columns.filter((column) => isOneWay(orderAt(column)))
    const isNamed = namedKey(asked, rows.columns) !== undefined
    const key = isNamed ? namedKey(asked, inOrder) : likelyKey(inOrder, orderAt)
    const least = isNamed ? LEAST.named : LEAST.unnamed
    if (!key || survivors.evidence.size < least.items || survivors.answers < least.answers) return []
    const evidence = `sorted so in all ${answersText(survivors.answers)} to such a request`
    return learnt(`sorted ${key.place.id}`, assertOf(scene.speller, key, orderAt(key)), evidence)
  })
}

/** How many items come before those that a request asks for, at the least. A service may cap the size of a page. */
function skippedBy(asked: readonly Asked[], length: number): number {
  const page = asked.find(({ role }) => role === 'page')
  const number = Number(page?.texts[0] ?? 0)
  return /page(?!.*offset)/i.test(page?.argument.place.name ?? '') ? (number - 1) * length : number
}

/** Where whole ids rise through a list, a later page cannot have one of the lowest, whatever the data. */
export function pastEarlierPages({ tally, asked, reading, speller }: Scene): Learnt[] {
  if (asked.some(({ role }) => role === 'sort')) return []
  return orderedLists(reading).flatMap((rows) => {
    const survivors = tally.orders.get(keyFor(orderOf(asked), rows.place.id))
    const id = rows.columns.find(({ place }) => place.parent === rows.place && place.name === 'id')
    if (!id || survivors?.claims.get(id.place.id) !== ORDER.ascending) return []
    const skipped = skippedBy(asked, rows.values.length)
    const holdsHere = id.values.every((value) => value instanceof JsonNumber && value.value >= skipped)
    const wouldTell = skipped > (id.place.facts.sizes?.low ?? skipped)
    if (!holdsHere || !wouldTell || survivors.evidence.size < LEAST.unnamed.items) return []
    const assert = speller.none(rows.place, speller.conditions.compare(speller.at(id.place), '<', String(skipped)))
    const evidence = `ids rose in all ${answersText(survivors.answers)}, so a later page has none of the lowest`
    return learnt(`paged ${id.place.id}`, assert, evidence)
  })
}

/** Hurl cannot compare each item with the next, but it can say that all lie between the first and the last. */
function assertOf(speller: Speller, key: Column, order: number): string | undefined {
  const { conditions } = speller
  const example = exampleIn(key)
  if (speller.isTextual && typeof example === 'string' && !isIsoTime(example)) return undefined
  const at = (index?: number): string =>
    isIsoTime(example) ? conditions.time(speller.at(key.place, index)) : speller.at(key.place, index)
  const [before, after] = order === ORDER.ascending ? (['<', '>'] as const) : (['>', '<'] as const)
  const violation = conditions.or(conditions.compare(at(), before, at(0)), conditions.compare(at(), after, at(-1)))
  return speller.none(key.place.scope, violation)
}

/** The first key of `-price,name` or `price desc`. */
const firstKeyIn = ({ role, texts }: Asked): string => (role === 'sort' ? (texts[0]?.split(',')[0] ?? '') : '')

const namedKey = (asked: readonly Asked[], columns: readonly Column[]): Column | undefined =>
  columns
    .filter(({ place }) => asked.some((each) => fitOf(firstKeyIn(each), place.steps) === 3))
    .sort((a, b) => a.place.steps.length - b.place.steps.length)[0]

/** Rising ids are only the order in which things were stored. Of several keys, all but the id may agree with it by chance. */
function likelyKey(inOrder: readonly Column[], orderAt: (column: Column) => number): Column | undefined {
  const id = inOrder.find(({ place }) => /^[_@]?id$/.test(place.steps.at(-1) ?? ''))
  if (id && orderAt(id) === ORDER.ascending) return undefined
  const others = inOrder.filter((column) => column !== id)
  const [only] = others.length === 0 ? [id] : others
  const example = only && exampleIn(only)
  return others.length <= 1 && (example instanceof JsonNumber || isIsoTime(example)) ? only : undefined
}
