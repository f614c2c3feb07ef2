import type { Limits } from '../core/limits.ts'
import { FORM_TYPE } from '../core/message/media-type.ts'
import { allowsBody, type Message } from '../core/message/message.ts'
import type { Span } from '../core/source/source.ts'
import { either } from '../core/text/words.ts'
import type { Pair } from '../core/url/url.ts'
import { formatOf } from '../formats/table.ts'
import type { FoundOperation, OpenApi } from './api.ts'
import { bodyFindings, neededContent } from './bodies/body.ts'
import { addition } from './bodies/judge.ts'
import type { Finding } from './finding.ts'
import {
  type CredentialSpec,
  mediaFor,
  type Operation,
  type Parameter,
  type ResponseSpec,
  responseFor,
} from './operation.ts'
import { readingsOf } from './parameters.ts'
import type { Direction } from './schemas.ts'

export type { Finding }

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
    return [...findings, ...bodyFindings({ api, direction: 'request', limits: request.limits }, body.content, request)]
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
  const findings = spec.headers.flatMap((header) => headerFindings(api, header, response, request.limits))
  if (request.method === 'HEAD' || !allowsBody(response.status)) return findings
  return [...findings, ...answerBodyFindings(api, spec, response, request.limits)]
}

/** A header that is sent several times is one list, though each of its values may also be judged alone. */
function headerFindings(api: OpenApi, header: Parameter, response: Message, limits: Limits | undefined): Finding[] {
  const { name, schema = {} } = header
  const findingsFor = (values: string[]): Finding[] =>
    parameterFindings(
      api,
      header,
      values.map((value) => [name, value]),
      'response',
      limits,
    )
  const values = response.headerValues(name)
  if (values.length <= 1 || api.schemas.typesOf([schema]).includes('array')) return findingsFor(values)
  const together = findingsFor([values.join(', ')])
  return together.length > 0 && values.every((value) => findingsFor([value]).length === 0) ? [] : together
}

function answerBodyFindings(
  api: OpenApi,
  spec: ResponseSpec,
  response: Message,
  limits: Limits | undefined,
): Finding[] {
  const { content } = spec
  const span = api.document.spanOf(spec.node)
  // An empty stream is a stream without items.
  const isDeclaredStream = formatOf(response).isStream && content.some(({ type }) => type === response.mediaType)
  if (response.body.length === 0 && !isDeclaredStream) {
    const needed = content.map((media) => neededContent(api, media, response))
    return needed[0] && needed.every(Boolean) ? [missing('body', needed[0], span)] : []
  }
  if (content.length === 0) return [addition(response.mediaType || 'a body', span)]
  return bodyFindings({ api, direction: 'response', limits }, content, response)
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
