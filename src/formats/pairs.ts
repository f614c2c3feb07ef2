import type { JsonObject } from '../core/json/json.ts'
import type { Pair } from '../core/url/url.ts'

/** Named texts as an object. A name that repeats has a list. */
export function pairsToJson(pairs: readonly Pair[]): JsonObject {
  const object: JsonObject = new Map()
  for (const [name, value] of pairs) {
    const earlier = object.get(name)
    if (Array.isArray(earlier)) earlier.push(value)
    else object.set(name, earlier === undefined ? value : [earlier, value])
  }
  return object
}
