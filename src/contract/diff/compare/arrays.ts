import type { Claim } from '../schema/claim.ts'
import { rangeOf } from '../schema/ranges.ts'
import { isSame } from '../schema/same.ts'
import { anyOf, type OwnRules, Schema } from '../schema/schema.ts'
import type { Shape } from '../schema/shape.ts'
import { type Comparer, type Difference, judged, type Result, turned, wasAndIs } from './comparison.ts'

type Contains = NonNullable<OwnRules['contains']>

const mostItemsOf = (shape: Shape): number => -rangeOf(shape)[1].real.value

export function* compareArrays(comparer: Comparer, old: Shape, current: Shape): Iterable<Result> {
  const [sent] = turned(comparer, old, current)
  const [from = [], to = []] = [old, current].map((shape) => shape.all('uniqueItems').slice(0, 1))
  const effect = {
    narrows: to.length > from.length && mostItemsOf(old) > 1,
    widens: from.length > to.length && mostItemsOf(current) > 1,
  }
  yield* judged(comparer, effect, 'uniqueness-changed', wasAndIs('uniqueItems', from, to))
  yield* compareContains(comparer, old, current)
  const length = Math.max(old.tupleLength, current.tupleLength)
  for (let index = 0; index <= length && index < mostItemsOf(sent); index++)
    yield { to: comparer.values(old.item(index), current.item(index)), step: index < length ? `[${index}]` : '[*]' }
}

function* compareContains(comparer: Comparer, old: Shape, current: Shape): Iterable<Difference> {
  const [sent, received] = turned(comparer, old, current)
  const [own, demanded] = [sent.all('contains'), received.all('contains')]
  const [removed, added] = turned(comparer, ': its "contains" was removed', ': its "contains" was added')
  if (own.length > 0 && demanded.length === 0) yield { id: 'contains-changed', verdict: 'compatible', text: removed }
  for (const demand of demanded) {
    const alike = own.filter(({ schema }) => isSame(schema, demand.schema))
    const verdict = own.length > alike.length ? 'undecided' : 'breaking'
    const difference = {
      id: 'contains-changed',
      verdict,
      text: own.length > 0 ? ': its "contains" has changed' : added,
    } as const
    if (demand.least > 0 && !alike.some(({ least }) => least >= demand.least))
      yield { ...difference, unless: () => proofsOfEnough(comparer, sent, demand) }
    const most = Math.min(mostItemsOf(sent), ...alike.map(({ most = Infinity }) => most))
    if (most > (demand.most ?? Infinity)) yield difference
  }
}

/** Enough items fit if those that the sender must have do, or if it has enough and all of them do. */
function* proofsOfEnough(comparer: Comparer, sent: Shape, demand: Contains): Iterable<Claim> {
  const anyItem = anyOf(Array.from({ length: sent.tupleLength + 1 }, (_, index) => sent.item(index)))
  for (const { schema, least } of sent.all('contains'))
    if (least >= demand.least) yield comparer.proof(Schema.allOf([schema, anyItem]), demand.schema)
  if (rangeOf(sent)[0].real.value >= demand.least) yield comparer.proof(anyItem, demand.schema)
}
