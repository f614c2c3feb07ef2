import { type Json, type JsonObject, jsonEquals, stringifyJson } from '../../../core/json/json.ts'
import { valueAt } from '../../../core/json/pointer.ts'
import type { BodyFormat } from '../../../formats/format.ts'
import { ITEM_SCHEMA_KEY, UNREADABLE_KEY } from '../../../openapi/operation.ts'
import { type GivesWay, listOf, mapOf, mergeFormSchema, mergeSchema } from '../merge/merge-schema.ts'
import { mergeXmlSchema } from './merge-xml.ts'

/** A Media Type Object with what a newer one adds. One that has no schema keeps none, since what it stood for is not known. */
export function mergeMedia(old: JsonObject, fresh: JsonObject, format: BodyFormat, givesWay: GivesWay): JsonObject {
  if (fresh.has(UNREADABLE_KEY)) return new Map(old).set(UNREADABLE_KEY, true)
  const schema = old.get('schema')
  const freshSchema = fresh.get('schema')
  if (!(schema instanceof Map && freshSchema instanceof Map)) return old
  if (format.items && freshSchema.get('type') === 'array') return mergeStream(old, fresh, format, givesWay)
  const mergeValues = format.fields ? mergeFormSchema : mergeSchema
  const merge = format.elements ? mergeXmlSchema : mergeValues
  return new Map(old).set('schema', merge(schema, freshSchema, givesWay))
}

function mergeStream(old: JsonObject, fresh: JsonObject, format: BodyFormat, givesWay: GivesWay): JsonObject {
  const whole = mapOf(old.get('schema'))
  // Any other schema was written by hand.
  if (whole.get('type') !== 'array' || whole.has('items')) return old
  const merged = new Map(old).set('schema', mergeWhole(whole, mapOf(fresh.get('schema')), givesWay))
  const key = old.has('itemSchema') ? 'itemSchema' : ITEM_SCHEMA_KEY
  const [item, freshItem] = [old.get(key), fresh.get(ITEM_SCHEMA_KEY)]
  if (!(freshItem instanceof Map)) return merged
  if (!(item instanceof Map)) return merged.set(key, item ?? freshItem)
  return merged.set(key, (format.hasEvents ? mergeEvents : mergeSchema)(item, freshItem, givesWay))
}

/** What a stream must contain can only become less, since earlier streams did without the rest. */
function mergeWhole(old: JsonObject, fresh: JsonObject, givesWay: GivesWay): JsonObject {
  const merged = new Map(old)
  if (givesWay(old) && !fresh.has('minItems')) merged.delete('minItems')
  const stays = (rule: Json): boolean => {
    const kind = valueAt(rule, ['contains'])
    return !(kind instanceof Map && givesWay(kind)) || listOf(fresh.get('allOf')).some((each) => jsonEquals(each, rule))
  }
  const rules = listOf(old.get('allOf')).filter(stays)
  if (rules.length > 0) merged.set('allOf', rules)
  else merged.delete('allOf')
  return merged
}

const kindOf = (branch: Json): string =>
  stringifyJson(['event', 'data'].map((field) => valueAt(branch, ['properties', field, 'const']) ?? null))

function mergeEvents(old: JsonObject, fresh: JsonObject, givesWay: GivesWay): JsonObject {
  const branchesOf = (schema: JsonObject): Json[] => listOf(schema.get('anyOf') ?? schema)
  const branches = new Map(branchesOf(old).map((branch) => [kindOf(branch), branch]))
  const isOurs = branchesOf(old).every((branch) => valueAt(branch, ['properties', 'event', 'const']) !== undefined)
  if (!isOurs || branches.size < branchesOf(old).length) return old
  for (const branch of branchesOf(fresh)) {
    const existing = branches.get(kindOf(branch))
    branches.set(kindOf(branch), existing ? mergeEvent(mapOf(existing), mapOf(branch), givesWay) : branch)
  }
  const all = [...branches.values()]
  if (old.has('anyOf')) return new Map(old).set('anyOf', all)
  return all.length === 1 ? mapOf(all[0]) : new Map([['anyOf', all]])
}

function mergeEvent(old: JsonObject, fresh: JsonObject, givesWay: GivesWay): JsonObject {
  const merged = mergeSchema(old, fresh, givesWay)
  const data = new Map(mapOf(valueAt(old, ['properties', 'data'])))
  const content = data.get('contentSchema')
  if (!(content instanceof Map)) return merged
  const freshContent = valueAt(fresh, ['properties', 'data', 'contentSchema'])
  if (freshContent instanceof Map) data.set('contentSchema', mergeSchema(content, freshContent, givesWay))
  else for (const key of ['contentMediaType', 'contentSchema']) data.delete(key)
  return new Map(merged).set('properties', new Map(mapOf(merged.get('properties'))).set('data', data))
}
