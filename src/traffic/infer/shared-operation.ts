import { groupBy, uniqueBy } from '../../core/collections.ts'
import { fromPlain, type Json, type JsonObject, stringifyJson } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { wordsOf } from '../../core/text/words.ts'
import { OPERATIONS_KEY, UNDIVIDED_KEY, UNNAMED } from '../../openapi/operation.ts'
import { mergeOperation, parameterKey, type Widening } from './merge/merge.ts'
import { listOf, mapOf } from './merge/merge-schema.ts'

/** Marks a method and path at which clients send batches. */
export const BATCHES_KEY = 'x-bothways-batches'

const COMPONENTS = '#/components/schemas/'
/** While a schema is being merged, its media type holds the name of its component under this key. */
const COMPONENT_NAME = '\0component'
const DESCRIBING_KEYS = ['parameters', 'requestBody', 'responses']
const LONGEST_NAME = 60

/**
 * The Operation Object of a method and path that several operations share. Each has one of its own inside it, whose
 * bodies are components in `schemas`. The standard members allow any of those, for tools that know only OpenAPI.
 */
export function mergeShared(
  old: JsonObject | undefined,
  fresh: JsonObject,
  method: string,
  schemas: JsonObject,
  widening: Widening,
): JsonObject {
  const named = new Map(mapOf(old?.get(OPERATIONS_KEY)))
  if (old && !old.has(OPERATIONS_KEY)) {
    const undivided = new Map([...old].filter(([key]) => DESCRIBING_KEYS.includes(key))).set(UNDIVIDED_KEY, true)
    named.set(UNNAMED, withComponents(undivided, 'Any', schemas))
  }
  for (const [name, operation] of fresh.has(OPERATIONS_KEY)
    ? mapOf(fresh.get(OPERATIONS_KEY))
    : [[UNNAMED, fresh] as const]) {
    const existing = named.get(name)
    const merged =
      existing instanceof Map
        ? mergeOperation(withoutComponents(existing, schemas), mapOf(operation), method, widening)
        : mapOf(operation)
    named.set(name, withComponents(merged, name, schemas))
  }
  const shared = new Map(old)
  const takesBatches = shared.has(BATCHES_KEY) || fresh.has(BATCHES_KEY)
  for (const [key, value] of anyOfThem([...named.values()].map(mapOf), shared, takesBatches)) shared.set(key, value)
  if (takesBatches) shared.set(BATCHES_KEY, true)
  return shared.set(OPERATIONS_KEY, named)
}

/** An operation with each media type of its bodies changed. `role` is `Request`, `Response` or such as `Error404`. */
function mapMedia(operation: JsonObject, change: (media: JsonObject, role: string) => JsonObject): JsonObject {
  const inBody = (body: Json, role: string): Json => {
    const content = valueAt(body, ['content'])
    if (!(content instanceof Map)) return body
    const changed = Array.from(content, ([type, media]): [string, Json] => [type, change(mapOf(media), role)])
    // The body's own object is kept, since the parts that are to give way are known by their identity.
    return mapOf(body).set('content', new Map(changed))
  }
  const result = new Map(operation)
  const body = operation.get('requestBody')
  if (body !== undefined) result.set('requestBody', inBody(body, 'Request'))
  const responses = Array.from(mapOf(operation.get('responses')), ([status, response]): [string, Json] => [
    status,
    inBody(response, Number(status) >= 400 ? `Error${status}` : 'Response'),
  ])
  return responses.length > 0 ? result.set('responses', new Map(responses)) : result
}

const withoutComponents = (operation: JsonObject, schemas: JsonObject): JsonObject =>
  mapMedia(operation, (media) => {
    const name = String(valueAt(media, ['schema', '$ref'])).replace(COMPONENTS, '')
    const schema = schemas.get(name)
    return schema === undefined ? media : new Map(media).set('schema', schema).set(COMPONENT_NAME, name)
  })

function withComponents(operation: JsonObject, operationName: string, schemas: JsonObject): JsonObject {
  return mapMedia(operation, (media, role) => {
    const schema = media.get('schema')
    const knownName = media.get(COMPONENT_NAME)
    if (!(schema instanceof Map) || (schema.has('$ref') && !knownName)) return media
    const name = typeof knownName === 'string' ? knownName : freeName(componentName(operationName) + role, schemas)
    schemas.set(name, schema)
    const others = [...media].filter(([key]) => key !== COMPONENT_NAME)
    return new Map(others).set('schema', new Map([['$ref', COMPONENTS + name]]))
  })
}

/** `query GetUser` gives `QueryGetUser`. A version before the name, as in `Store_20240101.GetItem`, is left out. */
function componentName(operationName: string): string {
  const words = wordsOf(operationName.replace(/^\w+_\d{8}\./, '')).filter((word) => /^[a-z\d]+$/.test(word))
  const capitalized = words.map((word) => word.replace(/^./, (letter) => letter.toUpperCase()))
  return capitalized.join('').slice(0, LONGEST_NAME) || 'Other'
}

function freeName(wanted: string, schemas: JsonObject): string {
  let name = wanted
  for (let count = 2; schemas.has(name); count++) name = `${wanted}_${count}`
  return name
}

/** The standard members that allow what any of the operations does. Descriptions are kept from `old`. */
function anyOfThem(operations: JsonObject[], old: JsonObject, takesBatches: boolean): JsonObject {
  const parameters = groupBy(
    operations.flatMap((each) => listOf(each.get('parameters'))),
    parameterKey,
  )
  const bodies = operations.flatMap((each) => each.get('requestBody') ?? [])
  const statuses = groupBy(
    operations.flatMap((each) => [...mapOf(each.get('responses'))]),
    ([status]) => status,
  )
  const responses = [...statuses.keys()].sort().map((status): [string, Json] => {
    const all = statuses.get(status)?.map(([, response]) => response) ?? []
    const response = new Map(mapOf(valueAt(old, ['responses', status]) ?? all[0]))
    const content = anyContent(all, takesBatches)
    return [status, content.size > 0 ? response.set('content', content) : response]
  })
  const isRequired = bodies.length === operations.length && bodies.every((body) => valueAt(body, ['required']) === true)
  const requestBody = new Map(mapOf(old.get('requestBody')))
    .set('required', isRequired)
    .set('content', anyContent(bodies, takesBatches))
  return mapOf(
    fromPlain({
      parameters: parameters.size > 0 ? Array.from(parameters.values(), anyParameter) : undefined,
      requestBody: bodies.length > 0 ? requestBody : undefined,
      responses: responses.length > 0 ? new Map(responses) : undefined,
    }),
  )
}

const distinct = (values: Json[]): Json[] => uniqueBy(values, (value) => stringifyJson(value))

const anyOf = (schemas: Json[]): Json => (schemas.length === 1 ? (schemas[0] as Json) : new Map([['anyOf', schemas]]))

function anyParameter(alike: Json[]): Json {
  const parameter = new Map(mapOf(alike[0]))
  if (parameter.get('in') !== 'path') parameter.delete('required')
  const schemas = distinct(alike.flatMap((each) => valueAt(each, ['schema']) ?? []))
  return schemas.length > 0 ? parameter.set('schema', anyOf(schemas)) : parameter
}

function anyContent(bodies: Json[], takesBatches: boolean): JsonObject {
  const byType = groupBy(
    bodies.flatMap((body) => [...mapOf(valueAt(body, ['content']))]),
    ([type]) => type,
  )
  return new Map(
    Array.from(byType, ([type, group]): [string, Json] => {
      const schemas = group.flatMap(([, media]) => valueAt(media, ['schema']) ?? [])
      if (schemas.length < group.length) return [type, new Map()]
      const batch = takesBatches ? [fromPlain({ type: 'array', items: anyOf(distinct(schemas)) })] : []
      return [type, new Map([['schema', anyOf([...distinct(schemas), ...batch])]])]
    }),
  )
}
