import { STATUS_CODES } from 'node:http'
import { entryOf, groupBy, uniqueBy } from '../../core/collections.ts'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json, JsonNumber, type JsonObject } from '../../core/json/json.ts'
import { FORM_TYPE } from '../../core/message/media-type.ts'
import { allowsBody, isClientError, type Message } from '../../core/message/message.ts'
import { compareText } from '../../core/text/text.ts'
import { matchPath, parsePathTemplate } from '../../core/url/path-template.ts'
import type { Pair } from '../../core/url/url.ts'
import { partsIfAny } from '../../formats/multipart.ts'
import { dataIfAny, formatOf, formatOfType } from '../../formats/table.ts'
import { text } from '../../formats/text.ts'
import { OPERATIONS_KEY, SLASHES_KEY, UNNAMED } from '../../openapi/operation.ts'
import { callsIn, splitExchange } from '../../protocols/batch.ts'
import { operationNameOf, protocolOf } from '../../protocols/table.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import type { Recorded } from '../recorded.ts'
import { looksLikeId } from '../values.ts'
import type { RecordedCall } from './calls.ts'
import { listOf } from './merge-schema.ts'
import { pathTextOf } from './paths.ts'
import { Shape } from './shape.ts'
import { BATCHES_KEY } from './shared-operation.ts'

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'TRACE']
/** A parameter is called required only after so many different requests have all had it. */
const REQUIRED_EVIDENCE = 10

/** The `paths` of an OpenAPI document that accepts all of this traffic. A mere selection of it shows nothing to be required of requests. */
export function inferPaths(
  traffic: readonly (readonly [template: string, Recorded])[],
  isSelection = false,
): JsonObject {
  const byPath = [...groupBy(traffic, ([template]) => template)].sort(([a], [b]) => compareText(a, b))
  const paths = byPath.map(([template, samples]): [string, JsonObject] => {
    const byMethod = groupBy(
      samples.map(([, recorded]) => recorded),
      ({ request }) => request.method,
    )
    return [
      pathTextOf(template),
      new Map(
        METHODS.flatMap((method) =>
          byMethod.has(method)
            ? [[method.toLowerCase(), inferOperations(template, byMethod.get(method) ?? [], isSelection)]]
            : [],
        ),
      ),
    ]
  })
  return new Map(paths.filter(([, item]) => item.size > 0))
}

export const isDescribable = ({ request }: Recorded): boolean =>
  protocolOf(request).hasUrls && METHODS.includes(request.method)

/** A poll that is answered alike a hundred times is one sample. */
const distinct = (messages: Message[]): Message[] =>
  uniqueBy(messages, ({ target, mediaType, body }) => `${target} ${mediaType} ${body.toString('latin1')}`)

/** One Operation Object, which holds one more for each operation if the requests name theirs. */
function inferOperations(template: string, samples: RecordedCall[], isSelection: boolean): Json {
  if (samples.every(({ request }) => operationNameOf(request) === undefined))
    return inferOperation(template, samples, isSelection)
  const calls = samples.flatMap(({ request, response }) => splitExchange(protocolOf(request), request, response))
  const byName = [...groupBy(calls, ({ request }) => operationNameOf(request) ?? UNNAMED)].sort(([a], [b]) =>
    compareText(a, b),
  )
  const hasBatches = samples.some(({ request, wasBatched }) => wasBatched || callsIn(protocolOf(request), request))
  return fromPlain({
    [BATCHES_KEY]: hasBatches || undefined,
    [OPERATIONS_KEY]: new Map(byName.map(([name, own]) => [name, inferOperation(template, own, isSelection)])),
  })
}

/** An example of this kind tells later recordings that any word may stand in a path parameter. */
const isWord = (value: string | undefined): boolean =>
  value !== undefined && value !== '' && !looksLikeId(value) && !holdsStandIn(value)

/** What a protocol says of the schema of a body. */
interface BodyRules {
  allOptional: boolean
  /** A member that may hold anything. */
  callId?: string
}

function inferOperation(
  template: string,
  samples: Pick<Recorded, 'request' | 'response'>[],
  isSelection: boolean,
): Json {
  const { clientChoosesFields = false, callId } = samples[0] ? protocolOf(samples[0].request) : {}
  // A request that was refused says nothing of what a good one looks like.
  const requests = distinct(
    samples.filter(({ response }) => !isClientError(response?.status ?? 0)).map(({ request }) => request),
  )
  const path = parsePathTemplate(template)
  const inPaths = requests.map(({ segments }) => matchPath(path, segments) ?? new Map<string, string>())
  const inPath = textSchemas(inPaths.map((variables) => [...variables]))
  const parameters = [
    ...path.flatMap(({ names, rest }) =>
      names.map((name) => ({
        name,
        in: 'path',
        required: true,
        schema: (!rest && inPath.get(name)?.schema) || { type: 'string' },
        example: inPaths.map((variables) => variables.get(name)).find(isWord),
        [SLASHES_KEY]: rest,
      })),
    ),
    ...Array.from(textSchemas(requests.map(({ query }) => query)), ([name, { schema, count }]) => ({
      name,
      in: 'query',
      required: (!isSelection && count === requests.length && count >= REQUIRED_EVIDENCE) || undefined,
      schema,
    })),
  ]
  // An empty form is a form without fields.
  const bodies = requests.filter(({ body, mediaType }) => body.length > 0 || mediaType === FORM_TYPE)
  const isPartial = isSelection || samples[0]?.request.method === 'PATCH'
  const byStatus = groupBy(
    samples.flatMap(({ response }) => response ?? []),
    ({ status }) => status,
  )
  const responses = [...byStatus]
    .sort(([a], [b]) => a - b)
    .map(([status, all]): [string, Json] => {
      const full = distinct(all).filter(({ body }) => body.length > 0)
      const content = contentOf(full, { allOptional: clientChoosesFields, callId })
      // Next to JSON, this says that the body may be missing too.
      if (full.length > 0 && allowsBody(status) && all.some(({ body }) => body.length === 0))
        content.set('*/*', new Map())
      return [
        String(status),
        fromPlain({ description: STATUS_CODES[status] ?? 'Recorded', content: content.size > 0 ? content : undefined }),
      ]
    })
  return fromPlain({
    parameters: parameters.length > 0 ? parameters : undefined,
    requestBody:
      bodies.length > 0
        ? {
            required: bodies.length === requests.length,
            content: contentOf(bodies, { allOptional: isPartial || clientChoosesFields, callId }),
          }
        : undefined,
    responses: responses.length > 0 ? new Map(responses) : undefined,
  })
}

function contentOf(messages: Message[], rules: BodyRules): JsonObject {
  const byType = groupBy(messages, ({ mediaType }) => mediaType || '*/*')
  return new Map(
    Array.from(byType, ([type, samples]) => [type, fromPlain({ schema: bodySchema(type, samples, rules) })]),
  )
}

function bodySchema(type: string, samples: Message[], { allOptional, callId }: BodyRules): Json | undefined {
  const format = formatOfType(type)
  if (format.fields) return fieldsSchema(samples, allOptional)
  if (!format.data || format.isStream || format === text) return undefined
  const shape = new Shape()
  for (const sample of samples) {
    const data = dataIfAny(sample)
    if (data === undefined) return undefined
    shape.add(data)
  }
  const schema = shape.toSchema('', allOptional)
  return callId === undefined ? schema : withFreeMember(schema, callId)
}

function withFreeMember(schema: JsonObject, name: string): JsonObject {
  const properties = schema.get('properties')
  if (properties instanceof Map && properties.has(name)) properties.set(name, new Map())
  const required = listOf(schema.get('required')).filter((each) => each !== name)
  if (required.length > 0) schema.set('required', required)
  else schema.delete('required')
  return schema
}

/** A file's content says nothing of the next file's, so any text stands for it. */
function fieldsToLearn(sample: Message): readonly Pair[] | undefined {
  if (sample.mediaType !== 'multipart/form-data') return attempt(() => formatOf(sample).fields?.(sample))
  return partsIfAny(sample).map(({ name, filename, content }) => [
    name,
    filename === undefined ? (content.textIfAny() ?? '') : 'a file',
  ])
}

function fieldsSchema(samples: Message[], allOptional: boolean): Json | undefined {
  const lists = samples.map(fieldsToLearn).filter((list) => list !== undefined)
  if (lists.length < samples.length) return undefined
  const fields = textSchemas(lists)
  const required = allOptional
    ? []
    : [...fields].filter(([, { count }]) => count === samples.length).map(([name]) => name)
  return fromPlain({
    type: 'object',
    required: required.length > 0 ? required : undefined,
    properties: new Map(Array.from(fields, ([name, { schema }]) => [name, schema])),
  })
}

/** Schemas for values that travel as text, with the number of samples that have each. A name that repeats is a list. */
function textSchemas(samples: readonly (readonly Pair[])[]): Map<string, { schema: Json; count: number }> {
  const seen = new Map<string, string[][]>()
  for (const pairs of samples) {
    for (const [name, group] of groupBy(pairs, ([key]) => key))
      entryOf(seen, name, () => []).push(group.map(([, value]) => value))
  }
  return new Map(
    Array.from(seen, ([name, lists]) => {
      const shape = typedValues(lists.flat()).reduce<Shape>((all, value) => all.add(value), new Shape())
      const schema = lists.some((list) => list.length > 1)
        ? fromPlain({ type: 'array', items: shape.toSchema(name) })
        : shape.toSchema(name)
      return [name, { schema, count: lists.length }]
    }),
  )
}

/** Texts as numbers or as booleans, if all of them read so. */
function typedValues(texts: string[]): Json[] {
  if (texts.every((each) => /^-?(0|[1-9]\d{0,14})(\.\d+)?$/.test(each)))
    return texts.map((each) => new JsonNumber(each))
  return texts.every((each) => each === 'true' || each === 'false') ? texts.map((each) => each === 'true') : texts
}

/** The same paths without what a made-up example cannot show: formats, and whether a number is always whole. */
export function loosened(paths: JsonObject): JsonObject {
  const loosen = (value: Json): Json => {
    if (!(value instanceof Map)) return Array.isArray(value) ? value.map(loosen) : value
    const members = [...value].filter(([key, item]) => key !== 'format' || item instanceof Map)
    return new Map(members.map(([key, item]) => [key, key === 'type' && item === 'integer' ? 'number' : loosen(item)]))
  }
  return loosen(paths) as JsonObject
}
