// Within something that the flow made and filled, a search picks and orders the same items on any instance.
import { scalarText } from '../../../../core/json/json.ts'
import { wordsOf } from '../../../../core/text/words.ts'
import { valuesIn } from '../../../../formats/values.ts'
import { isTime } from '../../../values.ts'
import { type Condition, fieldEquals, hasAtMost, lacksItem } from '../../answer/asserts.ts'
import { type Field, isNested } from '../../answer/scopes.ts'
import { type Exchange, type Learnt, learnt } from '../exchange.ts'
import type { OwnItem } from '../items.ts'
import { filtersOf } from '../paging.ts'
import { isTelling, isVariable } from '../sent.ts'
import type { Thing } from '../thing.ts'
import type { Things } from '../things.ts'
import { isWhollyOwn, type Listing } from './lists.ts'

const MOST_LEFT_OUT = 2
const SORT = /^(sort|order|ordering|orderby)\b/

export function selection(exchange: Exchange, listing: Listing, things: Things): Learnt[] {
  if (exchange.changes || isNested(listing.list) || !isWhollyOwn(listing) || !things.isWithinOwn(exchange)) return []
  if (!listing.own.every(({ thing }) => things.isWithinOwn(thing.firstWrite))) return []
  // What a time picks depends on how fast the case runs.
  const asksByTime = valuesIn(exchange.request).some(
    ([value, { part }]) =>
      part !== 'header' && (isTime(scalarText(value)) || /\d{4}-\d\d-\d\d|\b1\d{9}/.test(scalarText(value))),
  )
  return asksByTime
    ? []
    : [...leftOut(exchange, listing, things), ...inOrder(exchange, listing), ...lastPage(exchange, listing, things)]
}

/** All that the flow wrote in the same way and to the same place. */
const siblingsOf = ([item]: readonly OwnItem[], things: Things): Thing[] =>
  things.living.filter(({ firstWrite }) => firstWrite.title === item?.thing.firstWrite.title)

/** Whatever the order is, the last page has no more than what the full pages leave over. */
function lastPage({ body }: Exchange, { list, own, page }: Listing, things: Things): Learnt[] {
  const isRest = page.isLater && page.limit !== undefined && siblingsOf(own, things).length % page.limit === own.length
  const sources = own.flatMap((item) => item.sources)
  return body && isRest
    ? learnt(hasAtMost(body, list, own.length), 'this is the last page of what the flow wrote', ...sources)
    : []
}

/** The filter need not be understood: what it passed over is to stay out. */
function leftOut(exchange: Exchange, { list, own, page }: Listing, things: Things): Learnt[] {
  const { body } = exchange
  if (!body || page.isCut || !filtersOf(exchange).some(({ part }) => part !== 'path')) return []
  const shown = new Set(own.map(({ thing }) => thing))
  const writes = new Set(own.flatMap(({ thing }) => [thing.firstWrite, thing.lastWrite]))
  const siblings = siblingsOf(own, things)
  // What was written after all that is shown may only have been too new for an index.
  const latest = siblings.findLastIndex((thing) => writes.has(thing.firstWrite))
  const isSettled = (thing: Thing): boolean => thing.lastWrite === thing.firstWrite || writes.has(thing.lastWrite)
  const omitted = siblings.slice(0, latest + 1).filter((thing) => !shown.has(thing) && isSettled(thing))
  return omitted.slice(0, MOST_LEFT_OUT).flatMap((thing) => {
    const condition = conditionFor(thing, own)
    return learnt(
      condition && lacksItem(body, list, [condition]),
      'the flow wrote this, and the request leaves it out',
      thing.firstWrite.step,
    )
  })
}

/** Finds a thing where the items that are shown have their id, or else a telling value that none of them has. */
function conditionFor(thing: Thing, own: readonly OwnItem[]): Condition | undefined {
  const [{ id, values }] = own as [OwnItem]
  const byValue = values
    .map((place) => ({ place, fact: thing.facts.get(place.field.name) }))
    .filter(({ fact }) => fact && isTelling(fact.text))
  const isShown = (text: string): boolean => own.some(({ item }) => item.fields.some((field) => field.text === text))
  const found = [{ place: id, fact: thing.ids[0] }, ...byValue].find(
    ({ place, fact }) => place && fact && !isShown(fact.text),
  )
  const isOfItsType = typeof found?.place?.field.value === 'string' || /^-?[\d.]+$/.test(found?.fact?.text ?? '')
  return found?.place && found.fact && isOfItsType ? { ...found.place, template: found.fact.template } : undefined
}

/** The values that the list is sorted by are expected, and not its ids, so that a tie changes nothing. */
function inOrder({ body, sent }: Exchange, { own }: Listing): Learnt[] {
  const inLists = sent.lists.filter(({ name }) => SORT.test(name)).flatMap(({ items }) => items.flat())
  const keys = [...sent.values.filter(({ names }) => SORT.test(names[0])), ...inLists]
  const asked = ` ${keys.flatMap(({ names, text }) => wordsOf(`${text} ${names[0]}`)).join(' ')} `
  const keyOf = ({ item, thing }: OwnItem): Field | undefined => {
    const named = item.fields.filter(({ name }) => asked.includes(` ${name} `))
    const [field] = named.sort((a, b) => asked.indexOf(` ${a.name} `) - asked.indexOf(` ${b.name} `))
    const fact = field && thing.facts.get(field.name)
    return fact?.text === field?.text && fact && !isVariable(fact) ? field : undefined
  }
  const fields = own.map(keyOf)
  const [first, last] = [fields[0], fields.at(-1)]
  if (!body || !first || !last || first.text === last.text || fields.includes(undefined)) return []
  const sources = own.flatMap((item) => item.sources)
  return [first, last].flatMap((field) =>
    learnt(
      fieldEquals(body, field, { template: field.text }),
      'the request asked for this order of what the flow wrote',
      ...sources,
    ),
  )
}
