import { STATUS_CODES } from 'node:http'
import { groupBy, uniqueBy } from '../../core/collections.ts'
import { fromPlain, type Json, type JsonObject, scalarText } from '../../core/json/json.ts'
import { FORM_TYPE } from '../../core/message/media-type.ts'
import { allowsBody, isClientError, type Message } from '../../core/message/message.ts'
import { compareText } from '../../core/text/text.ts'
import { matchPath, parsePathTemplate } from '../../core/url/path-template.ts'
import { formatOf } from '../../formats/table.ts'
import { OPERATIONS_KEY, SLASHES_KEY, UNNAMED } from '../../openapi/operation.ts'
import { callsIn, splitExchange } from '../../protocols/batch.ts'
import { operationNameOf, protocolOf } from '../../protocols/table.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import type { Recorded } from '../recorded.ts'
import { looksLikeId } from '../values.ts'
import { contentOf } from './bodies/media.ts'
import { type BodyRules, REQUIRED_EVIDENCE } from './bodies/rules.ts'
import { textSchemas } from './bodies/texts.ts'
import type { RecordedCall } from './calls.ts'
import { inferHeaders } from './headers.ts'
import { pathTextOf } from './paths/paths.ts'
import { BATCHES_KEY } from './shared-operation.ts'
import { isSpellingKeyword } from './values/spellings.ts'

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'TRACE']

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
  const calls = samples.flatMap(({ request, response, isEndless }) =>
    splitExchange(protocolOf(request), request, response).map((call) => ({ ...call, isEndless })),
  )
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

function inferOperation(
  template: string,
  samples: Pick<Recorded, 'request' | 'response' | 'isEndless'>[],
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
  const method = samples[0]?.request.method ?? ''
  const isPartial = isSelection || method === 'PATCH'
  const isCutOff = samples.some(({ isEndless }) => isEndless)
  const ofAnswers = { isAnswer: true, allOptional: clientChoosesFields, callId, isCutOff }
  const byStatus = groupBy(
    samples.flatMap(({ response }) => response ?? []),
    ({ status }) => status,
  )
  const responses = [...byStatus]
    .sort(([a], [b]) => a - b)
    .map(([status, all]): [string, Json] => [String(status), inferResponse(all, method, ofAnswers)])
  return fromPlain({
    parameters: parameters.length > 0 ? parameters : undefined,
    requestBody:
      bodies.length > 0
        ? {
            required: bodies.length === requests.length,
            content: contentOf(bodies, { isAnswer: false, allOptional: isPartial || clientChoosesFields, callId }),
          }
        : undefined,
    responses: responses.length > 0 ? new Map(responses) : undefined,
  })
}

/** The Response Object for answers of one status. */
export function inferResponse(all: Message[], method: string, rules: BodyRules): Json {
  const status = all[0]?.status ?? 0
  // An empty stream is a stream without items.
  const hasContent = (answer: Message): boolean =>
    answer.body.length > 0 || (formatOf(answer).isStream === true && method !== 'HEAD' && allowsBody(status))
  const full = distinct(all).filter(hasContent)
  const content = contentOf(full, rules)
  // Next to a body with a schema, this says that the body may be missing too.
  if (full.length > 0 && allowsBody(status) && !all.every(hasContent)) content.set('*/*', new Map())
  const headers = inferHeaders(all, method)
  return fromPlain({
    description: STATUS_CODES[status] ?? 'Recorded',
    headers: headers.size > 0 ? headers : undefined,
    content: content.size > 0 ? content : undefined,
  })
}

/** The same paths without what a made-up example cannot show: formats, and whether a number is always whole. */
export function loosened(paths: JsonObject): JsonObject {
  const isForm = (key: string, written: string): boolean => key === 'format' || isSpellingKeyword(key, written)
  const loosen = (value: Json): Json => {
    if (!(value instanceof Map)) return Array.isArray(value) ? value.map(loosen) : value
    const members = [...value].filter(([key, item]) => item instanceof Map || !isForm(key, scalarText(item)))
    return new Map(members.map(([key, item]) => [key, key === 'type' && item === 'integer' ? 'number' : loosen(item)]))
  }
  return loosen(paths) as JsonObject
}
