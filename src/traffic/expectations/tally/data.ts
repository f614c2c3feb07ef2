// A message as typed values, whatever its format.
import { isJsonNumberText, type Json, JsonNumber, type JsonObject } from '../../../core/json/json.ts'
import { valueAt } from '../../../core/json/pointer.ts'
import type { Message } from '../../../core/message/message.ts'
import { ndjson } from '../../../formats/ndjson.ts'
import { formatOf } from '../../../formats/table.ts'
import { bodyOf } from '../answer/body.ts'
import { isListOfOne, spoken } from '../answer/scopes.ts'
import type { Place } from './place.ts'

/** The events of a stream are of many kinds and come as they please, so its first stands for it. */
export function dataIn(response: Message, root: Place): Json | undefined {
  const body = bodyOf(response)
  if (body?.kind === 'xml') return typedXml(body.root, root)
  if (formatOf(response) === ndjson) return objectsIn(response.body.length === 0 ? [] : body?.root)
  if (body?.kind !== 'events') return body?.root
  const first = valueAt(body.root, [0, 'data'])
  return first instanceof Map ? first : undefined
}

/** An assert can make a list of a stream only where that holds objects. */
const objectsIn = (items: Json | undefined): Json | undefined =>
  Array.isArray(items) && items.every((item) => item instanceof Map) ? items : undefined

const DEEPEST = 32

/** XML does not say what is a number, nor that an element which stands alone is a list of one. */
function typedXml(value: Json, place: Place | undefined, depth = 0): Json {
  if (typeof value === 'string') return isJsonNumberText(value.trim()) ? new JsonNumber(value.trim()) : value
  if (!place || depth > DEEPEST) return value
  if (Array.isArray(value)) return value.map((item) => typedXml(item, place.items(), depth + 1))
  if (!(value instanceof Map)) return value
  const typed: JsonObject = new Map()
  for (const [name, content] of value) {
    const member = place.member(name)
    const isItem = member?.hasHadItems || (depth > 0 && isListOfOne(spoken(name), spoken(place.name), content))
    typed.set(name, typedXml(isItem && !Array.isArray(content) ? [content] : content, member, depth + 1))
  }
  return typed
}
