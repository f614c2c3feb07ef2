import type { Json, JsonObject } from '../../../core/json/json.ts'
import { isJsonType } from '../../../core/message/media-type.ts'
import { allowsBody } from '../../../core/message/message.ts'
import { formatOfType } from '../../../formats/table.ts'
import { SLASHES_KEY } from '../../../openapi/operation.ts'
import { mergeMedia } from '../bodies/merge-media.ts'
import { mergeHeaders } from '../headers.ts'
import { type GivesWay, listOf, mapOf, mergeTextSchema } from './merge-schema.ts'

/** Which rules of a document give way to newer traffic. */
export interface Widening {
  /** All that it contradicts. */
  everywhere: boolean
  /** The parts of the document that an exchange was found to break. */
  broken: ReadonlySet<Json | undefined>
}

const givesWayBy =
  ({ everywhere, broken }: Widening): GivesWay =>
  (old) =>
    everywhere || broken.has(old)

/** Adds the members that `old` lacks, and merges those that both have. What refers elsewhere was written by hand, and stays. */
function mergeMembers(
  old: JsonObject,
  fresh: JsonObject,
  merge: (old: JsonObject, fresh: JsonObject, key: string) => JsonObject,
): JsonObject {
  const merged = new Map(old)
  for (const [key, item] of fresh) {
    const existing = old.get(key)
    if (existing === undefined) merged.set(key, item)
    else if (existing instanceof Map && !existing.has('$ref')) merged.set(key, merge(existing, mapOf(item), key))
  }
  return merged
}

/** An Operation Object with what newer traffic adds. */
export function mergeOperation(old: JsonObject, fresh: JsonObject, method: string, widening: Widening): JsonObject {
  const merged = new Map(old)
  const parameters = mergeParameters(old, fresh, widening)
  if (parameters.length > 0) merged.set('parameters', parameters)
  const body = mergeRequestBody(old.get('requestBody'), fresh.get('requestBody'), widening)
  if (body !== undefined) merged.set('requestBody', body)
  const responses = mergeMembers(mapOf(old.get('responses')), mapOf(fresh.get('responses')), (a, b, status) =>
    mergeResponse(a, b, method !== 'head' && allowsBody(Number(status)), widening),
  )
  return responses.size > 0 ? merged.set('responses', responses) : merged
}

export const parameterKey = (parameter: Json): string => `${mapOf(parameter).get('in')} ${mapOf(parameter).get('name')}`

function mergeParameters(old: JsonObject, fresh: JsonObject, widening: Widening): Json[] {
  const news = new Map(listOf(fresh.get('parameters')).map((parameter) => [parameterKey(parameter), mapOf(parameter)]))
  const olds = listOf(old.get('parameters')).map((written) => {
    const counterpart = news.get(parameterKey(written))
    news.delete(parameterKey(written))
    return written instanceof Map ? mergeParameter(written, counterpart, widening) : written
  })
  // Earlier requests did without them.
  const added = Array.from(news.values(), (parameter) =>
    parameter.get('in') === 'path' ? parameter : new Map([...parameter].filter(([key]) => key !== 'required')),
  )
  return [...olds, ...added]
}

function mergeParameter(old: JsonObject, fresh: JsonObject | undefined, widening: Widening): JsonObject {
  const merged = new Map(old)
  const wasLeftOut = widening.broken.has(old) || (widening.everywhere && !fresh)
  if (wasLeftOut && old.get('in') === 'query' && old.get('required') === true) merged.set('required', false)
  const example = fresh?.get('example')
  if (example !== undefined && !old.has('example') && !old.has('examples')) merged.set('example', example)
  if (fresh?.has(SLASHES_KEY)) merged.set(SLASHES_KEY, true)
  const schema = old.get('schema')
  if (fresh && schema instanceof Map) {
    const givesWay = fresh.has(SLASHES_KEY) ? () => true : givesWayBy(widening)
    merged.set('schema', mergeTextSchema(schema, mapOf(fresh.get('schema')), givesWay))
  }
  return merged
}

function mergeRequestBody(old: Json | undefined, fresh: Json | undefined, widening: Widening): Json | undefined {
  if (old === undefined) return fresh && new Map(mapOf(fresh)).set('required', false)
  if (!(old instanceof Map) || old.has('$ref')) return old
  const merged = withContent(old, mapOf(fresh), widening)
  const wasLeftOut = givesWayBy(widening)(old) && mapOf(fresh).get('required') !== true
  return wasLeftOut && old.get('required') === true ? merged.set('required', false) : merged
}

function mergeResponse(old: JsonObject, fresh: JsonObject, mayHaveBody: boolean, widening: Widening): JsonObject {
  const merged = withContent(old, fresh, widening)
  const headers = mergeHeaders(mapOf(old.get('headers')), mapOf(fresh.get('headers')), givesWayBy(widening))
  if (headers.size > 0) merged.set('headers', headers)
  const content = mapOf(merged.get('content'))
  const wasEmpty = !old.has('content') || (!fresh.has('content') && givesWayBy(widening)(old))
  // Next to a body with a schema, this says that the body may be missing too.
  const needsBody = ([type, media]: [string, Json]): boolean => isJsonType(type) || mapOf(media).has('schema')
  if (mayHaveBody && wasEmpty && content.size > 0 && [...content].every(needsBody))
    merged.set('content', new Map(content).set('*/*', new Map()))
  return merged
}

function withContent(old: JsonObject, fresh: JsonObject, widening: Widening): JsonObject {
  const content = mergeMembers(mapOf(old.get('content')), mapOf(fresh.get('content')), (media, freshMedia, type) =>
    mergeMedia(media, freshMedia, formatOfType(type), givesWayBy(widening)),
  )
  return content.size > 0 ? new Map(old).set('content', content) : new Map(old)
}
