// What the flow wrote is in the lists that it reads, and is counted there.
import { compareText } from '../../../../core/text/text.ts'
import { hasAtMost, hasItem, isFilled, itemsAre, numberIs } from '../../answer/asserts.ts'
import { isNested, type List, spoken } from '../../answer/scopes.ts'
import { queryText } from '../../expectation.ts'
import { type Exchange, type Learnt, learnt } from '../exchange.ts'
import { type OwnItem, ownItemsOf } from '../items.ts'
import { namesTotal } from '../names.ts'
import { filtersOf, type Page, pageOf } from '../paging.ts'
import { isVariable } from '../sent.ts'
import { isDeletion } from '../thing.ts'
import type { Things } from '../things.ts'
import { writtenBy } from './read-back.ts'

/** A list of an answer, with the flow's own items in it. */
export interface Listing {
  list: List
  own: OwnItem[]
  page: Page
}

const MOST_LISTS = 20
const MOST_ITEMS = 3
const FILLED = 'the flow filled this list'

export const listingsOf = (exchange: Exchange, things: Things): Listing[] =>
  exchange.lists.slice(0, MOST_LISTS).map((list) => ({
    list,
    own: ownItemsOf(list, exchange, things),
    page: pageOf(exchange, outermost(list, exchange)),
  }))

/** A list inside an item comes and goes with that item's page. */
const outermost = (list: List, { top }: Exchange): List =>
  top.lists.find(({ path }) => isNested(list) && path.every((step, depth) => list.path[depth] === step)) ?? list

export const isWhollyOwn = ({ list, own }: Listing): boolean => own.length > 0 && own.length === list.items.length

export const conditionsOf = ({ id, values }: OwnItem): OwnItem['values'] => (id ? [id, ...values] : values)

/** What the flow did not write of a thing may be other elsewhere. */
const mayFailFilter = ({ thing }: OwnItem, exchange: Exchange): boolean =>
  !thing.isWhole && filtersOf(exchange).some(({ part }) => part !== 'path')

/** Whether an item must be on this page of a list on any instance. */
function mustBeThere(own: OwnItem, listing: Listing, exchange: Exchange, things: Things): boolean {
  const { thing, id, sources } = own
  const isAskedFor = exchange.sent.lists.some(({ items }) =>
    items.some((item) => item.some(({ text }) => text === id?.field.text)),
  )
  if (things.subjectOf(exchange) === thing || isAskedFor || (thing.isWhole && sources.includes(exchange.step)))
    return true
  if (mayFailFilter(own, exchange)) return false
  if (!listing.page.mayBeCut) return true
  if (!things.isWithinOwn(exchange)) return false
  return !listing.page.isCut || (!isNested(listing.list) && hasFixedOrder(listing, exchange, things))
}

/** A page holds the same items each time if they come in the order of ids that the case fixes, and no other can come between. */
function hasFixedOrder(listing: Listing, exchange: Exchange, things: Things): boolean {
  const ids = listing.own.flatMap(({ id }) => (id && !isVariable(id) ? id.field.text : []))
  const isSorted = ids.every((id, index) => index === 0 || compareText(ids[index - 1] ?? '', id) < 0)
  if (ids.length !== listing.list.items.length || !isSorted) return false
  const isFiltered = filtersOf(exchange).some(
    ({ part, text }) =>
      part !== 'path' && listing.list.items.every(({ fields }) => fields.some((field) => field.text === text)),
  )
  return isFiltered || !things.living.some(({ ids, givenId }) => ids.some(isVariable) || (givenId && ids.length === 0))
}

/** `followsOwnPages` says that every page before this one held only what the flow wrote. */
export function listed(exchange: Exchange, listing: Listing, things: Things, followsOwnPages: boolean): Learnt[] {
  const { body } = exchange
  const { list, own, page } = listing
  if (!body || own.length === 0) return []
  const shown = own.length > MOST_ITEMS ? [...own.slice(0, 1), ...own.slice(1 - MOST_ITEMS)] : own
  const sure = shown.filter((item) => mustBeThere(item, listing, exchange, things))
  const found = sure.flatMap((item) =>
    learnt(hasItem(body, list, conditionsOf(item)), writtenBy(item.writer), ...item.sources),
  )
  const ifThere = shown.filter((item) => !sure.includes(item)).flatMap((item) => rightIfThere(exchange, list, item))
  const written = own.filter((item) => !mayFailFilter(item, exchange))
  const fillsPage = !isNested(list) && (!page.isLater || (followsOwnPages && isWhollyOwn(listing)))
  const isNeverEmpty = written.length > 0 && (sure.length > 0 || fillsPage)
  if (!isNeverEmpty) return [...found, ...ifThere]
  const sources = shown.flatMap((item) => item.sources)
  const least = page.isLater && sure.length === 0 ? 1 : new Set(written.map(({ thing }) => thing)).size
  return [
    ...found,
    ...(found.length === 0 ? learnt(isFilled(body, list), FILLED, ...sources) : []),
    ...totals(exchange, list, least).flatMap((assert) => learnt(assert, FILLED, ...sources)),
    ...ifThere,
  ]
}

function rightIfThere({ body, isPlainHttp }: Exchange, list: List, { id, values, writer, sources }: OwnItem): Learnt[] {
  // An id that the case spells out may be only a part of a key, unless it is called the key.
  if (!body || !id || !(isVariable(id) || id.field.name === 'key' || isPlainHttp)) return []
  const evidence = `${writtenBy(writer)}, though it may be on another page`
  return learnt(itemsAre(body, list, [id], values), evidence, ...sources)
}

/** The counts that go with a list are at least the number of the flow's own items in it. */
function totals({ body, fields, response }: Exchange, list: List, least: number): (string | undefined)[] {
  if (!body || isNested(list)) return []
  const counts = (text: string): boolean => /^\d+$/.test(text) && Number(text) >= list.items.length
  const isBeside = (parents: readonly string[]): boolean => parents.length <= list.parents.length + 1
  return [
    ...fields
      .filter(({ name, text, parents }) => namesTotal(name) && counts(text) && isBeside(parents))
      .map((field) => numberIs(body, field, `>= ${least}`)),
    ...response.headers
      .filter(([name, text]) => namesTotal(spoken(name)) && counts(text))
      .map(([name]) => `${queryText('header', name)} toInt >= ${least}`),
  ]
}

/** A limit is known to be heeded only where the list is just that long. */
export function withinLimit(exchange: Exchange, { list, page }: Listing): Learnt[] {
  const { body, changes, lists } = exchange
  const isOnlyList = lists.filter((each) => !isNested(each) && each.items.length > 0).length === 1
  if (!body || changes || isNested(list) || !isOnlyList || page.limit !== list.items.length) return []
  return learnt(hasAtMost(body, list, page.limit), 'the request asked for no more than this')
}

/** Counts that come without their list: of what the flow put into something of its own, or of what it deleted. */
export function counted(exchange: Exchange, things: Things): Learnt[] {
  const { body, fields, lists, changes } = exchange
  const positive = fields.filter(({ text }) => /^[1-9]\d*$/.test(text))
  if (!body || positive.length === 0) return []
  if (isDeletion(exchange)) {
    const counts = positive.filter(({ name }) => /^(deleted|removed|affected)( count| rows)?$/.test(name))
    const deletesOwn = counts.length > 0 && (things.subjectOf(exchange) || things.hasIdBeginning(exchange))
    return deletesOwn
      ? counts.flatMap((field) => learnt(numberIs(body, field, '> 0'), 'the flow wrote what this deletes'))
      : []
  }
  const counts = positive.filter(({ name }) =>
    /^((doc|document|item|key|object|row|record|message) )?count$|^total$|^(number of|num) (doc|document|item|key|object|row|record|message)s$/.test(
      name,
    ),
  )
  if (changes || lists.length > 0 || counts.length === 0 || !things.isWithinOwn(exchange)) return []
  const subject = things.subjectOf(exchange)
  const hasContent = things.living.some((thing) => thing !== subject && things.isWithinOwn(thing.firstWrite))
  return counts.flatMap((field) =>
    hasContent && !subject?.facts.has(field.name)
      ? learnt(numberIs(body, field, '> 0'), 'the flow wrote what this counts')
      : [],
  )
}
