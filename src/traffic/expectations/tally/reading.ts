import { type Json, JsonNumber, type JsonObject } from '../../../core/json/json.ts'
import { digestOf } from '../../../core/text/digest.ts'
import { isDataKey } from '../../infer/values/map-keys.ts'
import { LEVEL, levelOf, noteSize, noteValue, thingsAt } from './facts.ts'
import type { Place } from './place.ts'

const DEEPEST = 32
export const ID_KEYS = ['id', '_id', 'uuid', '@id']

/** The values that one answer has at one place. */
export interface Column {
  place: Place
  values: Json[]
  /** The lowest level among them. */
  least: number
}

/** The items that one answer has at one place, or the answer itself as the only one. */
export interface Rows extends Column {
  digests: number[]
  /** Those that were not counted before. */
  fresh: { row: Json; digest: number }[]
  /** Of the places in its scope, its own too. */
  columns: Column[]
}

export const isIsoTime = (value: Json | undefined): value is string =>
  typeof value === 'string' && value.charCodeAt(4) === 45 && /^\d{4}-\d\d-\d\d/.test(value)

/** Seconds or milliseconds since 1970. */
const isEpoch = (value: Json | undefined): value is JsonNumber =>
  value instanceof JsonNumber && /^[12]\d{9}(\d{3}|\.\d+)?$/.test(value.text)

/** One answer, sorted by place. */
export class Reading {
  readonly columns = new Map<number, Column>()
  readonly scopes = new Map<number, Rows>()
  readonly root: Rows
  readonly #counts: boolean

  /** With `counts`, the places' facts take the answer in. */
  constructor(data: Json, root: Place, counts: boolean) {
    this.#counts = counts
    this.#visit(data, root, true, 0)
    this.root = this.scopes.get(root.id) as Rows
  }

  /** The lists that are in no other, if they have items. */
  get lists(): Rows[] {
    return [...this.scopes.values()].filter(({ place }) => place.parent?.isSingle)
  }

  /** The level that a place has in every row of its scope. */
  levelAt(id: number): number {
    const column = this.columns.get(id)
    const isEverywhere = column && column.values.length === this.scopes.get(column.place.scope.id)?.values.length
    return isEverywhere ? column.least : LEVEL.absent
  }

  #visit(value: Json, place: Place, isInNewThing: boolean, depth: number): void {
    const level = levelOf(value)
    const column = this.#columnAt(place)
    column.values.push(value)
    if (level < column.least) column.least = level
    const isRow = place.scope === place
    const isNew = isRow || value instanceof Map ? this.#isNew(value, column, isInNewThing, depth) : isInNewThing
    if (this.#counts) noteValue(place.facts, value, level, isRow ? isNew : isInNewThing)
    if (typeof value === 'object' && value !== null && depth < DEEPEST) this.#visitInside(value, place, isNew, depth)
  }

  /** A thing of its own is new if it was not counted before. Anything else is as new as the thing that it is in. */
  #isNew(value: Json, column: Column, isInNewThing: boolean, depth: number): boolean {
    const { place } = column
    const rows = place.scope === place ? (column as Rows) : undefined
    if (!rows && !(value instanceof Map && idIn(value) !== undefined)) return isInNewThing
    const digest = digestAt(value, place, depth)
    const isThing = value instanceof Map || depth === 0
    const isNew = this.#counts && (isThing ? thingsAt(place.facts).add(digest) : isInNewThing)
    rows?.digests.push(digest)
    if (isNew) rows?.fresh.push({ row: value, digest })
    return isNew
  }

  #visitInside(value: JsonNumber | Json[] | JsonObject, place: Place, isNew: boolean, depth: number): void {
    if (value instanceof JsonNumber) {
      if (this.#counts && !place.isSecret) noteSize(place.facts, value.value, isNew)
    } else if (Array.isArray(value) || isMap(value, place)) this.#visitItems(value, place, isNew, depth)
    else this.#visitMembers(value, place, isNew, depth)
  }

  #visitItems(list: Json[] | JsonObject, place: Place, isNew: boolean, depth: number): void {
    const size = Array.isArray(list) ? list.length : list.size
    const items = size > 0 ? place.items() : undefined
    if (this.#counts) noteSize(place.facts, size, isNew)
    if (items) for (const item of list.values()) this.#visit(item, items, isNew, depth + 1)
  }

  #visitMembers(object: JsonObject, place: Place, isNew: boolean, depth: number): void {
    let start: Place | undefined
    for (const [key, value] of object) {
      const member = place.member(key)
      if (member) this.#visit(value, member, isNew, depth + 1)
      if (member?.isStart && (isIsoTime(value) || isEpoch(value))) start ??= member
    }
    if (!this.#counts) return
    place.facts.objects++
    if (isNew) place.facts.holders++
    if (start) noteTimes(object, place, start, isNew)
  }

  #columnAt(place: Place): Column {
    const known = this.columns.get(place.id)
    if (known) return known
    const column: Column = { place, values: [], least: LEVEL.filled }
    if (place.scope === place) this.scopes.set(place.id, Object.assign(column, { digests: [], fresh: [], columns: [] }))
    this.scopes.get(place.scope.id)?.columns.push(column)
    this.columns.set(place.id, column)
    return column
  }
}

/** An object whose keys are data is read as the list of its values. */
export function isMap(object: JsonObject, place: Place): boolean {
  const first = object.keys().next().value
  if (first === undefined || place.members.has(first)) return first === undefined && place.hasHadItems
  return place.holdsMap || isDataKey(first)
}

export function idIn(object: JsonObject): string | undefined {
  for (const key of ID_KEYS) {
    const id = object.get(key)
    if (typeof id === 'string') return id
    if (id instanceof JsonNumber) return id.text
  }
  return undefined
}

/** The same for a thing that comes again, though its times and trace ids are others. */
function digestAt(value: Json, place: Place | undefined, depth: number, seed?: number): number {
  if (!place || place.isVolatile || depth >= DEEPEST || isIsoTime(value) || isEpoch(value)) return seed ?? 0
  if (value instanceof JsonNumber) return digestOf(value.text, seed)
  if (typeof value !== 'object' || value === null) return digestOf(String(value), seed)
  let digest = digestOf('(', seed)
  if (!Array.isArray(value) && !isMap(value, place)) return digestOfObject(value, place, depth, digest)
  for (const item of value.values()) digest = digestAt(item, place.items(), depth + 1, digest)
  return digest
}

function digestOfObject(value: JsonObject, place: Place, depth: number, seed: number): number {
  let digest = seed
  // The id that a call brings back says nothing of its result.
  const id = depth === 0 && value.has('jsonrpc') ? undefined : idIn(value)
  if (id !== undefined) return outlineOf(value, place, digestOf(id, digest))
  for (const [key, member] of value)
    if (depth > 0 || key !== 'id') digest = digestAt(member, place.member(key), depth + 1, digest)
  return digest
}

/** A thing with an id is another sample only in another state, or with other fields. */
function outlineOf(object: JsonObject, place: Place, seed: number): number {
  let digest = seed
  for (const [key, value] of object) {
    const isKind = typeof value === 'string' && place.member(key)?.isKind
    digest = isKind ? digestOf(value, digest) : Math.imul(digest ^ levelOf(value), 0x01000193)
  }
  return digest >>> 0
}

/** As an assert would compare them. Undefined for texts of different lengths, whose order need not be that of the times. */
export function isNoLater(start: Json | undefined, end: Json): boolean | undefined {
  if (isEpoch(start) && isEpoch(end)) return start.value <= end.value
  const isComparable = isIsoTime(start) && isIsoTime(end) && start.length === end.length
  return isComparable ? start <= end : undefined
}

function noteTimes(object: JsonObject, place: Place, start: Place, isNew: boolean): void {
  for (const [key, value] of object) {
    const end = place.members.get(key)
    if (!end?.isEnd || value === null) continue
    const after = end.facts.after ?? {}
    const count = after[start.id] ?? 0
    after[start.id] = count >= 0 && isNoLater(object.get(start.name), value) ? count + Number(isNew) : -1
    end.facts.after = after
  }
}
