// What the flow deleted is gone, and so is what a request showed before a write and not after it.
import { entryOf } from '../../../../core/collections.ts'
import type { JsonPath } from '../../../../core/json/json.ts'
import { type Condition, lacksItem } from '../../answer/asserts.ts'
import type { Body } from '../../answer/body.ts'
import { isNested, type List, shapeOf } from '../../answer/scopes.ts'
import { type Exchange, type Learnt, learnt } from '../exchange.ts'
import { itemNounOf } from '../items.ts'
import { namesakeOf } from '../matching.ts'
import { isVariable } from '../sent.ts'
import type { Thing } from '../thing.ts'
import type { Things } from '../things.ts'
import { conditionsOf, type Listing } from './lists.ts'
import { absenceAt } from './read-back.ts'

/** How the items of one list are told apart. */
interface Layout {
  body: Body
  list: List
  id: Condition
}

/** What one request showed of the flow's own when it was last sent. */
interface Sighting {
  lastWrite: Exchange | undefined
  paths: JsonPath[]
  items: (Layout & { thing: Thing; conditions: Condition[] })[]
}

const MOST_ITEMS = 3
const MOST_REMEMBERED = 50

const requestKey = ({ request, operation }: Exchange): string => `${operation} ${request.target} ${request.textIfAny()}`

const shows = ({ lists }: Exchange, { list }: Layout, text: string): boolean =>
  lists.some(
    (each) =>
      shapeOf(each) === shapeOf(list) && each.items.some(({ fields }) => fields.some((field) => field.text === text)),
  )

export class Sightings {
  readonly #byRequest = new Map<string, Sighting>()
  /** For each operation and kind of thing, the list that last showed one of the flow's. */
  readonly #layouts = new Map<string, Map<string, Layout>>()
  #lastWrite: Exchange | undefined

  /** `paths` lead to the fields that gave back what the flow wrote. */
  note(exchange: Exchange, listings: readonly Listing[], paths: JsonPath[]): void {
    const { body, changes, operation } = exchange
    if (changes) this.#lastWrite = exchange
    if (changes || !body) return
    const items = listings.flatMap(({ list, own }) =>
      own.slice(-MOST_REMEMBERED).flatMap((item) => {
        const { id, thing } = item
        return id ? { body, list, id, thing, conditions: isVariable(id) ? [id] : conditionsOf(item) } : []
      }),
    )
    this.#byRequest.set(requestKey(exchange), { lastWrite: this.#lastWrite, paths, items })
    for (const item of items) entryOf(this.#layouts, operation, () => new Map()).set(item.thing.noun, item)
  }

  gone(exchange: Exchange, listings: readonly Listing[], things: Things): Learnt[] {
    if (exchange.changes) return []
    const deleted = things.lastDeleted.flatMap((thing) => this.#deleted(exchange, thing))
    return [...this.#vanished(exchange, listings, deleted.length > 0), ...deleted.slice(-MOST_ITEMS)]
  }

  #vanished(exchange: Exchange, listings: readonly Listing[], leavesDeleted: boolean): Learnt[] {
    const before = this.#byRequest.get(requestKey(exchange))
    const write = this.#lastWrite
    if (!before || !write || before.lastWrite === write) return []
    const evidence = 'it was there until the flow changed or deleted it'
    const cause = (thing?: Thing): Exchange['step'] => (thing?.deletedBy ?? write).step
    // An item that a page no longer shows may only have been pushed off it.
    const isCut = listings.some(({ page }) => page.isCut)
    const items = before.items.filter(
      (item) => !isCut && !(leavesDeleted && item.thing.deletedBy) && !shows(exchange, item, item.id.field.text),
    )
    return [
      ...before.paths.flatMap((path) => learnt(absenceAt(exchange, path), evidence, cause())),
      ...items
        .slice(0, MOST_ITEMS)
        .flatMap(({ body, list, conditions, thing }) =>
          learnt(lacksItem(body, list, conditions), evidence, cause(thing)),
        ),
    ]
  }

  #deleted(exchange: Exchange, thing: Thing): Learnt[] {
    const layout = this.#layouts.get(exchange.operation)?.get(thing.noun) ?? likelyLayout(exchange, thing)
    // A key with slashes is known by several endings, of which the longest is whole.
    const id = thing.ids.findLast(({ part }) => part === 'path') ?? thing.ids[0]
    const own = layout?.id.field.text.includes('/') ? id : thing.ids[0]
    const { deletedBy } = thing
    if (!layout || !own || !deletedBy || thing.ids.some(({ text }) => shows(exchange, layout, text))) return []
    // An id that the case spells out may be in use in another place, which another request lists.
    if (!isVariable(own) && !(exchange.isPlainHttp && deletedBy.request.path.startsWith(exchange.request.path)))
      return []
    const assert = lacksItem(layout.body, layout.list, [{ ...layout.id, template: own.template }])
    return learnt(assert, `${deletedBy.title} deleted this`, deletedBy.step)
  }
}

/** A list of a thing's own kind that never showed it has the id where its other items do, or where the thing itself did. */
function likelyLayout(exchange: Exchange, thing: Thing): Layout | undefined {
  const { body, lists } = exchange
  const [list, ...others] = lists.filter((each) => !isNested(each))
  if (!body || !list || others.length > 0 || !thing.givenId || itemNounOf(list, exchange) !== thing.noun)
    return undefined
  const [item] = list.items
  const field = item && namesakeOf({ names: [thing.givenId.name] }, item.fields)
  if (item) return field && { body, list, id: { item, field, template: '' } }
  const { path } = thing.givenId
  const holder = { path: path.slice(0, -1), fields: [], lists: [] }
  return { body, list, id: { item: holder, field: thing.givenId, template: '' } }
}
