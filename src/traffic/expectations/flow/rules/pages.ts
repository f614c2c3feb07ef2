// Where the flow wrote more than one page holds, the first page leads on to a second on any instance.
import type { Step } from '../../../flows/flows.ts'
import { fieldEquals, placeIs } from '../../answer/asserts.ts'
import { type Field, isNested } from '../../answer/scopes.ts'
import { operandText } from '../../expectation.ts'
import { type Exchange, type Learnt, learnt } from '../exchange.ts'
import { namesMore, namesNextPage, namesPosition } from '../names.ts'
import { isVariable } from '../sent.ts'
import { isWhollyOwn, type Listing } from './lists.ts'

const EVIDENCE = 'the flow wrote more than one page holds'

export class OwnPages {
  /** For each operation, its latest answer, if that page and all before it held only what the flow wrote. */
  readonly #latest = new Map<string, { exchange: Exchange; listing: Listing }>()

  precede({ operation }: Exchange): boolean {
    return this.#latest.has(operation)
  }

  /** Gives what this page shows of the one before it, and of itself. */
  note(exchange: Exchange, listings: readonly Listing[]): [Step, Learnt[]][] {
    const before = this.#latest.get(exchange.operation)
    const listing = listings.find((each) => !isNested(each.list) && isWhollyOwn(each))
    if (listing && (!listing.page.isLater || before)) this.#latest.set(exchange.operation, { exchange, listing })
    else this.#latest.delete(exchange.operation)
    const shown = new Set(before?.listing.own.map(({ thing }) => thing))
    if (!before?.listing.page.isCut || !listing?.page.hasPosition || listing.own.some(({ thing }) => shown.has(thing)))
      return []
    return [
      [before.exchange.step, leadsOn(before.exchange)],
      [exchange.step, movesOn(exchange)],
    ]
  }
}

const pointerIn = ({ top }: Exchange): Field | undefined =>
  top.fields.find(
    ({ name, parents, text }) =>
      [...parents, name].some(namesNextPage) && !/^(|null|true|false)$/.test(text) && !/^(start|prev)/.test(name),
  )

function leadsOn(exchange: Exchange): Learnt[] {
  const { body, top } = exchange
  if (!body) return []
  const flag = top.fields.find(({ name, text }) => namesMore(name) && text === 'true')
  const pointer = pointerIn(exchange)
  const hasLink = /rel="?next/.test(exchange.response.header('link') ?? '')
  return [
    ...learnt(flag && fieldEquals(body, flag, { template: 'true' }), EVIDENCE),
    ...learnt(pointer && placeIs(body, pointer.path, body.kind === 'json' ? '!= null' : 'exists'), EVIDENCE),
    ...(hasLink ? learnt('header "Link" matches /rel="?next/', EVIDENCE) : []),
  ]
}

/** A service that ignored the cursor would give the first page again, and with it the same cursor. */
function movesOn(exchange: Exchange): Learnt[] {
  const cursor = exchange.sent.values.find((sent) => isVariable(sent) && namesPosition(sent.names[0]))
  const pointer = pointerIn(exchange)
  const query =
    typeof pointer?.value === 'string' && pointer.text !== cursor?.text
      ? exchange.body?.queryOf(pointer.path)
      : undefined
  return learnt(cursor && query && `${query} != ${operandText(cursor.template)}`, EVIDENCE)
}
