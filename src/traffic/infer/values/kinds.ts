import { groupBy } from '../../../core/collections.ts'
import { fromPlain, type Json, type JsonObject, jsonEquals, scalarText } from '../../../core/json/json.ts'
import { valueAt } from '../../../core/json/pointer.ts'

/** Objects that a condition picks out of others, such as those whose `type` is `card`. */
export interface Kind {
  /** The value of its tag, or the field that only it has. */
  name: string
  /** In words, such as `type "card"`. */
  description: string
  condition: JsonObject
  objects: JsonObject[]
}

const TAGS = [
  'type',
  'kind',
  'event',
  'object',
  '__typename',
  '_type',
  '@type',
  'eventType',
  'event_type',
  'op',
  'action',
]
const MOST_KINDS = 24

const isTagValue = (value: Json | undefined): boolean =>
  typeof value === 'string' && /^[A-Za-z][\w.:/#-]{0,60}$/.test(value)

/** The objects by the value of a field such as `type`, if they all have one and it varies. */
export function taggedKinds(objects: readonly JsonObject[]): Kind[] {
  const tags = TAGS.filter((tag) => objects.every((object) => isTagValue(object.get(tag))))
  return tags.map((tag) => kindsBy(tag, objects)).find(({ length }) => length > 1 && length <= MOST_KINDS) ?? []
}

export const kindsBy = (tag: string, objects: readonly JsonObject[]): Kind[] =>
  Array.from(
    groupBy(objects, (object) => object.get(tag) ?? null),
    ([value, alike]) => ({
      name: value === true ? tag : scalarText(value),
      description: `${tag} ${JSON.stringify(value)}`,
      condition: fromPlain({ required: [tag], properties: new Map([[tag, { const: value }]]) }) as JsonObject,
      objects: alike,
    }),
  )

const listAt = (schema: Json | undefined, key: string): Json[] => [valueAt(schema, [key]) ?? []].flat()

/**
 * For `allOf`: what each kind has beyond the schema of them all. A kind that has not been seen is held to that schema
 * alone. `leastKinds` must each have something of their own, or else it may be an optional field and chance.
 */
export function rulesForKinds(
  kinds: readonly Kind[],
  common: JsonObject,
  schemaOf: (objects: JsonObject[]) => JsonObject,
  leastKinds: number,
): Json[] {
  const schemas = kinds.map(({ objects }) => schemaOf(objects))
  const rules = kinds.flatMap(({ condition }, index) => {
    const own = narrowing(schemas[index], common, schemas)
    return own ? [new Map<string, Json>().set('if', condition).set('then', own)] : []
  })
  return rules.length >= leastKinds ? rules : []
}

/** What one schema says beyond a common one. A field counts only if each of `all` has it always or never. */
export function narrowing(
  own: Json | undefined,
  common: Json | undefined,
  all: (Json | undefined)[],
): JsonObject | undefined {
  const properties = valueAt(own, ['properties'])
  if (!(own instanceof Map && common instanceof Map && own.has('type'))) return undefined
  const isDecided = (key: Json): boolean =>
    all.every((each) => listAt(each, 'required').includes(key) || !valueAt(each, ['properties', String(key)]))
  const required = listAt(own, 'required').filter((key) => !listAt(common, 'required').includes(key) && isDecided(key))
  const inner = (...path: string[]): JsonObject | undefined =>
    narrowing(
      valueAt(own, path),
      valueAt(common, path),
      all.map((each) => valueAt(each, path)),
    )
  const narrowed = [...(properties instanceof Map ? properties.keys() : [])].flatMap((key): [string, Json][] => {
    const schema = inner('properties', key)
    return schema ? [[key, schema]] : []
  })
  const items = inner('items')
  const commonTypes = listAt(common, 'type')
  const ownTypes = listAt(own, 'type').map((type) => (commonTypes.includes(type) ? type : 'number'))
  const types = commonTypes.filter((type) => type === 'null' || ownTypes.includes(type))
  if (required.length + narrowed.length === 0 && !items && jsonEquals(types, commonTypes)) return undefined
  return fromPlain({
    type: types.length === 1 ? types[0] : types,
    required: required.length > 0 ? required : undefined,
    properties: narrowed.length > 0 ? new Map(narrowed) : undefined,
    items,
  }) as JsonObject
}
