// Six users that all had a phone number would make the schema require one, though the list of users shows some without.
import { entryOf, uniqueBy } from '../../core/collections.ts'
import { type Json, JsonNumber, type JsonObject, type JsonPath, jsonEquals, jsonType } from '../../core/json/json.ts'
import { operationNameOf } from '../../protocols/table.ts'
import { shapeOf } from '../expectations/answer/scopes.ts'
import { nodesOf } from '../expectations/answer/values.ts'
import { idIn } from '../expectations/tally/reading.ts'
import { mayBeEnumValue } from '../infer/shape.ts'
import type { Recorded } from '../recorded.ts'
import type { Filed } from './schema.ts'

/** A place that has had this many things speaks for itself. */
const ENOUGH_THINGS = 40
const MOST = { things: 300, variants: 20 }
/** Two objects with one id are the same thing if they agree in all the fields that both have, and in this many. */
const LEAST_SHARED = 3

/** The things with an id that one place of an operation's answers has held. */
interface Shelf {
  things: Map<string, JsonObject>
  fields: Set<string>
  first: { filed: Filed; path: JsonPath; thing: JsonObject }
}

/** The objects with an id in a successful answer. */
function thingsIn({ response }: Recorded): { id: string; thing: JsonObject; path: JsonPath }[] {
  const json = response && response.status < 300 ? response.jsonIfAny() : undefined
  return [...nodesOf(json ?? null)].flatMap(([thing, path]) => {
    const id = thing instanceof Map ? idIn(thing) : undefined
    return thing instanceof Map && id !== undefined ? { id, thing, path } : []
  })
}

function shelvesIn(traffic: readonly Filed[]): Shelf[] {
  const shelves = new Map<string, Shelf>()
  for (const filed of traffic) {
    const [template, recorded] = filed
    const { request, response } = recorded
    const operation = `${request.method} ${template} ${operationNameOf(request)} ${response?.status}`
    for (const { id, thing, path } of thingsIn(recorded)) {
      const newShelf = (): Shelf => ({ things: new Map(), fields: new Set(), first: { filed, path, thing } })
      const { things, fields } = entryOf(shelves, `${operation} ${shapeOf({ path })}`, newShelf)
      if (things.size < MOST.things) things.set(id, thing)
      for (const field of thing.keys()) fields.add(field)
    }
  }
  return [...shelves.values()]
}

function isSameThing(a: JsonObject, b: JsonObject | undefined): boolean {
  const shared = [...a.keys()].filter((field) => b?.has(field))
  return shared.length >= LEAST_SHARED && shared.every((field) => jsonEquals(a.get(field), b?.get(field)))
}

/** The same for values that one schema would be inferred from. */
function outlineOf(value: Json, name = ''): string {
  if (typeof value === 'string' && mayBeEnumValue(name, value)) return `"${value}`
  if (value instanceof Map) return `{${Array.from(value, ([field, member]) => `${field}:${outlineOf(member, field)}`)}}`
  if (Array.isArray(value)) return `[${[...new Set(value.map((item) => outlineOf(item, name)))].sort()}]`
  return value instanceof JsonNumber && value.isInteger ? 'integer' : jsonType(value)
}

/** A thing of another shelf as this one would hold it: with its own fields, and no others. */
function asHeldOn({ fields, first }: Shelf, other: Shelf, thing: JsonObject): JsonObject {
  const members = [...fields].map(
    (field) => [field, (other.fields.has(field) ? thing : first.thing).get(field)] as const,
  )
  return new Map(members.filter((member): member is [string, Json] => member[1] !== undefined))
}

function withValueAt(root: Json, [step, ...rest]: JsonPath, value: Json): Json {
  if (step === undefined) return value
  if (Array.isArray(root)) return root.with(step as number, withValueAt(root[step as number] as Json, rest, value))
  const object = root as JsonObject
  return new Map(object).set(step as string, withValueAt(object.get(step as string) as Json, rest, value))
}

/**
 * More samples for a schema to learn from. Where few things were seen, and another place has held the very same ones,
 * they are answers with that place's other shapes of thing.
 */
export function variantsFromKin(traffic: readonly Filed[]): Filed[] {
  const shelves = shelvesIn(traffic)
  return shelves
    .filter(({ things }) => things.size < ENOUGH_THINGS)
    .flatMap((shelf) => {
      const own = [...shelf.things]
      const kin = shelves.filter(
        (other) => other !== shelf && own.some(([id, thing]) => isSameThing(thing, other.things.get(id))),
      )
      const known = new Set(own.map(([, thing]) => outlineOf(thing)))
      const things = kin.flatMap((other) => Array.from(other.things.values(), (thing) => asHeldOn(shelf, other, thing)))
      const variants = uniqueBy(things, (thing) => outlineOf(thing)).filter((thing) => !known.has(outlineOf(thing)))
      const [template, recorded] = shelf.first.filed
      const { response } = recorded
      return variants.slice(0, MOST.variants).map((thing): Filed => {
        const json = withValueAt(response?.json() ?? null, shelf.first.path, thing)
        return [template, { ...recorded, response: response?.with({ json }) }]
      })
    })
}
