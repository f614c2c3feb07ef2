import { fromPlain, type Json, type JsonObject } from '../../../core/json/json.ts'
import { TEXT_MARK } from '../../../openapi/xml/layout.ts'
import { listOf, mapOf } from '../merge/merge-schema.ts'

export const TEXT_HINTS = { [TEXT_MARK]: true }

/** The `xml` object goes first, where a reader looks for the name. */
export function withHints(schema: JsonObject, hints: object): JsonObject {
  const xml = new Map([...mapOf(fromPlain(hints)), ...mapOf(schema.get('xml'))])
  return xml.size === 0 ? schema : new Map([['xml', xml], ...[...schema].filter(([key]) => key !== 'xml')])
}

export function orNull(schema: JsonObject): JsonObject {
  const withNull = (key: string, value: Json): Json[] => [
    ...listOf(schema.get(key)).filter((each) => each !== value),
    value,
  ]
  const result = new Map(schema).set('type', withNull('type', 'null'))
  return schema.has('enum') ? result.set('enum', withNull('enum', null)) : result
}

export function freeKey(wanted: string, properties: JsonObject): string {
  let key = wanted
  for (let count = 2; properties.has(key); count++) key = `${wanted}_${count}`
  return key
}
