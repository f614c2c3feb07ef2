import type { Json } from '../../../core/json/json.ts'
import { digestOf } from '../../../core/text/digest.ts'
import { isSecretName } from '../../../secrets/credentials.ts'
import { isMapName } from '../../infer/values/map-keys.ts'
import { isVolatileName } from '../../values.ts'
import { type Facts, labelOf, newFacts } from './facts.ts'
import { isEndName, isKindName, isStartName } from './names.ts'

const MOST_PLACES = 600
/** So that one object whose keys are data leaves room for the rest. */
const MOST_MEMBERS = 150

/** Where values stand in the answers of an operation: a member of an object, or the items of a list or a map. */
export class Place {
  /** All that is stored of its path, since a key may be a secret. */
  readonly id: number
  /** Items go by the name of their list. */
  readonly name: string
  readonly parent: Place | undefined
  /** The items that it is in, or else the whole answer. */
  readonly scope: Place
  /** The members that lead to it from its scope. */
  readonly steps: readonly string[]
  readonly facts: Facts
  readonly isSecret: boolean
  /** Its value does not make an answer another one. */
  readonly isVolatile: boolean
  readonly isKind: boolean
  readonly isStart: boolean
  readonly isEnd: boolean
  readonly holdsMap: boolean
  readonly members = new Map<string, Place>()
  readonly #all: Map<number, Facts>
  #items: Place | undefined

  /** Without a parent it is the whole answer, and without a key the items of its parent. */
  constructor(all: Map<number, Facts>, parent?: Place, key?: string) {
    this.id = idOf(parent, key)
    this.name = key ?? parent?.name ?? ''
    this.parent = parent
    this.scope = parent && key !== undefined ? parent.scope : this
    this.steps = parent && key !== undefined ? [...parent.steps, key] : []
    this.facts = all.get(this.id) ?? newFacts(labelOf(this.name))
    this.isSecret = isSecretName(this.name)
    this.isVolatile = this.isSecret || isVolatileName(this.name) || /^(took|elapsed|latency|uptime)/.test(this.name)
    this.isKind = key !== undefined && !this.isSecret && isKindName(key)
    this.isStart = key !== undefined && isStartName(key)
    this.isEnd = key !== undefined && !this.isStart && isEndName(key)
    this.holdsMap = key !== undefined && isMapName(key)
    this.#all = all.set(this.id, this.facts)
  }

  /** It is the whole answer, or in no list. */
  get isSingle(): boolean {
    return this.scope.parent === undefined
  }

  /** Undefined if there is no room for another place. */
  member(key: string): Place | undefined {
    if (!this.members.has(key) && this.members.size < MOST_MEMBERS && this.#hasRoomFor(key))
      // A copy, since a slice would hold on to the whole body that it came from.
      this.members.set(Buffer.from(key).toString(), new Place(this.#all, this, Buffer.from(key).toString()))
    return this.members.get(key)
  }

  items(): Place | undefined {
    if (!this.#items && this.#hasRoomFor(undefined)) this.#items = new Place(this.#all, this)
    return this.#items
  }

  get hasHadItems(): boolean {
    return this.#items !== undefined || this.#all.has(idOf(this, undefined))
  }

  /** Its value in one of its scope's. */
  valueIn(row: Json): Json | undefined {
    let value: Json | undefined = row
    for (const step of this.steps) value = value instanceof Map ? value.get(step) : undefined
    return value
  }

  #hasRoomFor(key: string | undefined): boolean {
    return this.#all.size < MOST_PLACES || this.#all.has(idOf(this, key))
  }
}

const idOf = (parent: Place | undefined, key: string | undefined): number =>
  parent ? digestOf(key === undefined ? '[]' : `.${key}`, parent.id || 1) >>> 2 : 0
