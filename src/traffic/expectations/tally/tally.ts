// What has held in ALL the successful answers of one operation. It is streaming, bounded, and keeps only counts and digests.
import { entryOf } from '../../../core/collections.ts'
import { type Json, JsonNumber, jsonEquals } from '../../../core/json/json.ts'
import type { Message } from '../../../core/message/message.ts'
import { digestOf } from '../../../core/text/digest.ts'
import { hasErrors } from '../../../protocols/table.ts'
import type { Argument } from '../../profile/items.ts'
import { type Asked, askedIn, choiceOf, formOf, isCatchAll, orderOf } from './asked.ts'
import { dataIn } from './data.ts'
import { absorbFacts, type Facts, levelOf, newFacts, restoreFacts, type StoredFacts } from './facts.ts'
import { headersIn } from './headers.ts'
import { Place } from './place.ts'
import { Reading, type Rows } from './reading.ts'
import { limitIn, ordersOf, relationsAt } from './relations.ts'
import { common, Groups, keyFor, lowest, type StoredGroups } from './survivors.ts'
import { shortened, Variety } from './variety.ts'

/** A parameter or a field with more values than this is no choice among a few kinds. */
const MOST_CHOICES = 12
const MOST_CHOOSERS = 200
/** A list counts as long from this many items on. */
export const LONG = 10

const GROUPS = { levels: lowest, lengths: lowest, headers: lowest, relations: common, limits: common, orders: common }

type GroupName = keyof typeof GROUPS

const GROUP_NAMES = Object.keys(GROUPS) as GroupName[]

export interface StoredTally extends Partial<Record<GroupName, StoredGroups>> {
  facts: [number, StoredFacts][]
  choices: [number, string][]
}

/** The condition that every request meets. */
export const ANY_REQUEST = 0

/** The digest of the condition that a row is of some kind. Undefined for a value that names no kind. */
export function kindOf(place: Place, value: Json | undefined): number | undefined {
  const isKind = typeof value === 'boolean' || (place.isKind && typeof value === 'string')
  return isKind ? conditionOf(place.id, digestOf(String(value))) : undefined
}

/** Only sixteen bits of a value go into it, so that it gives none away. */
export const conditionOf = (chooser: number, choice: number): number => keyFor(shortened(choice) + 1, chooser)

export class Tally {
  /** By condition and scope: the level that each place has had in every row. The evidence is rows. */
  readonly levels: Groups
  /** By the form of the request: the fewest items that each list has had, and the totals that were above zero. The evidence is answers. */
  readonly lengths: Groups
  /** By condition: the headers that every answer has had. The evidence is answers. */
  readonly headers: Groups
  /** By parameter and scope: how each place has followed from it. The evidence is the parameter's values. */
  readonly relations: Groups
  /** By list: it never had more items than were asked for. The evidence is answers that had just as many. */
  readonly limits: Groups
  /** By the order that was asked for, and list: the orders that each place has been in. The evidence is rows. */
  readonly orders: Groups
  readonly #facts: Map<number, Facts>
  /** The values of each parameter and field that may name a kind. */
  readonly #choices: Map<number, Variety>
  readonly #root: Place

  constructor(stored: StoredTally = { facts: [], choices: [] }) {
    const groups = (name: GroupName): Groups => new Groups(GROUPS[name], stored[name])
    this.levels = groups('levels')
    this.lengths = groups('lengths')
    this.headers = groups('headers')
    this.relations = groups('relations')
    this.limits = groups('limits')
    this.orders = groups('orders')
    this.#facts = new Map(stored.facts.map(([id, facts]) => [id, restoreFacts(facts)]))
    this.#choices = new Map(stored.choices.map(([id, values]) => [id, new Variety(MOST_CHOICES + 1, values)]))
    this.#root = new Place(this.#facts)
  }

  /** How many answers with a body it has taken in, how many were different, and the most different things that one place has had. */
  get answers(): { all: number; different: number; things: number } {
    const { values, reached } = this.#root.facts
    const things = Math.max(...Array.from(this.#facts.values(), (facts) => facts.reached[0]))
    return { all: values, different: reached[0], things }
  }

  /** About how much memory it takes. */
  get bytes(): number {
    return 500 * this.#facts.size + 1000 * (this.levels.size + this.relations.size + this.orders.size)
  }

  /** Takes in an exchange, unless it failed. `given` are the values of its request, without secrets. */
  add(request: Message, response: Message, given: readonly Argument[]): void {
    if (!isSuccess(request, response)) return
    const asked = askedIn(request, given)
    const conditions = this.#conditionsOf(asked)
    const data = dataIn(response, this.#root)
    const reading = data === undefined ? undefined : new Reading(data, this.#root, true)
    const digest = reading?.root.digests[0] ?? digestOf(request.target)
    const headers = headersIn(response)
    const levelOfHeader = (id: number): number => headers.find(({ place }) => place.id === id)?.level ?? 0
    for (const condition of conditions) hear(this.headers, condition, headers, levelOfHeader, [digest])
    if (!reading) return
    for (const rows of reading.scopes.values()) {
      this.#addLevels(reading, rows, conditions)
      this.#addKinds(reading, rows)
    }
    for (const rows of [reading.root, ...reading.lists]) this.#addRelations(reading, rows, asked)
    this.#addLists(reading, asked)
  }

  /** An answer by its places, which have the facts of all answers. It is not counted. */
  read(response: Message): Reading | undefined {
    const data = dataIn(response, this.#root)
    return data === undefined ? undefined : new Reading(data, this.#root, false)
  }

  /** Forgets even the size of the numbers that redaction has taken out of an answer. */
  hide(plain: Message, redacted: Message): void {
    if (plain.body.equals(redacted.body)) return
    const kept = this.read(redacted)?.columns
    for (const [id, { place, values }] of this.read(plain)?.columns ?? [])
      if (
        values.some((value, index) => value instanceof JsonNumber && !jsonEquals(value, kept?.get(id)?.values[index]))
      )
        Object.assign(place.facts, { sizes: undefined, isHidden: true })
  }

  /** Whether a parameter or a field has had few enough values for each to have been followed throughout. */
  isChoice(id: number): boolean {
    return this.#choices.get(id)?.isFull === false
  }

  /** Those of all its places. */
  get facts(): Iterable<Facts> {
    return this.#facts.values()
  }

  /** Takes in the tally of an operation that has turned out to be the same. */
  absorb(other: Tally): void {
    for (const [id, facts] of other.#facts)
      absorbFacts(
        entryOf(this.#facts, id, () => newFacts(facts.label)),
        facts,
      )
    for (const [id, values] of other.#choices) this.#choicesOf(id)?.absorb(values)
    for (const name of GROUP_NAMES) this[name].absorb(other[name])
  }

  toJSON(): object {
    const groups = Object.fromEntries(GROUP_NAMES.map((name) => [name, this[name]]))
    return { facts: [...this.#facts], choices: [...this.#choices], ...groups }
  }

  #choicesOf(id: number): Variety | undefined {
    if (this.#choices.size >= MOST_CHOOSERS) return this.#choices.get(id)
    return entryOf(this.#choices, id, () => new Variety(MOST_CHOICES + 1))
  }

  #noteChoice(id: number, choice: number): boolean {
    this.#choicesOf(id)?.add(choice)
    return this.isChoice(id)
  }

  #conditionsOf(asked: readonly Asked[]): number[] {
    const conditions = [ANY_REQUEST]
    for (const each of asked) {
      if (each.isId) continue
      conditions.push(each.id)
      const choice = choiceOf(each)
      if (hasKinds(each) && this.#noteChoice(each.id, choice)) conditions.push(conditionOf(each.id, choice))
    }
    return conditions
  }

  #addLevels(reading: Reading, { place, columns, digests }: Rows, conditions: readonly number[]): void {
    if (place.facts.objects === 0) return
    const levelAt = (id: number): number => reading.levelAt(id)
    for (const condition of conditions) hear(this.levels, keyFor(condition, place.id), columns, levelAt, digests)
  }

  /** A row that was seen before is of the kinds that it was then, and has the same fields. */
  #addKinds(reading: Reading, { place: scope, columns, fresh }: Rows): void {
    if (fresh.length === 0) return
    for (const { place, values } of columns) {
      if (!place.isKind && typeof values[0] !== 'boolean') continue
      for (const { row, digest } of fresh) {
        const kind = kindOf(place, place.valueIn(row))
        if (kind === undefined || !this.#noteChoice(place.id, kind)) continue
        const levelAt = (id: number): number => levelOf(reading.columns.get(id)?.place.valueIn(row))
        hear(this.levels, keyFor(kind, scope.id), columns, levelAt, [digest])
      }
    }
  }

  #addRelations(reading: Reading, { place, columns }: Rows, asked: readonly Asked[]): void {
    for (const each of asked) {
      if (!place.isSingle && isCatchAll(each)) continue
      const relationsOf = (id: number): number => relationsAt(reading, id, each)
      hear(this.relations, keyFor(each.id, place.id), columns, relationsOf, [choiceOf(each)])
    }
  }

  #addLists(reading: Reading, asked: readonly Asked[]): void {
    const { root, lists } = reading
    const limit = limitIn(asked)
    const lengthAt = (id: number): number => {
      const [value] = reading.columns.get(id)?.values ?? []
      if (value instanceof JsonNumber) return Number(value.value > 0)
      const length = lists.find(({ place }) => place.parent?.id === id)?.values.length ?? 0
      // A full page is cut from a list of any length.
      return length === limit ? LONG : Math.min(length, LONG)
    }
    hear(this.lengths, formOf(asked), root.columns, lengthAt, root.digests)
    for (const rows of lists) {
      const { place, columns, values, digests } = rows
      if (limit !== undefined)
        hear(
          this.limits,
          place.id,
          [rows],
          () => Number(values.length <= limit),
          values.length === limit ? root.digests : [],
        )
      const ordersAt = (id: number): number => ordersOf(reading.columns.get(id)?.values ?? [])
      // Two items are in some order half of the time, so they can only refute.
      if (values.length > 1)
        hear(this.orders, keyFor(orderOf(asked), place.id), columns, ordersAt, values.length > 2 ? digests : [])
    }
  }
}

/** Its value may say what kind of thing is wanted, or which parts of it. */
const hasKinds = ({ role }: Asked): boolean => role === 'filter' || role === 'view'

export const isSuccess = (request: Message, response: Message): boolean =>
  response.status < 300 && !hasErrors(request, response)

function hear(
  groups: Groups,
  key: number,
  places: readonly { place: { id: number } }[],
  standingOf: (id: number) => number,
  evidence: readonly number[],
): void {
  const survivors = groups.open(key)
  if (!survivors) return
  survivors.hear(places, standingOf, groups.combine)
  if (!survivors.evidence.isFull) for (const digest of evidence) survivors.evidence.add(digest)
}
