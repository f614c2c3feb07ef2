import { fromPlain, type Json, type JsonObject, jsonEquals } from '../../core/json/json.ts'
import { ONLY_NULL } from './shape.ts'

const listOf = (value: Json | undefined): Json[] => (value === undefined ? [] : [value].flat())
const mapOf = (value: Json | undefined): JsonObject => (value instanceof Map ? value : new Map())
const union = (a: Json[], b: Json[]): Json[] => [
  ...a,
  ...b.filter((item) => !a.some((other) => jsonEquals(item, other))),
]
const isOnlyNull = (schema: JsonObject): boolean => jsonEquals(schema, fromPlain(ONLY_NULL))

type Merge = (old: JsonObject, fresh: JsonObject) => JsonObject

/** Adds the members that `old` lacks, and merges those that both have. What refers elsewhere was written by hand, and stays. */
const eachMember =
  (merge: Merge): Merge =>
  (old, fresh) => {
    const merged = new Map(old)
    for (const [key, item] of fresh) {
      const existing = old.get(key)
      if (existing === undefined) merged.set(key, item)
      else if (existing instanceof Map && !existing.has('$ref')) merged.set(key, merge(existing, mapOf(item)))
    }
    return merged
  }

/** Merges only the named members, each in its own way. */
const members =
  (merges: Record<string, Merge>): Merge =>
  (old, fresh) =>
    Object.entries(merges).reduce(
      (merged, [key, merge]) => eachMember(merge)(merged, new Map([...fresh].filter(([name]) => name === key))),
      old,
    )

/** The paths of a document with those of newer traffic added. With `widen`, what the new traffic contradicts gives way. */
export function mergePaths(oldPaths: Json | undefined, freshPaths: JsonObject, widen: boolean): JsonObject {
  const schema: Merge = (old, fresh) => {
    if (isOnlyNull(old) && !isOnlyNull(fresh))
      return new Map(fresh).set('type', union(listOf(fresh.get('type')), ['null']))
    if (!old.has('type')) return old
    const merged = members({ properties: eachMember(schema), items: schema, additionalProperties: schema })(old, fresh)
    return widen ? widened(new Map(merged), fresh) : merged
  }
  const optionalIfAbsent = (old: JsonObject, fresh: JsonObject | undefined): JsonObject =>
    widen && old.get('required') === true && fresh?.get('required') !== true ? new Map(old).set('required', false) : old
  const content = members({ content: eachMember(members({ schema })) })
  const operation: Merge = (old, fresh) => {
    const merged = new Map(members({ requestBody: content, responses: eachMember(content) })(old, fresh))
    const keyOf = (parameter: Json): string => `${mapOf(parameter).get('in')} ${mapOf(parameter).get('name')}`
    const news = new Map(listOf(fresh.get('parameters')).map((parameter) => [keyOf(parameter), mapOf(parameter)]))
    const olds = listOf(old.get('parameters')).map((parameter) => {
      const counterpart = news.get(keyOf(parameter))
      news.delete(keyOf(parameter))
      const kept =
        mapOf(parameter).get('in') === 'query' && !counterpart
          ? optionalIfAbsent(mapOf(parameter), counterpart)
          : mapOf(parameter)
      return counterpart ? members({ schema: textSchema })(kept, counterpart) : kept
    })
    // Earlier requests did without them.
    const added = Array.from(news.values(), (parameter) =>
      parameter.get('in') === 'path' ? parameter : new Map([...parameter].filter(([key]) => key !== 'required')),
    )
    if (olds.length + added.length > 0) merged.set('parameters', [...olds, ...added])
    const body = merged.get('requestBody')
    if (body instanceof Map)
      merged.set(
        'requestBody',
        old.has('requestBody')
          ? optionalIfAbsent(body, mapOf(fresh.get('requestBody')))
          : new Map(body).set('required', false),
      )
    return merged
  }
  // Digits are a string too.
  const textSchema: Merge = (old, fresh) =>
    old.get('type') === 'string' && fresh.get('type') !== 'string' && !old.has('format') ? old : schema(old, fresh)
  return eachMember(eachMember(operation))(mapOf(oldPaths), freshPaths)
}

function widened(schema: JsonObject, fresh: JsonObject): JsonObject {
  const freshTypes = isOnlyNull(fresh) ? ['null'] : listOf(fresh.get('type'))
  const all = union(listOf(schema.get('type')), freshTypes)
  const types = all.includes('number') ? all.filter((type) => type !== 'integer') : all
  schema.set('type', types.length === 1 ? (types[0] as Json) : types)
  if (freshTypes.includes('string') && schema.get('format') !== fresh.get('format')) schema.delete('format')
  if (schema.has('enum') && freshTypes.some((type) => type !== 'string')) schema.delete('enum')
  const required = listOf(schema.get('required')).filter(
    (name) => !freshTypes.includes('object') || listOf(fresh.get('required')).includes(name),
  )
  if (required.length > 0) schema.set('required', required)
  else schema.delete('required')
  return schema
}
