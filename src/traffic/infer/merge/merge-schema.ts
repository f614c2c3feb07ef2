import { fromPlain, type Json, type JsonObject, jsonEquals, scalarText } from '../../../core/json/json.ts'
import { valueAt } from '../../../core/json/pointer.ts'
import { ONLY_NULL } from '../shape.ts'
import { isDataKey } from '../values/map-keys.ts'
import { isSpellingKeyword } from '../values/spellings.ts'

/** Whether a part of the old document is to give way where newer traffic contradicts it. */
export type GivesWay = (old: JsonObject) => boolean

export const listOf = (value: Json | undefined): Json[] => (value === undefined ? [] : [value].flat())
export const mapOf = (value: Json | undefined): JsonObject => (value instanceof Map ? value : new Map())

const union = (a: Json[], b: Json[]): Json[] => [
  ...a,
  ...b.filter((item) => !a.some((other) => jsonEquals(item, other))),
]
const isOnlyNull = (schema: JsonObject): boolean => jsonEquals(schema, fromPlain(ONLY_NULL))
const typesOf = (schema: JsonObject): Json[] => (isOnlyNull(schema) ? ['null'] : listOf(schema.get('type')))

/** A schema with what a newer one adds. One that has no type, or refers elsewhere, was written by hand and stays. */
export function mergeSchema(old: JsonObject, fresh: JsonObject, givesWay: GivesWay): JsonObject {
  if (isOnlyNull(old) && !isOnlyNull(fresh)) return fresh.has('type') ? widened(fresh, old) : fresh
  if (!old.has('type') || old.has('$ref')) return old
  const merged = new Map(old)
  const mergeMember = (key: string, member: Json | undefined): void => {
    const existing = old.get(key)
    if (!(member instanceof Map)) return
    if (existing === undefined) merged.set(key, member)
    else if (existing instanceof Map) merged.set(key, mergeSchema(existing, member, givesWay))
  }
  const properties = mergeProperties(old, fresh, givesWay)
  if (properties.size > 0) merged.set('properties', properties)
  mergeMember('items', fresh.get('items'))
  mergeMember('additionalProperties', otherMembers(old, fresh))
  if (old.has('allOf'))
    merged.set(
      'allOf',
      listOf(old.get('allOf')).map((rule) => mergeKindRule(rule, fresh, givesWay)),
    )
  return givesWay(old) ? widened(merged, fresh) : merged
}

/** What is said of one kind of object only ever gives way, since earlier objects of the kind did without anything new. */
function mergeKindRule(rule: Json, fresh: JsonObject, givesWay: GivesWay): Json {
  const own = mapOf(rule).get('then')
  if (!(own instanceof Map)) return rule
  const counterpart = listOf(fresh.get('allOf')).find((each) =>
    jsonEquals(mapOf(each).get('if'), mapOf(rule).get('if')),
  )
  return new Map(mapOf(rule)).set('then', loosenedKind(own, fresh, mapOf(mapOf(counterpart).get('then')), givesWay))
}

/** `common` is what newer traffic says of all kinds, and `own` what it says of this one. */
function loosenedKind(old: JsonObject, common: JsonObject, own: JsonObject, givesWay: GivesWay): JsonObject {
  const merged = new Map(old)
  const below = (...path: string[]): JsonObject =>
    loosenedKind(mapOf(valueAt(old, path)), mapOf(valueAt(common, path)), mapOf(valueAt(own, path)), givesWay)
  const properties = [...mapOf(old.get('properties')).keys()]
  if (properties.length > 0) merged.set('properties', new Map(properties.map((key) => [key, below('properties', key)])))
  if (old.has('items')) merged.set('items', below('items'))
  if (!givesWay(old) || !old.has('type')) return merged
  const fresh = new Map([...common, ...own])
  const required = [common, own].flatMap((schema) => listOf(schema.get('required')))
  return widened(merged, required.length > 0 ? fresh.set('required', required) : fresh)
}

const isMap = (schema: JsonObject): boolean => schema.get('additionalProperties') instanceof Map

/** What one recording took for fields another may take for the keys of a map. The older view stays. */
function mergeProperties(old: JsonObject, fresh: JsonObject, givesWay: GivesWay): JsonObject {
  const freshProperties = mapOf(fresh.get('properties'))
  const merged = new Map(mapOf(old.get('properties')))
  for (const [key, existing] of merged) {
    const mayBeInMap = freshProperties.size === 0 || isDataKey(key)
    const counterpart = freshProperties.get(key) ?? (mayBeInMap ? fresh.get('additionalProperties') : undefined)
    if (existing instanceof Map && counterpart instanceof Map)
      merged.set(key, mergeSchema(existing, counterpart, givesWay))
  }
  if (!isMap(old)) for (const [key, schema] of freshProperties) if (!merged.has(key)) merged.set(key, schema)
  return merged
}

/** One schema for all the fresh members that the old schema has no property for, and leaves to its map. */
function otherMembers(old: JsonObject, fresh: JsonObject): JsonObject | undefined {
  const named = mapOf(old.get('properties'))
  const unnamed = isMap(old) ? [...mapOf(fresh.get('properties'))].filter(([key]) => !named.has(key)) : []
  const all = [fresh.get('additionalProperties'), ...unnamed.map(([, schema]) => schema)].filter(
    (each) => each instanceof Map,
  )
  if (all.length <= 1) return all[0]
  return all.map(withoutEnums).reduce((united, schema) => mergeSchema(united, schema, () => true))
}

/** The values of one key say nothing of another's, and nor do its kinds. */
function withoutEnums(schema: JsonObject): JsonObject {
  const members = [...schema].filter(([key, item]) => !/^(enum|allOf)$/.test(key) || !Array.isArray(item))
  return new Map(members.map(([key, item]) => [key, item instanceof Map ? withoutEnums(item) : item]))
}

/** A schema whose own rules also allow what another allows. New values of an enum are added elsewhere. */
export function widened(old: JsonObject, fresh: JsonObject): JsonObject {
  const schema = new Map(old)
  const freshTypes = typesOf(fresh)
  const all = union(typesOf(old), freshTypes)
  const types = all.includes('number') ? all.filter((type) => type !== 'integer') : all
  schema.set('type', types.length === 1 ? (types[0] as Json) : types)
  if (freshTypes.includes('string') && schema.get('format') !== fresh.get('format')) schema.delete('format')
  for (const keyword of departedSpellings(old, fresh)) schema.delete(keyword)
  if (freshTypes.some((type) => type !== 'string' && type !== 'null')) schema.delete('enum')
  if (schema.has('enum') && freshTypes.includes('null')) schema.set('enum', union(listOf(schema.get('enum')), [null]))
  const required = listOf(schema.get('required')).filter(
    (name) => !freshTypes.includes('object') || listOf(fresh.get('required')).includes(name),
  )
  if (required.length > 0) schema.set('required', required)
  else schema.delete('required')
  return schema
}

function departedSpellings(old: JsonObject, fresh: JsonObject): string[] {
  return ['pattern', 'minimum', 'maximum'].filter((keyword) => {
    const rule = old.get(keyword) ?? null
    const isAbout = keyword === 'pattern' ? /string/ : /number|integer/
    const isDeparted = isAbout.test(typesOf(fresh).join()) && !jsonEquals(rule, fresh.get(keyword))
    return isDeparted && isSpellingKeyword(keyword, scalarText(rule))
  })
}

/** The same for a value that travels as text. Digits are a string too, and one value is a list of one. */
export function mergeTextSchema(old: JsonObject, fresh: JsonObject, givesWay: GivesWay): JsonObject {
  if (old.has('$ref') || !old.has('type')) return old
  const freshItem = fresh.get('type') === 'array' ? mapOf(fresh.get('items')) : fresh
  if (old.get('type') === 'array')
    return old.has('items')
      ? new Map(old).set('items', mergeTextSchema(mapOf(old.get('items')), freshItem, givesWay))
      : old
  if (!givesWay(old)) return old
  const merged = widened(old, freshItem)
  const item = Array.isArray(merged.get('type')) ? asAnyString(merged) : merged
  return freshItem === fresh
    ? item
    : new Map<string, Json>([
        ['type', 'array'],
        ['items', item],
      ])
}

const asAnyString = (schema: JsonObject): JsonObject =>
  new Map([...schema].filter(([key]) => !/^(format|enum|pattern)$/.test(key))).set('type', 'string')

/** The same for the fields of a form. */
export function mergeFormSchema(old: JsonObject, fresh: JsonObject, givesWay: GivesWay): JsonObject {
  const merged = mergeSchema(old, fresh, givesWay)
  if (merged === old || !merged.has('properties')) return merged
  const properties = new Map(mapOf(merged.get('properties')))
  for (const [name, field] of mapOf(old.get('properties'))) {
    const counterpart = mapOf(fresh.get('properties')).get(name)
    if (field instanceof Map && counterpart instanceof Map)
      properties.set(name, mergeTextSchema(field, counterpart, givesWay))
  }
  return new Map(merged).set('properties', properties)
}
