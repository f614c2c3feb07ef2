// Which items of a list are things that the flow wrote.
import { uniqueBy } from '../../../core/collections.ts'
import type { Step } from '../../flows/flows.ts'
import { nounOf } from '../../flows/ids.ts'
import type { Condition } from '../answer/asserts.ts'
import type { Field, List, Scope } from '../answer/scopes.ts'
import type { Exchange } from './exchange.ts'
import { compareItem, conditionOf, namesakeOf, repeatOf } from './matching.ts'
import { mayIdentify, namesAnyItems, namesLifetime } from './names.ts'
import { isTelling } from './sent.ts'
import type { Fact, Thing } from './thing.ts'
import type { Things } from './things.ts'

export interface OwnItem {
  thing: Thing
  item: Scope
  /** Absent if the case can find it only by its values. */
  id?: Condition
  /** What was last written comes first. */
  values: Condition[]
  sources: Step[]
  /** The write that a comment names. */
  writer: Exchange
}

const MOST_VALUES = 5
const MOST_ITEMS_SEARCHED = 2000

/** A request that names a revision may get what has been replaced since. Any other that does has only been too quick. */
const asksForPast = ({ sent }: Exchange): boolean =>
  sent.values.some(({ names, text }) => /\b(rev|revision|version|as of|snapshot)\b/.test(names[0]) && text !== '0')

/** What a read of a thing is to give back, what was last written first. */
export function factsToRead(thing: Thing, exchange: Exchange): Fact[] {
  const facts = [...thing.facts.values()].filter(({ names }) => !namesLifetime(names[0]))
  const latest = facts.filter(({ source }) => source === thing.lastWrite)
  const former = !exchange.changes && asksForPast(exchange) ? thing.formerFacts : []
  return [...new Set([...latest, ...facts, ...former])]
}

/** The kind of thing that a list holds. */
export const itemNounOf = ({ name }: List, { noun }: Exchange): string => (namesAnyItems(name) ? noun : nounOf(name))

export function ownItemsOf(list: List, exchange: Exchange, things: Things): OwnItem[] {
  const noun = itemNounOf(list, exchange)
  return list.items.slice(0, MOST_ITEMS_SEARCHED).flatMap((item) => {
    const candidates = new Set(item.fields.flatMap(({ text }) => things.withText(text).toReversed()))
    const matches = [...candidates].flatMap((thing) =>
      thing.deletedBy ? [] : (asThing(item, thing, exchange, noun) ?? []),
    )
    return matches.find(({ id }) => id) ?? matches[0] ?? []
  })
}

/** `noun` is the kind of thing that the item's list holds. */
function asThing(item: Scope, thing: Thing, exchange: Exchange, noun: string): OwnItem | undefined {
  const [identity] = thing.ids.flatMap((id): [Fact, Field][] => {
    const field = repeatOf(
      id,
      item.fields,
      ({ name, parents }) => parents.length <= 1 && (item.fields.length === 1 || isOwnName(name, thing)),
    )
    return field ? [[id, field]] : []
  })
  const facts = factsToRead(thing, exchange).filter(({ part }) => part !== 'header')
  const { same, differing } = compareItem(item, facts)
  const others = uniqueBy(same, ([, field]) => field).filter(([, field]) => field !== identity?.[1])
  if (!isSameThing(thing, item, noun, { identity: identity?.[1], others, differing })) return undefined
  // Without an id, it takes a telling value to find the item.
  const telling = others.filter(([{ text }]) => !identity && isTelling(text)).slice(0, 1)
  const chosen = [...new Set([...telling, ...others])].slice(0, MOST_VALUES)
  const writes = [...chosen, ...(identity ? [identity] : [])].map(([{ source }]) => source)
  return {
    thing,
    item,
    id: identity && conditionOf(...identity, item),
    values: chosen.map(([fact, field]) => conditionOf(fact, field, item)),
    sources: [...new Set(writes.map(({ step }) => step))],
    writer: writes[0] ?? thing.lastWrite,
  }
}

/** `name` or `order_id`, but not `parent_id`, which refers to the thing and belongs to another. */
const isOwnName = (name: string, { noun }: Thing): boolean =>
  mayIdentify(name) && (!name.includes(' ') || name.startsWith(`${noun} `))

interface Likeness {
  identity: Field | undefined
  others: [Fact, Field][]
  differing: number
}

function isSameThing(thing: Thing, item: Scope, noun: string, { identity, others, differing }: Likeness): boolean {
  const isSameKind = thing.noun === noun
  const tellingCount = others.filter(([{ text }]) => isTelling(text)).length
  const itemId = thing.givenId && namesakeOf({ names: [thing.givenId.name] }, item.fields)
  if (itemId && itemId.text !== thing.givenId?.text) return false
  // Of something that was there before, only what the flow changed is its own.
  if (!thing.isWhole && others.length === 0) return false
  if (identity) return isTelling(identity.text) || tellingCount > 0 || (isSameKind && differing === 0)
  if (differing > 0 || tellingCount === 0 || !thing.isWhole) return false
  return itemId !== undefined || others.length >= 2 || isSameKind
}
