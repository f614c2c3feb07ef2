import type { Json, JsonPath } from '../../../core/json/json.ts'

/** A value and all that it holds, each with its path. */
export function* nodesOf(value: Json, path: JsonPath = []): Generator<[Json, JsonPath]> {
  yield [value, path]
  if (!(value instanceof Map || Array.isArray(value))) return
  for (const [step, item] of value.entries()) yield* nodesOf(item, [...path, step])
}
