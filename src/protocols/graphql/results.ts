// An answer is one result, a result for each event of a subscription, or one result that comes in increments.
import { type Json, type JsonObject, type JsonPath, mapScalars, scalarText } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import { comesInPieces, documentsIn } from '../answers/documents.ts'

export interface Result {
  data: Json | undefined
  errors: Json[]
  /** It was put together from increments, which `@defer` and `@stream` ask for. */
  increments?: 'all came' | 'some are owed'
}

const listIn = (value: Json | undefined): Json[] => [value ?? []].flat()

export function resultsIn(answer: Message): Result[] {
  if (!comesInPieces(answer)) return documentsIn(answer).map(resultOf)
  const payloads = documentsIn(answer).flatMap(withoutWrapper)
  const isIncremental = valueAt(payloads[0], ['hasNext']) === true
  return isIncremental ? [assembled(payloads)] : payloads.map(resultOf)
}

const resultOf = (payload: Json): Result => ({
  data: valueAt(payload, ['data']),
  errors: listIn(valueAt(payload, ['errors'])),
})

/** A subscription in parts has each result under `payload`, and empty parts to keep the connection alive. */
function withoutWrapper(piece: Json): Json[] {
  if (piece instanceof Map && piece.size === 0) return []
  return [valueAt(piece, ['payload']) ?? piece]
}

/** The drafts differ: an increment is a payload or one of its `incremental`, and has a `path` or an announced `id`. */
function assembled(payloads: Json[]): Result {
  const [first = null] = payloads
  const data = copyOf(valueAt(first, ['data']))
  const errors: Json[] = []
  const announced = new Map<Json | undefined, JsonPath>()
  for (const payload of payloads) {
    for (const each of listIn(valueAt(payload, ['pending']))) announced.set(valueAt(each, ['id']), pathIn(each, 'path'))
    const increments = listIn(valueAt(payload, ['incremental']))
    for (const each of [payload, ...increments, ...listIn(valueAt(payload, ['completed']))])
      errors.push(...resultOf(each).errors)
    if (payload !== first && valueAt(payload, ['path'])) increments.push(payload)
    for (const increment of increments) {
      const start = announced.get(valueAt(increment, ['id'])) ?? pathIn(increment, 'path')
      add(increment, data, [...start, ...pathIn(increment, 'subPath')])
    }
  }
  const isOver = valueAt(payloads.at(-1), ['hasNext']) !== true
  return { data, errors, increments: isOver ? 'all came' : 'some are owed' }
}

const pathIn = (holder: Json, key: string): JsonPath => listIn(valueAt(holder, [key])).map(scalarText)

/** The answer's own JSON is shared with whoever else reads it. */
const copyOf = (value: Json | undefined): Json | undefined => value && mapScalars(value, (scalar) => scalar)

function add(increment: Json, data: Json | undefined, path: JsonPath): void {
  const target = valueAt(data, path)
  const fields = copyOf(valueAt(increment, ['data']))
  if (target instanceof Map && fields instanceof Map) mergeInto(target, fields)
  // The path of streamed items ends in the list, or in the index of the first of them.
  const list = Array.isArray(target) ? target : valueAt(data, path.slice(0, -1))
  if (!Array.isArray(list)) return
  const items = target === undefined ? (valueAt(increment, ['items']) ?? fields) : valueAt(increment, ['items'])
  for (const item of listIn(copyOf(items))) list.push(item)
}

function mergeInto(target: JsonObject, fields: JsonObject): void {
  for (const [key, value] of fields) target.set(key, merged(target.get(key), value))
}

function merged(old: Json | undefined, value: Json): Json {
  if (Array.isArray(old) && Array.isArray(value)) return value.map((item, index) => merged(old[index], item))
  if (!(old instanceof Map && value instanceof Map)) return value
  mergeInto(old, value)
  return old
}
