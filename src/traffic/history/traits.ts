// A trait is something about one place of an answer that a narrow view may forbid: it is missing, null, blank, a fraction, of
// some format or one value of an enum.

import { type Json, JsonNumber, type JsonObject, type JsonPath } from '../../core/json/json.ts'
import { fieldNameOf, valueAt } from '../../core/json/pointer.ts'
import { digestOf } from '../../core/text/digest.ts'
import { formatOf, mayBeEnumValue } from '../infer/shape.ts'
import { isMapKey } from '../values.ts'

export interface Trait {
  id: number
  /** The same for a field of this name that is this way, in any place of any operation. */
  field: number
}

/** For the place of each object, the hashes of the names that it has had. */
export type KnownFields = Map<number, Set<number>>

const MISSING = 'missing'
const ROOT = 0
const MOST = { objects: 200, fields: 200, depth: 32 }

const placeBelow = (place: number, name: number): number => digestOf('/', Math.imul(place, 31) ^ name)
const ITEM = digestOf('[]')
const ANY_KEY = digestOf('*')

/** There, but with nothing in it. */
export function isBlank(value: Json): boolean {
  if (value instanceof Map) return value.size === 0
  if (value instanceof JsonNumber) return value.value === 0
  return value === null || value === '' || (Array.isArray(value) && value.length === 0)
}

function kindOf(value: Json | undefined, name: string): string | undefined {
  if (value === undefined) return MISSING
  if (value === null) return 'null'
  if (isBlank(value)) return 'blank'
  if (value instanceof JsonNumber) return value.isInteger ? undefined : 'fraction'
  if (typeof value !== 'string') return undefined
  return `"${formatOf(value) || (mayBeEnumValue(name, value) ? value : '')}`
}

const digestOfKey = (key: string): number => (isMapKey(key) ? ANY_KEY : digestOf(key))

/** The trait that an answer has at one place. */
export function traitAt(root: Json, path: JsonPath): Trait | undefined {
  const name = fieldNameOf(path)
  const kind = kindOf(valueAt(root, path), name)
  const place = path.map((step) => (typeof step === 'number' ? ITEM : digestOfKey(step))).reduce(placeBelow, ROOT)
  return kind === undefined ? undefined : { id: digestOf(kind, place), field: digestOf(kind, digestOf(name)) }
}

/** All the traits of an answer: each one's `field` by its id. A field is missing if `known` has it, which learns the rest. */
export function traitsOf(root: Json, known: KnownFields): Map<number, number> {
  const walk = new TraitWalk(known)
  walk.visit(root, ROOT, '', 0)
  return walk.traits
}

class TraitWalk {
  readonly traits = new Map<number, number>()
  readonly #known: KnownFields

  constructor(known: KnownFields) {
    this.#known = known
  }

  visit(value: Json, place: number, name: string, depth: number): void {
    if (depth > MOST.depth) return
    if (value instanceof Map) this.#visitMembers(value, place, depth)
    else if (Array.isArray(value)) for (const item of value) this.visit(item, placeBelow(place, ITEM), name, depth + 1)
    this.#add(place, digestOf(name), kindOf(value, name))
  }

  #visitMembers(object: JsonObject, place: number, depth: number): void {
    const names = this.#known.get(place) ?? new Set()
    if (this.#known.size < MOST.objects) this.#known.set(place, names)
    const own: number[] = []
    for (const [key, item] of object) {
      const name = names.has(digestOf(key)) ? digestOf(key) : digestOfKey(key)
      if (name !== ANY_KEY && names.size < MOST.fields) names.add(name)
      if (names.has(name)) own.push(name)
      this.visit(item, placeBelow(place, name), key, depth + 1)
    }
    const missing = own.length < names.size ? [...names].filter((name) => !own.includes(name)) : []
    for (const name of missing) this.#add(placeBelow(place, name), name, MISSING)
  }

  #add(place: number, name: number, kind: string | undefined): void {
    if (kind !== undefined) this.traits.set(digestOf(kind, place), digestOf(kind, name))
  }
}
