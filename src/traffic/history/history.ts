import { entryOf } from '../../core/collections.ts'
import type { Json } from '../../core/json/json.ts'
import { Lru } from '../../core/lru.ts'
import type { Message } from '../../core/message/message.ts'
import { digestOf } from '../../core/text/digest.ts'
import { hasErrors } from '../../protocols/table.ts'
import { isSecretName } from '../../secrets/credentials.ts'
import { bodyOf } from '../expectations/answer/body.ts'
import { type Argument, itemsOf } from '../profile/items.ts'
import type { Recorded } from '../recorded.ts'
import { type Distances, noteDistance } from '../times/distances.ts'
import type { SentTime } from '../times/places.ts'
import { MINUTE } from '../times/spelling.ts'
import { isVolatileName } from '../values.ts'
import { newTimeline, note, type Timeline } from './timeline.ts'
import { type KnownFields, traitsOf } from './traits.ts'

/** Its positions count the answers whose bodies were seen. */
export interface TraitHistory extends Timeline {
  field: number
  firstTime: number
}

interface RequestHistory {
  /** The traits that its answers have had, each with the last answer since that was without it, or 0. */
  traits: [id: number, lastWithout: number][]
  /** Its last answer was that there is no such thing. */
  isGone?: boolean
}

/** Their positions count the operation's exchanges. */
export interface Refusals {
  all: Timeline
  notFound: Timeline
  /** A request that is not found again and again counts once here. */
  lost: Timeline
}

type StoredHistory = Pick<OperationHistory, 'exchanges' | 'answers' | 'newest' | 'refusals'> & {
  traits: [number, TraitHistory][]
  clocks: [number, Distances][]
  fields: [number, number[]][]
  requests: [number, RequestHistory][]
}

export const isNotThere = (status: number): boolean => status === 404 || status === 410

const MOST = { traits: 400, requests: 200, traitsOfRequest: 24, spots: 40 }
const BYTES_EACH = 80

const isIncidental = (name: string): boolean => name === '_' || isVolatileName(name) || isSecretName(name)
const incidentalNames = new Lru<string, boolean>(2000)

/**
 * When an operation's answers were which way. The samples of a profile show what traffic has; this shows whether it always
 * had, or began to at some moment.
 */
export class OperationHistory {
  exchanges = 0
  /** Successful ones whose bodies were seen. */
  answers = 0
  newest = 0
  refusals: Refusals = { all: newTimeline(), notFound: newTimeline(), lost: newTimeline() }
  traits = new Map<number, TraitHistory>()
  clocks = new Map<number, Distances>()
  #fields: KnownFields = new Map()
  /** The latest last. */
  #requests = new Map<number, RequestHistory>()

  /** From what `toJSON` gave. A profile of an earlier release has nothing. */
  static restore(stored: StoredHistory | undefined): OperationHistory {
    const history = new OperationHistory()
    if (!stored) return history
    const { traits, clocks, fields, requests, ...rest } = stored
    history.#fields = new Map(fields.map(([place, names]) => [place, new Set(names)]))
    history.#requests = new Map(requests)
    return Object.assign(history, rest, { traits: new Map(traits), clocks: new Map(clocks) })
  }

  toJSON(): StoredHistory {
    const { exchanges, answers, newest, refusals } = this
    const fields = Array.from(this.#fields, ([place, names]): [number, number[]] => [place, [...names]])
    const lists = { traits: [...this.traits], clocks: [...this.clocks], fields, requests: [...this.#requests] }
    return { exchanges, answers, newest, refusals, ...lists }
  }

  /** Roughly. */
  get bytes(): number {
    return BYTES_EACH * (this.traits.size + this.clocks.size + this.#fields.size + this.#requests.size)
  }

  /** `key` is that of `keyOfRequest`, `status` is as in HTTP, and `position` is the number among the operation's exchanges. */
  add({ request, response, time }: Recorded, key: () => number, status: number, position: number): void {
    // An older log that comes after a newer one would make a change look like coming and going.
    if (time < this.newest - MINUTE) return
    this.newest = Math.max(this.newest, time)
    this.exchanges++
    if (status >= 400) note(this.refusals.all, position)
    if (isNotThere(status)) this.#addNotFound(key(), position)
    if (status < 200 || status >= 300) return
    const known = this.refusals.lost.count > 0 ? this.#requests.get(key()) : undefined
    if (known) known.isGone = undefined
    const root = response && !hasErrors(request, response) ? bodyOf(response)?.root : undefined
    if (root !== undefined) this.#addAnswer(key, traitsOf(root, this.#fields), time)
  }

  addTime(time: SentTime, now: number): void {
    if (!this.clocks.has(time.spot) && this.clocks.size >= MOST.spots) return
    const distances = entryOf(this.clocks, time.spot, () => ({ count: 0, seen: [] }))
    noteDistance(distances, time, now)
  }

  /** The last answer to this very request that was without a trait, after one that had it. 0 if there is none. */
  lastReturnOf(key: number, trait: number): number {
    return this.#requests.get(key)?.traits.find(([id]) => id === trait)?.[1] ?? 0
  }

  hasShown(key: number, trait: number): boolean {
    return this.#requests.get(key)?.traits.some(([id]) => id === trait) ?? false
  }

  /** Whether the body of an answer that it has seen has a trait. */
  shows(root: Json, trait: number): boolean {
    return traitsOf(root, structuredClone(this.#fields)).has(trait)
  }

  isGone(key: number): boolean {
    return this.#requests.get(key)?.isGone === true
  }

  /** Once someone has said that they were meant, they are no evidence against a later case. */
  forgetRefusals(): void {
    for (const timeline of Object.values(this.refusals)) Object.assign(timeline, { count: 0, marks: [] })
  }

  #addNotFound(key: number, position: number): void {
    const request = this.#touch(key)
    note(this.refusals.notFound, position)
    if (!request.isGone) note(this.refusals.lost, position)
    request.isGone = true
  }

  #addAnswer(key: () => number, traits: ReadonlyMap<number, number>, time: number): void {
    const position = ++this.answers
    const varying: number[] = []
    for (const [id, field] of traits) {
      if (!this.traits.has(id) && this.traits.size >= MOST.traits) continue
      const trait = entryOf(this.traits, id, () => ({ ...newTimeline(), field, firstTime: time }))
      note(trait, position)
      if (trait.count < position) varying.push(id)
    }
    if (varying.length === 0 && (this.#requests.size === 0 || !this.#requests.has(key()))) return
    this.#addToRequest(this.#touch(key()).traits, traits, varying)
  }

  #addToRequest(had: RequestHistory['traits'], traits: ReadonlyMap<number, number>, varying: readonly number[]): void {
    for (const entry of had) if (!traits.has(entry[0])) entry[1] = this.answers
    for (const id of varying)
      if (had.length < MOST.traitsOfRequest && !had.some(([other]) => other === id)) had.push([id, 0])
  }

  #touch(key: number): RequestHistory {
    const request = this.#requests.get(key) ?? { traits: [] }
    this.#requests.delete(key)
    this.#requests.set(key, request)
    if (this.#requests.size > MOST.requests) this.#requests.delete(this.#requests.keys().next().value as number)
    return request
  }
}

/** The same for a request whatever its secrets and nonces, and in whichever order its parameters come. */
export function keyOfRequest({ path }: Message, given: readonly Argument[]): number {
  const asked = given.filter(({ place }) => place.part !== 'path' && !incidentalNames.get(place.name, isIncidental))
  return digestOf([path, ...itemsOf(asked)].join('\n'))
}
