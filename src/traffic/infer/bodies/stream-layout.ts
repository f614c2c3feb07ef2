import { groupBy } from '../../../core/collections.ts'
import { type Json, JsonNumber, type JsonObject, scalarsOf } from '../../../core/json/json.ts'
import { listOf, mapOf } from '../merge/merge-schema.ts'
import { narrowing } from '../values/kinds.ts'
import type { StreamKind } from './stream-kinds.ts'

/**
 * The items with the most usual set of fields, if that has more than all items have. A reply that comes in pieces has its
 * text in those, and not in the first or the last.
 */
export function usualLayout(
  streams: Json[][],
  common: JsonObject,
  schemaOf: (values: Json[]) => JsonObject,
  noun: string,
): StreamKind[] {
  const pathsIn = (item: Json): string[] =>
    scalarsOf(item).map(([, path]) => path.filter((step) => typeof step === 'string').join('.'))
  const middles = streams.flatMap((stream) => stream.slice(1, -1))
  const layouts = [...groupBy(middles, (item) => [...new Set(pathsIn(item))].sort().join()).values()]
  const [usual = []] = layouts.toSorted((a, b) => b.length - a.length)
  const own = schemaOf(usual)
  const condition = usual.length * 2 >= middles.length && narrowing(own, common, [own])
  const fields = condition ? requiredPaths(condition, '$') : []
  if (!condition || fields.length === 0) return []
  return [
    {
      name: '',
      title: `any ${noun} with ${fields.join(', ')}`,
      condition: withFilledLists(condition),
      items: new Set(usual),
      isLayout: true,
    },
  ]
}

const requiredPaths = (schema: JsonObject, path: string): string[] => [
  ...listOf(schema.get('required')).map((key) => `${path}.${key}`),
  ...[...mapOf(schema.get('properties'))].flatMap(([key, inner]) => requiredPaths(mapOf(inner), `${path}.${key}`)),
  ...(schema.has('items') ? requiredPaths(mapOf(schema.get('items')), `${path}[*]`) : []),
]

/** An empty list would have whatever is asked of its items. */
function withFilledLists(schema: JsonObject): JsonObject {
  const filled = new Map(schema)
  const properties = [...mapOf(schema.get('properties'))]
  if (properties.length > 0)
    filled.set('properties', new Map(properties.map(([key, inner]) => [key, withFilledLists(mapOf(inner))])))
  if (schema.has('items'))
    filled.set('minItems', JsonNumber.of(1)).set('items', withFilledLists(mapOf(schema.get('items'))))
  return filled
}
