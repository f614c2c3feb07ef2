import type { Json, JsonObject } from '../../../core/json/json.ts'
import { valueAt } from '../../../core/json/pointer.ts'
import { isClientError } from '../../../core/message/message.ts'
import { matchPath, parsePathTemplate, segmentsOf } from '../../../core/url/path-template.ts'
import { OPERATIONS_KEY } from '../../../openapi/operation.ts'
import { mergeShared } from '../shared-operation.ts'
import { mergeOperation, type Widening } from './merge.ts'
import { mapOf } from './merge-schema.ts'

const EVERYWHERE: Widening = { everywhere: true, broken: new Set() }

/** A document with the paths of newer traffic added. */
export function mergeDocument(old: JsonObject, freshPaths: JsonObject, widening: Widening): JsonObject {
  const oldPaths = mapOf(old.get('paths'))
  const paths = new Map(oldPaths)
  const schemas = new Map(mapOf(valueAt(old, ['components', 'schemas'])))
  const merge = (pathText: string, method: string, fresh: JsonObject): Json => {
    const existing = valueAt(oldPaths, [pathText, method])
    if (existing !== undefined && !(existing instanceof Map)) return existing
    if (fresh.has(OPERATIONS_KEY) || existing?.has(OPERATIONS_KEY))
      return mergeShared(existing, fresh, method, schemas, widening)
    return existing
      ? mergeOperation(existing, fresh, method, widening)
      : withShadowedRefusals(fresh, pathText, method, oldPaths)
  }
  for (const [pathText, freshItem] of freshPaths) {
    const item = new Map(mapOf(oldPaths.get(pathText)))
    if (item.has('$ref')) continue
    for (const [method, fresh] of mapOf(freshItem)) item.set(method, merge(pathText, method, mapOf(fresh)))
    paths.set(pathText, item)
  }
  const document = new Map(old).set('paths', paths)
  if (schemas.size > 0) document.set('components', new Map(mapOf(old.get('components'))).set('schemas', schemas))
  return document
}

/** A refusal of /users/me may have been filed under /users/{id}. It must still be allowed once that path is one of its own. */
function withShadowedRefusals(fresh: JsonObject, pathText: string, method: string, oldPaths: JsonObject): JsonObject {
  let operation = fresh
  for (const [oldText, item] of oldPaths) {
    const refusals = [...mapOf(valueAt(item, [method, 'responses']))].filter(([status]) =>
      isClientError(Number(status)),
    )
    if (refusals.length === 0 || !matchPath(parsePathTemplate(oldText), segmentsOf(pathText))) continue
    const responses = (all: Iterable<[string, Json]>): JsonObject => new Map([['responses', new Map(all)]])
    const merged = mergeOperation(responses(mapOf(operation.get('responses'))), responses(refusals), method, EVERYWHERE)
    operation = new Map([...operation, ...merged])
  }
  return operation
}
