// An answer repeats what its request sent: an id, the fields of a write, or a filter in every item.
import { entryOf } from '../../../../core/collections.ts'
import { fieldEquals, hasItem, itemsAre } from '../../answer/asserts.ts'
import { type Field, isNested, type List } from '../../answer/scopes.ts'
import { operandText } from '../../expectation.ts'
import { type Exchange, type Learnt, learnt, namesSuccess } from '../exchange.ts'
import { compareItem, conditionOf, namesakeOf, repeatOf } from '../matching.ts'
import { mayIdentify, namesLooseFilter, namesPosition } from '../names.ts'
import { filtersOf } from '../paging.ts'
import { isTelling, isVariable, type Sent, type SentList } from '../sent.ts'
import { setsWhole } from '../thing.ts'

export const SENT = 'the request sent this'
const MOST_ITEMS = 3
const MOST_ITEMS_SEARCHED = 200

/** For each operation, the names under which some answer had another value than its request. Equal ones are then chance. */
export class Contradictions {
  readonly #names = new Map<string, Set<string>>()

  note(exchange: Exchange): void {
    const names = entryOf(this.#names, exchange.operation, () => new Set())
    for (const sent of exchange.hasFailed ? [] : exchange.sent.values) {
      const differs = (fields: readonly Field[]): boolean => (namesakeOf(sent, fields)?.text ?? sent.text) !== sent.text
      if (differs(exchange.fields)) names.add(`${sent.part} ${sent.names[0]}`)
      if (exchange.lists.some(({ items }) => items.some(({ fields }) => differs(fields))))
        names.add(`items ${sent.names[0]}`)
    }
  }

  has({ operation }: Exchange, where: string, { names }: Sent): boolean {
    return this.#names.get(operation)?.has(`${where} ${names[0]}`) ?? false
  }
}

/** A POST that makes nothing new may add its quantity to one that was there. */
const mayAddUp = ({ names }: Sent, exchange: Exchange): boolean =>
  exchange.changes &&
  !setsWhole(exchange) &&
  exchange.request.method === 'POST' &&
  /\b(quantity|qty|count|stock|points|score|balance)$/.test(names[0])

/** The fields of an answer that repeat its request, each with the value that it repeats. */
export function repeatsIn(exchange: Exchange, contradictions: Contradictions): [Sent, Field][] {
  const { sent, fields, changes, body } = exchange
  const outermost = fields.reduce((least, { parents }) => Math.min(least, parents.length), Number.POSITIVE_INFINITY)
  return sent.values.flatMap((value): [Sent, Field][] => {
    const isChance =
      (!isTelling(value.text) && contradictions.has(exchange, value.part, value)) || mayAddUp(value, exchange)
    if (value.part === 'header' || isChance) return []
    const isOuter = ({ parents }: Field): boolean => parents.length === outermost
    const mayBeRenamed = (field: Field): boolean =>
      isVariable(value) || (value.part === 'path' ? isOuter(field) : changes && value.text.length >= 8)
    const isSoleAnswer = changes && isVariable(value) && fields.length === 1 && fields[0]?.text === value.text
    const field = isSoleAnswer ? fields[0] : repeatOf(value, fields, mayBeRenamed)
    // A deeper element of XML may be the only item of a list, which another instance need not have.
    const mayBeItem = body?.kind === 'xml' && !changes && field && !isOuter(field) && !mayIdentify(value.names[0])
    return field && !mayBeItem ? [[value, field]] : []
  })
}

export function echoes(exchange: Exchange, contradictions: Contradictions): Learnt[] {
  const { body, sent, changes } = exchange
  if (!body) return textEchoes(exchange)
  return [
    ...repeatsIn(exchange, contradictions).flatMap(([value, field]) => learnt(fieldEquals(body, field, value), SENT)),
    ...(changes ? sent.lists : []).flatMap((list) =>
      itemsOfList(exchange, list).flatMap((assert) => learnt(assert, SENT)),
    ),
  ]
}

/** Plain text has no names, so only a value that cannot be there by chance is looked for. */
function textEchoes({ sent, response }: Exchange): Learnt[] {
  const text = response.mediaType === 'text/plain' && response.status < 300 ? (response.textIfAny() ?? '') : ''
  return sent.values
    .filter((value) => value.part !== 'header' && (isVariable(value) || value.part === 'body'))
    .filter((value) => value.text.length >= 8 && text.includes(value.text))
    .flatMap(({ template }) => learnt(`body contains ${operandText(template)}`, SENT))
}

/** The asserts that find the first items of a list that was sent, in a list of the answer. */
export function itemsOfList({ body, lists }: Exchange, sent: SentList): (string | undefined)[] {
  if (!body) return []
  const find = (values: Sent[], list: List): string | undefined => {
    for (const item of list.items.slice(0, MOST_ITEMS_SEARCHED)) {
      const { same, differing } = compareItem(item, values)
      const isAlike = list.name === sent.name ? same.length > 0 : same.some(([{ text }]) => isTelling(text))
      if (!isAlike || differing > 0) continue
      const conditions = same.slice(0, MOST_ITEMS + 1).map(([value, field]) => conditionOf(value, field, item))
      // The answer to a bulk write names the items that it refused too.
      const flags = item.fields.filter((field) => field.value === true && namesSuccess(field))
      return hasItem(body, list, [...conditions, ...flags.map((flag) => conditionOf({ template: 'true' }, flag, item))])
    }
    return undefined
  }
  const namesakes = lists.filter(({ name }) => name === sent.name)
  const candidates = (namesakes.length > 0 ? namesakes : lists).slice(0, MOST_ITEMS)
  return sent.items.slice(0, MOST_ITEMS).map((values) => candidates.map((list) => find(values, list)).find(Boolean))
}

/** A number may be a bound, and a text a part of what is found. An id, a flag and a word that names a kind are neither. */
function isExactFilter({ names: [name], text, part }: Sent): boolean {
  if (part === 'path') return name.endsWith(' id')
  if (namesLooseFilter(name)) return false
  return /^-?[\d.]+$/.test(text) ? mayIdentify(name) : true
}

export function filters(exchange: Exchange, contradictions: Contradictions): Learnt[] {
  const { body, changes, sent, lists } = exchange
  if (!body || changes) return []
  // With an end, a key is only where a range begins.
  const isRange = sent.values.some(({ names: [name] }) => namesPosition(name) && /\b(end|endkey|until)\b/.test(name))
  const exact = filtersOf(exchange)
    .filter((value) => isExactFilter(value) && !contradictions.has(exchange, 'items', value))
    .filter(({ names: [name] }) => !(isRange && /^(id|key)$/.test(name)))
  // A list inside the one thing that was asked for is a part of it, and no result of a search.
  const results = lists.filter((list) => !isNested(list) && !namesakeOf({ names: ['id'] }, exchange.fields))
  return results.flatMap((list) =>
    exact.flatMap((value) => {
      const [first] = list.items
      const field = first && namesakeOf(value, first.fields)
      const holds = list.items.every(({ fields }) => namesakeOf(value, fields)?.text === value.text)
      if (!first || !field || !holds) return []
      return learnt(
        itemsAre(body, list, [], [conditionOf(value, field, first)]),
        'every item is one that the request asked for',
      )
    }),
  )
}
