import { collecting, type Diagnostic } from '../core/diagnostics/diagnostic.ts'
import type { Json, JsonPath } from '../core/json/json.ts'
import type { Limits } from '../core/limits.ts'
import { FORM_TYPE, isJsonType } from '../core/message/media-type.ts'
import { allowsBody, type Message } from '../core/message/message.ts'
import type { Span } from '../core/source/source.ts'
import { either } from '../core/text/words.ts'
import type { Pair } from '../core/url/url.ts'
import { describeJson } from '../expr/schema/describe.ts'
import { formatOf } from '../formats/table.ts'
import { text } from '../formats/text.ts'
import type { FoundOperation, OpenApi } from './api.ts'
import { type CredentialSpec, type Media, mediaFor, type Operation, type Parameter, responseFor } from './operation.ts'
import { objectFromPairs, readingsOf } from './parameters.ts'
import type { Direction } from './schemas.ts'

/** One way in which a message departs from an operation. */
export interface Finding {
  part: 'operation' | 'status' | 'credentials' | 'body' | Parameter['in']
  /** Of a parameter or header. */
  name?: string
  /** Within a body or a parameter's value. */
  path?: JsonPath
  /** The rule: a keyword of JSON Schema, or `added` for what is allowed though not declared. */
  keyword: string
  problem: string
  expected?: string
  actual?: string
  span: Span | undefined
}

function pairsIn(
  message: Message,
  place: Parameter['in'],
  name: string,
  variables?: Map<string, string>,
): readonly Pair[] {
  if (place === 'header') return message.headerValues(name).map((value) => [name, value])
  if (place === 'path') return [...(variables ?? [])]
  return place === 'query' ? message.query : message.cookies
}

/** What an operation's own schemas find, unless the schemas that it was once described by find nothing. */
function unlessUndividedAllows(operation: Operation, findingsBy: (operation: Operation) => Finding[]): Finding[] {
  const findings = findingsBy(operation)
  const { undivided } = operation
  if (findings.length === 0 || !undivided || undivided === operation) return findings
  return findingsBy(undivided).length === 0 ? [] : findings
}

export const requestFindings = (api: OpenApi, { operation, variables }: FoundOperation, request: Message): Finding[] =>
  unlessUndividedAllows(operation, (each) => findInRequest(api, { operation: each, variables }, request))

export const responseFindings = (api: OpenApi, operation: Operation, request: Message, response: Message): Finding[] =>
  unlessUndividedAllows(operation, (each) => findInResponse(api, each, request, response))

function findInRequest(api: OpenApi, { operation, variables }: FoundOperation, request: Message): Finding[] {
  const { body, node } = operation
  const findings = [
    ...credentialFindings(api, operation, request),
    ...operation.parameters.flatMap((parameter) =>
      parameterFindings(
        api,
        parameter,
        pairsIn(request, parameter.in, parameter.name, variables),
        'request',
        request.limits,
      ),
    ),
  ]
  // An empty form is a form without fields.
  if (body && (request.body.length > 0 || mediaFor(body.content, request.mediaType)?.type === FORM_TYPE))
    return [...findings, ...bodyFindings(api, body.content, request, 'request', request.limits)]
  return body?.required
    ? [
        ...findings,
        missing('body', either(body.content.map(({ type }) => type)), api.document.spanOf(node, 'requestBody')),
      ]
    : findings
}

function findInResponse(api: OpenApi, operation: Operation, request: Message, response: Message): Finding[] {
  const spec = responseFor(operation, response.status)
  const isRevalidation =
    response.status === 304 && request.headers.some(([name]) => /^if-(none-match|modified-since)$/i.test(name))
  if (!spec) {
    // A 1xx is never the last word, so an operation with only those has declared nothing.
    if (isRevalidation || operation.responses.every(({ status }) => status.startsWith('1'))) return []
    const expected = either(operation.responses.map(({ status }) => status))
    return [
      {
        part: 'status',
        keyword: 'status',
        problem: 'is not declared',
        expected,
        actual: String(response.status),
        span: api.document.spanOf(operation.node, 'responses'),
      },
    ]
  }
  const findings = spec.headers.flatMap((header) =>
    parameterFindings(api, header, pairsIn(response, 'header', header.name), 'response', request.limits),
  )
  const span = api.document.spanOf(spec.node)
  if (request.method === 'HEAD' || !allowsBody(response.status)) return findings
  if (response.body.length === 0) {
    const needsBody = spec.content.length > 0 && spec.content.every(({ type, schema }) => schema && isJsonType(type))
    return needsBody ? [...findings, missing('body', 'JSON', span)] : findings
  }
  if (spec.content.length > 0)
    return [...findings, ...bodyFindings(api, spec.content, response, 'response', request.limits)]
  return [
    ...findings,
    { part: 'body', keyword: 'added', problem: 'is not in the contract', actual: response.mediaType || 'a body', span },
  ]
}

const missing = (part: Finding['part'], expected: string, span: Span | undefined): Finding => ({
  part,
  keyword: 'required',
  problem: 'is required but missing',
  expected,
  actual: 'nothing',
  span,
})

function credentialFindings({ document }: OpenApi, { security, node }: Operation, request: Message): Finding[] {
  const isSent = ({ in: place, name, scheme = '' }: CredentialSpec): boolean =>
    pairsIn(request, place, name).some(
      ([key, value]) => key === name && value !== '' && value.toLowerCase().startsWith(scheme.toLowerCase()),
    )
  if (security.length === 0 || security.some((choice) => choice.every(isSent))) return []
  const words = security.map((choice) =>
    choice.map(({ in: place, name, scheme }) => `${place} ${name}${scheme ? ` (${scheme})` : ''}`).join(' and '),
  )
  const span = document.spanOf('security' in node ? node : document.root, 'security')
  return [{ ...missing('credentials', either([...new Set(words)]), span), problem: 'are required but missing' }]
}

function parameterFindings(
  { schemas, document }: OpenApi,
  parameter: Parameter,
  pairs: readonly Pair[],
  direction: Direction,
  limits: Limits | undefined,
): Finding[] {
  const { name, schema, in: part } = parameter
  const readings = readingsOf(parameter, pairs, schemas)
  if (readings.length === 0) {
    // A path parameter that the path does not have is the document's mistake.
    return parameter.required && part !== 'path'
      ? [{ ...missing(part, 'a value', document.spanOf(parameter.node, 'required')), name }]
      : []
  }
  if (!schema || (readings.includes('') && parameter.node.allowEmptyValue === true)) return []
  const verdicts = readings.map((value) => schemas.check(schema, direction, value, limits))
  if (verdicts.some((violations) => violations.length === 0)) return []
  return (verdicts[0] ?? []).map((violation) => ({
    ...violation,
    part,
    name,
    path: violation.path.length > 0 ? violation.path : undefined,
  }))
}

function bodyFindings(
  api: OpenApi,
  content: Media[],
  message: Message,
  direction: Direction,
  limits: Limits | undefined,
): Finding[] {
  const { schemas, document } = api
  const media = mediaFor(content, message.mediaType)
  if (!media) {
    const expected = either(content.map(({ type }) => type))
    const finding = {
      keyword: 'media-type',
      problem: 'is not a declared type',
      expected,
      actual: message.mediaType || 'nothing',
    }
    return content.length === 0
      ? []
      : [{ part: 'header', name: 'Content-Type', ...finding, span: document.spanOf(content[0]?.node) }]
  }
  const { schema } = media
  if (!schema) return []
  const problems: Diagnostic[] = []
  const value = collecting(problems, () => bodyValue(api, media, message))
  if (problems[0])
    return [
      {
        part: 'body',
        keyword: 'syntax',
        problem: 'cannot be read',
        expected: media.type,
        actual: problems[0].message,
        span: document.spanOf(media.node),
      },
    ]
  if (value === undefined) return []
  const violations = schemas
    .check(schema, direction, value, limits)
    .map((violation): Finding => ({ ...violation, part: 'body' }))
  const added = direction === 'response' ? [...schemas.addedFields([schema], value)] : []
  return [
    ...violations,
    ...added.map(
      ({ path, value: item, span }): Finding => ({
        part: 'body',
        path,
        keyword: 'added',
        problem: 'is not in the contract',
        actual: describeJson(item),
        span,
      }),
    ),
  ]
}

/** A body as the JSON that its schema describes. Undefined for XML, streams and binary data, which are not checked. */
function bodyValue({ schemas }: OpenApi, { schema = {} }: Media, message: Message): Json | undefined {
  const format = formatOf(message)
  const fields = format.fields?.(message)
  if (fields) return objectFromPairs(fields, [schema], schemas)
  // A schema of another type may mean the text to be read in a way that we cannot know.
  if (format === text && schemas.typesOf([schema]).join() !== 'string') return undefined
  return format.isStream ? undefined : format.data?.(message)
}
