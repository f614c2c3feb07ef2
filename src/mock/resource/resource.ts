import { type Json, JsonNumber, type JsonObject, scalarText } from '../../core/json/json.ts'
import { Message } from '../../core/message/message.ts'
import { problemResponse } from '../../core/message/problem.ts'
import type { Field } from '../../core/source/field.ts'
import { parsePathTemplate } from '../../core/url/path-template.ts'
import { type Pair, percentEncode } from '../../core/url/url.ts'
import type { Pattern } from '../request/pattern.ts'
import type { RequestScope } from '../scope.ts'
import type { Collection, Definition } from '../sessions/state.ts'
import { listItems } from './listing.ts'

const RESOURCE_KEYS = ['path', 'id', 'seed'] as const

interface Route {
  pattern: Pattern
  respond(scope: RequestScope): Message
}

const jsonResponse = (status: number, json: Json, headers: Pair[] = []): Message =>
  new Message({ status, json, headers: [['Content-Type', 'application/json'], ...headers] })

const notAnObject = (): Message => problemResponse(400, 'invalid-item', 'The body must be a JSON object')

/** RFC 7386: objects merge, and null removes. */
function mergePatch(target: Json | undefined, patch: Json): Json {
  if (!(patch instanceof Map)) return patch
  const merged: JsonObject = new Map(target instanceof Map ? target : [])
  for (const [key, value] of patch) {
    if (value === null) merged.delete(key)
    else merged.set(key, mergePatch(merged.get(key), value))
  }
  return merged
}

/** A new id is of the same kind as the seed's first: a number, digits in a string, or else a UUID. */
function newId(example: Json | undefined, { lastId }: Collection, { session }: RequestScope): Json {
  if (typeof example !== 'string') return JsonNumber.of(lastId + 1n)
  return /^\d+$/.test(example) ? String(lastId + 1n) : session.random.uuid()
}

/** The routes of a collection that remembers what is created, changed and deleted in a session. */
export function readResource(field: Field, owner: Definition): Route[] {
  const members = field.members(RESOURCE_KEYS)
  const path = members.path?.text().replace(/\/$/, '')
  if (!path?.startsWith('/') || /[?*]/.test(path))
    throw (members.path ?? field).error('a resource needs the path of its collection, such as /customers')
  const key = members.id?.text() ?? 'id'
  const idOf = (item: JsonObject): string => scalarText(item.get(key) ?? null)
  const seed = readSeed(members.seed, key)
  const numberOf = (item: JsonObject): bigint => (/^\d+$/.test(idOf(item)) ? BigInt(idOf(item)) : 0n)
  const depth = parsePathTemplate(path).length

  // Each value of a variable in the path has a collection of its own.
  const collectionOf = ({ session, message }: RequestScope): Collection =>
    session.collection(owner, JSON.stringify(message.segments.slice(0, depth)), () => ({
      items: [...seed],
      lastId: seed.map(numberOf).sort((a, b) => Number(b - a))[0] ?? 0n,
    }))

  const list = (scope: RequestScope): Message => {
    const listed = listItems(collectionOf(scope).items, scope.message)
    return listed instanceof Message ? listed : jsonResponse(200, listed.page, listed.headers)
  }

  const create = (scope: RequestScope): Message => {
    const body = scope.message.jsonIfAny()
    if (!(body instanceof Map)) return notAnObject()
    const collection = collectionOf(scope)
    const item: JsonObject = new Map([[key, null], ...body]).set(
      key,
      body.get(key) ?? newId(seed[0]?.get(key), collection, scope),
    )
    if (collection.items.some((other) => idOf(other) === idOf(item)))
      return problemResponse(409, 'duplicate-item', `There is already an item with the ${key} ${idOf(item)}`)
    collection.items.push(item)
    if (numberOf(item) > collection.lastId) collection.lastId = numberOf(item)
    const base = scope.message.origin.replace(/^\w+:\/\/[^/]*/, '') + scope.base
    return jsonResponse(201, item, [['Location', `${base}${scope.message.path}/${percentEncode(idOf(item))}`]])
  }

  const withItem =
    (act: (items: JsonObject[], index: number, request: Message) => Message) =>
    (scope: RequestScope): Message => {
      const { items } = collectionOf(scope)
      const id = scope.message.segments[depth]
      const index = items.findIndex((item) => idOf(item) === id)
      return index < 0
        ? problemResponse(404, 'no-item', `There is no item with the ${key} ${id}`)
        : act(items, index, scope.message)
    }

  const update = (merge: boolean): Route['respond'] =>
    withItem((items, index, request) => {
      const old = items[index] as JsonObject
      const body = request.jsonIfAny()
      if (!(body instanceof Map)) return notAnObject()
      const item = new Map(merge ? (mergePatch(old, body) as JsonObject) : [[key, null], ...body]).set(
        key,
        old.get(key) ?? null,
      )
      items[index] = item
      return jsonResponse(200, item)
    })

  const remove = withItem((items, index) => {
    items.splice(index, 1)
    return new Message({ status: 204 })
  })

  const route = (method: string, pathText: string, respond: Route['respond']): Route => ({
    pattern: {
      method,
      path: parsePathTemplate(pathText),
      pathText,
      isLiteral: false,
      matchers: [],
      conditions: 1,
      variables: [],
    },
    respond,
  })
  const itemPath = `${path}/{${key}}`
  return [
    route('GET', path, list),
    route('POST', path, create),
    route(
      'GET',
      itemPath,
      withItem((items, index) => jsonResponse(200, items[index] as JsonObject)),
    ),
    route('PUT', itemPath, update(false)),
    route('PATCH', itemPath, update(true)),
    route('DELETE', itemPath, remove),
  ]
}

function readSeed(field: Field | undefined, key: string): JsonObject[] {
  const ids = new Set<string>()
  return (field?.items() ?? []).map((item) => {
    const id = item.value instanceof Map ? item.get(key)?.text() : undefined
    if (id === undefined) throw item.error(`each item of the seed needs its "${key}"`)
    if (ids.has(id)) throw item.error(`the ${key} ${id} is repeated`)
    ids.add(id)
    return item.value as JsonObject
  })
}
