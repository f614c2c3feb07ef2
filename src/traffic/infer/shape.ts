import { entryOf } from '../../core/collections.ts'
import { fromPlain, type Json, JsonNumber, type JsonObject, jsonType } from '../../core/json/json.ts'
import { lazyPackage } from '../../core/lazy.ts'
import { Lru } from '../../core/lru.ts'
import { wordsOf } from '../../core/text/words.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import { isUuid } from '../values.ts'
import { isFreeText, isMeasure, isPagingName } from './values/field-names.ts'
import { rulesForKinds, taggedKinds } from './values/kinds.ts'
import { isDataKey, isMapName, isPlainName, nameOfMembers } from './values/map-keys.ts'
import { DECIMAL, epochBound, spellingOf } from './values/spellings.ts'

type FormatRule = RegExp | ((text: string) => boolean) | { validate: (text: string) => boolean }

const ajvFormats = lazyPackage<{ fullFormats: Record<string, FormatRule> }>('ajv-formats/dist/formats.js')

/** What a value must look like to suggest a format. The validator then has to agree. */
const FORMAT_HINTS: Record<string, (text: string) => boolean> = {
  uuid: isUuid,
  'date-time': (text) => /^\d{4}-\d\d-\d\dT.*(Z|[+-]\d\d:\d\d)$/.test(text),
  date: (text) => /^\d{4}-\d\d-\d\d$/.test(text),
  email: (text) => text.length < 255 && text.includes('@'),
  uri: (text) => text.length < 2000 && /^https?:\/\//.test(text),
}

export function formatOf(text: string): string {
  const name = holdsStandIn(text) ? undefined : Object.keys(FORMAT_HINTS).find((each) => FORMAT_HINTS[each]?.(text))
  const rule = name === undefined ? undefined : ajvFormats().fullFormats[name]
  return name && rule && follows(rule, text) ? name : ''
}

function follows(rule: FormatRule, text: string): boolean {
  if (rule instanceof RegExp) return rule.test(text)
  return typeof rule === 'function' ? rule(text) : rule.validate(text)
}

const KINDS = /^(status|state|type|kind|role|mode|level|priority|severity|visibility|stage|phase|direction)$/
const ENUM = { mostValues: 8, leastSamples: 30, leastEach: 3 }

const isKindName = new Lru<string, boolean>(2000)

export function mayBeEnumValue(name: string, value: string): boolean {
  const isKind = isKindName.get(name, () => KINDS.test(wordsOf(name).at(-1) ?? ''))
  return (isKind ? /^[A-Za-z][\w.-]{0,30}$/ : /^[A-Z]{2,}(_[A-Z]+)+$|^[A-Z]{4,}$/).test(value)
}

/** Marks a field that has only ever been null, so that its type can be filled in once it is seen. */
export const ONLY_NULL = { examples: [null] }

/** How many keys make a map: when their values are objects with the same fields, and when they come and go. */
const MAP_EVIDENCE = { alikeObjects: 5, changingKeys: 6 }

const repeatsKey = (object: JsonObject, key: string): boolean =>
  ['name', 'id', 'key', 'slug', 'code'].some((field) => object.get(field) === key)

const addCounts = (total: Map<string, number>, more: ReadonlyMap<string, number>): void => {
  for (const [key, count] of more) total.set(key, (total.get(key) ?? 0) + count)
}

/** All that has been seen in one place of many samples. */
export class Shape {
  count = 0
  readonly #types = new Map<string, number>()
  readonly #formats = new Set<string>()
  readonly #spellings = new Set<string | undefined>()
  readonly #strings = new Map<string, number>()
  readonly #fields = new Map<string, Shape>()
  #items: Shape | undefined
  #mapValues: Shape | undefined
  /** How many members were objects that had their own key as a value, as in `{ ada: { name: 'ada' } }`. */
  #selfNamed = 0
  readonly #objects: JsonObject[] = []
  #least = Number.POSITIVE_INFINITY
  #most = Number.NEGATIVE_INFINITY

  static of(values: readonly Json[]): Shape {
    return values.reduce<Shape>((all, value) => all.add(value), new Shape())
  }

  add(value: Json): this {
    this.count++
    const type = value instanceof JsonNumber && value.isInteger ? 'integer' : jsonType(value)
    this.#types.set(type, (this.#types.get(type) ?? 0) + 1)
    if (typeof value === 'string') this.#addString(value)
    else if (value instanceof JsonNumber) this.#addRange(value.value, value.value)
    else if (value instanceof Map) this.#addMembers(value)
    else if (Array.isArray(value)) for (const item of value) this.#items = (this.#items ?? new Shape()).add(item)
    return this
  }

  #addRange(least: number, most: number): void {
    this.#least = Math.min(this.#least, least)
    this.#most = Math.max(this.#most, most)
  }

  #addString(value: string): void {
    if (!this.#spellings.has(undefined)) this.#spellings.add(spellingOf(value))
    if (!this.#formats.has('')) this.#formats.add(formatOf(value))
    if (this.#strings.size <= ENUM.mostValues) this.#strings.set(value, (this.#strings.get(value) ?? 0) + 1)
  }

  #addMembers(object: JsonObject): void {
    this.#objects.push(object)
    for (const [key, item] of object) {
      if (isDataKey(key)) this.#mapValues = (this.#mapValues ?? new Shape()).add(item)
      else {
        entryOf(this.#fields, key, () => new Shape()).add(item)
        if (item instanceof Map && repeatsKey(item, key)) this.#selfNamed++
      }
    }
  }

  /** Takes in all that another place has seen. */
  #absorb(other: Shape): this {
    this.count += other.count
    this.#selfNamed += other.#selfNamed
    addCounts(this.#types, other.#types)
    addCounts(this.#strings, other.#strings)
    for (const format of other.#formats) this.#formats.add(format)
    for (const pattern of other.#spellings) this.#spellings.add(pattern)
    for (const object of other.#objects) this.#objects.push(object)
    this.#addRange(other.#least, other.#most)
    for (const [key, field] of other.#fields) entryOf(this.#fields, key, () => new Shape()).#absorb(field)
    if (other.#items) this.#items = (this.#items ?? new Shape()).#absorb(other.#items)
    if (other.#mapValues) this.#mapValues = (this.#mapValues ?? new Shape()).#absorb(other.#mapValues)
    return this
  }

  /** Whether the keys here are data, such as the names of packages or users, and not the names of fields. */
  #isMap(name: string): boolean {
    const fields = [...this.#fields.values()]
    const kinds = new Set(
      fields.flatMap((field) => [...field.#types.keys()]).map((type) => type.replace('integer', 'number')),
    )
    kinds.delete('null')
    if (fields.length === 0 || kinds.size !== 1) return false
    const members = fields.reduce((sum, { count }) => sum + count, 0)
    const keys = [...this.#fields.keys()]
    const layouts = new Set(fields.map((field) => [...field.#fields.keys()].sort().join()))
    const areAlikeObjects = layouts.size === 1 && fields.every((field) => field.#fields.size >= 2)
    const comeAndGo = (this.#types.get('object') ?? 0) >= 3 && fields.every(({ count }) => count === 1)
    return (
      isMapName(name) ||
      (this.#selfNamed === members && keys.length >= 2) ||
      keys.every((key) => !isPlainName(key)) ||
      (areAlikeObjects && keys.length >= MAP_EVIDENCE.alikeObjects) ||
      (comeAndGo && keys.length >= MAP_EVIDENCE.changingKeys)
    )
  }

  /** The fields that have names of their own, and what all the other keys hold. */
  #members(name: string): { fields: [string, Shape][]; others: Shape | undefined } {
    if (!this.#isMap(name)) return { fields: [...this.#fields], others: this.#mapValues }
    const others = new Shape()
    for (const shape of [...this.#fields.values(), this.#mapValues]) if (shape) others.#absorb(shape)
    return { fields: [], others }
  }

  /** A schema that accepts every sample. With `allOptional`, no field is required. */
  toSchema(name = '', allOptional = false, tellsKindsApart = true): JsonObject {
    const lastWord = wordsOf(name).at(-1) ?? ''
    const types = this.#typesFor(name, lastWord)
    if (types.join() === 'null') return fromPlain(ONLY_NULL) as JsonObject
    const form = isFreeText(lastWord) ? {} : this.#formOf(name)
    const { fields, others } = this.#members(name)
    const isAlwaysThere = ([key, field]: [string, Shape]): boolean =>
      field.count === this.#types.get('object') && !isPagingName(key)
    const required = allOptional ? [] : fields.filter(isAlwaysThere).map(([key]) => key)
    const schemaOf = (shape: Shape, own: string): JsonObject => shape.toSchema(own, allOptional, tellsKindsApart)
    const schema = fromPlain({
      type: types.length > 1 ? types : types[0],
      ...form,
      enum: form.format ? undefined : this.#enumValues(lastWord, types),
      required: required.length > 0 ? required : undefined,
      properties: fields.length > 0 ? new Map(fields.map(([key, field]) => [key, schemaOf(field, key)])) : undefined,
      additionalProperties: others && schemaOf(others, nameOfMembers(name)),
      items: this.#items && schemaOf(this.#items, nameOfMembers(name)),
    }) as JsonObject
    const kinds = tellsKindsApart && !allOptional && fields.length > 0 ? taggedKinds(this.#objects) : []
    const rules = rulesForKinds(kinds, schema, (objects) => Shape.of(objects).toSchema(name, false, false), 2)
    return rules.length > 0 ? schema.set('allOf', rules) : schema
  }

  #typesFor(name: string, lastWord: string): string[] {
    const seen = new Set(this.#types.keys())
    if (seen.has('integer') && (seen.has('number') || isMeasure(lastWord))) seen.add('number').delete('integer')
    if (isPagingName(name)) seen.add('null')
    return ['object', 'array', 'string', 'number', 'integer', 'boolean', 'null'].filter((type) => seen.has(type))
  }

  /** How its texts are spelt, or in which unit its times are. */
  #formOf(name: string): { format?: string; pattern?: string } {
    const [format, ...otherFormats] = this.#formats
    const [pattern, ...otherPatterns] = this.#spellings
    if (format && otherFormats.length === 0) return { format }
    // Digits under any other name may be an id or a code.
    const isMeant = pattern !== DECIMAL || isMeasure(wordsOf(name).at(-1) ?? '')
    if (pattern && otherPatterns.length === 0 && isMeant) return { pattern }
    return this.#least <= this.#most ? { format: undefined, ...epochBound(name, this.#least, this.#most) } : {}
  }

  /** Only on good evidence: many samples, few values that all recur, and a name or a spelling that says so. */
  #enumValues(lastWord: string, types: string[]): Json[] | undefined {
    const values = [...this.#strings.keys()].sort()
    const isFew =
      values.length >= 2 &&
      values.length <= ENUM.mostValues &&
      types.every((type) => type === 'string' || type === 'null')
    const recurs =
      (this.#types.get('string') ?? 0) >= ENUM.leastSamples &&
      [...this.#strings.values()].every((count) => count >= ENUM.leastEach)
    return isFew && recurs && values.every((value) => mayBeEnumValue(lastWord, value))
      ? [...values, ...(types.includes('null') ? [null] : [])]
      : undefined
  }
}
