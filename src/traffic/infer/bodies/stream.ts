import { groupBy } from '../../../core/collections.ts'
import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json, type JsonObject } from '../../../core/json/json.ts'
import { parseJson } from '../../../core/json/parse.ts'
import type { BodyFormat } from '../../../formats/format.ts'
import { isClosingMark, UNNAMED_EVENT } from '../../../openapi/bodies/events.ts'
import { ITEM_SCHEMA_KEY } from '../../../openapi/operation.ts'
import { Shape } from '../shape.ts'
import { rulesForKinds } from '../values/kinds.ts'
import { type BodyRules, withFreeMember } from './rules.ts'
import { constantKinds, kindsOfValues, type StreamKind } from './stream-kinds.ts'
import { usualLayout } from './stream-layout.ts'

/** The schema of each item, and the kinds that there are among the items. */
interface Items {
  schema: Json
  kinds: StreamKind[]
}

/** A Media Type Object for streams: the schema of each item, and one of the whole list for what it must contain. */
export function streamMedia(streams: Json[][], format: BodyFormat, rules: BodyRules): Json {
  const items = format.hasEvents
    ? eventItems(streams as JsonObject[][], rules)
    : valueItems(streams, rules, format.itemNoun)
  const isFilled = rules.isAnswer && !rules.isCutOff && streams.every(({ length }) => length > 0)
  const needed = isFilled ? constantKinds(items.kinds, streams) : []
  const contains = needed.map(({ title, condition }) => ({ contains: new Map([['title', title], ...condition]) }))
  return fromPlain({
    schema: { type: 'array', minItems: isFilled ? 1 : undefined, allOf: contains.length > 0 ? contains : undefined },
    [ITEM_SCHEMA_KEY]: streams.some(({ length }) => length > 0) ? items.schema : undefined,
  })
}

function valueItems(streams: Json[][], { allOptional, callId }: BodyRules, noun = 'item'): Items {
  const schemaOf = (values: Json[]): JsonObject => {
    const schema = Shape.of(values).toSchema('', allOptional)
    schema.delete('allOf')
    return callId === undefined ? schema : withFreeMember(schema, callId)
  }
  const schema = schemaOf(streams.flat())
  const kinds = kindsOfValues(streams)
  if (kinds.length === 0) return { schema, kinds: usualLayout(streams, schema, schemaOf, noun) }
  const rules = rulesForKinds(kinds, schema, schemaOf, 1)
  return {
    schema: rules.length > 0 ? schema.set('allOf', rules) : schema,
    kinds: kinds.map(({ name, description, condition, objects }) => ({
      name,
      title: `the ${noun} with ${description}`,
      condition,
      items: new Set(objects),
    })),
  }
}

/** Each name of event is a branch, and so is a closing mark. */
function eventItems(streams: JsonObject[][], rules: BodyRules): Items {
  const nameOf = (event: JsonObject): string => String(event.get('event') ?? UNNAMED_EVENT)
  const markOf = (event: JsonObject): string => (isClosingMark(dataOf(event)) ? dataOf(event) : '')
  const groups = groupBy(streams.flat(), (event) => `${nameOf(event)}\n${markOf(event)}`)
  const branches = Array.from(groups.values(), (events) => {
    const first = events[0] as JsonObject
    const [name, mark] = [nameOf(first), markOf(first)]
    const data = mark ? { schema: fromPlain({ const: mark }), kinds: [] } : dataItems(streams, events, rules)
    const isNamed = name !== UNNAMED_EVENT
    const kind: StreamKind = {
      name: mark ? 'done' : name,
      title: mark ? `the closing ${mark}` : describeEvent(name),
      condition: conditionFor(name, mark ? { const: mark } : undefined),
      items: new Set(events),
    }
    return {
      schema: eventSchema(name, events, data.schema),
      kinds: isNamed ? [kind] : kindsOfUnnamed(kind, data.kinds),
    }
  })
  const schemas = branches.map(({ schema }) => schema)
  return {
    schema: schemas.length === 1 ? (schemas[0] as Json) : fromPlain({ anyOf: schemas }),
    kinds: branches.flatMap(({ kinds }) => kinds),
  }
}

/** Events without a name may be told apart by their data. */
const kindsOfUnnamed = (all: StreamKind, byData: StreamKind[]): StreamKind[] =>
  byData.some(({ isLayout }) => !isLayout) ? byData : [all, ...byData]

const describeEvent = (name: string): string =>
  name === UNNAMED_EVENT ? 'an event without a name' : `the event "${name}"`

const dataOf = (event: JsonObject): string => String(event.get('data'))

const conditionFor = (name: string, data: object | undefined): JsonObject =>
  fromPlain({
    required: name === UNNAMED_EVENT ? undefined : ['event'],
    properties: { event: { const: name }, data },
  }) as JsonObject

const jsonText = (contentSchema: Json): object => ({
  type: 'string',
  contentMediaType: 'application/json',
  contentSchema,
})

/** Data is JSON if all of it is objects and lists. Anything else may be text that is a number by chance. */
function dataItems(streams: JsonObject[][], events: JsonObject[], rules: BodyRules): Items {
  const values = new Map<Json, Json>()
  for (const event of events) {
    const value = /^\s*[[{]/.test(dataOf(event)) ? attempt(() => parseJson(dataOf(event))) : undefined
    if (value === undefined) return { schema: fromPlain({ type: 'string' }), kinds: [] }
    values.set(event, value)
  }
  const own = streams.map((stream) =>
    stream.filter((event) => values.has(event)).map((event) => values.get(event) ?? null),
  )
  const { schema, kinds } = valueItems(own, rules, 'event')
  return {
    schema: fromPlain(jsonText(schema)),
    kinds: kinds.map((kind) => ({
      ...kind,
      condition: conditionFor(UNNAMED_EVENT, jsonText(kind.condition)),
      items: new Set(events.filter((event) => kind.items.has(values.get(event) ?? null))),
    })),
  }
}

function eventSchema(name: string, events: JsonObject[], data: Json): Json {
  const withId = events.filter((event) => event.has('id')).length
  return fromPlain({
    type: 'object',
    required: [...(name === UNNAMED_EVENT ? [] : ['event']), 'data', ...(withId === events.length ? ['id'] : [])],
    properties: {
      event: { const: name },
      data,
      id: withId > 0 ? { type: 'string' } : undefined,
      retry: events.some((event) => event.has('retry')) ? { type: 'integer' } : undefined,
    },
  })
}
