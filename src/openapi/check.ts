import { groupBy } from '../core/collections.ts'
import type { Diagnostic, Party } from '../core/diagnostics/diagnostic.ts'
import { formatJsonPath } from '../core/json/pointer.ts'
import type { Exchange, Message } from '../core/message/message.ts'
import { holdsStandIn, redactorFor } from '../secrets/credentials.ts'
import type { FoundOperation, OpenApi } from './api.ts'
import { type Finding, requestFindings, responseFindings } from './findings.ts'
import { fullName } from './operation.ts'
import { OPENAPI_METHODS } from './read.ts'

export interface CheckOptions {
  /** Who gave the response. */
  responder: Exclude<Party, 'consumer'>
  /** A field that the contract does not know fails, where otherwise it is a notice. */
  strict?: boolean
  /** The request is wrong on purpose, to see it refused. */
  allowsInvalidRequest?: boolean
  /** The response is that of a mock which is no part of the contract. */
  isHandWritten?: boolean
  /** What the same request was answered when it was recorded. */
  recordedAnswers?(): readonly Message[]
}

/** Whoever writes a mock by hand need not copy the headers that traffic happened to have, such as an ETag. */
export const holdsForHandWritten = ({ isInferred }: OpenApi, { part, keyword }: Finding): boolean =>
  !(isInferred && part === 'header' && keyword === 'required')

/** Checks both directions of an exchange, or the request alone, and says who broke the contract. */
export function checkExchange(
  api: OpenApi,
  request: Message,
  response: Message | undefined,
  options: CheckOptions,
  ownName?: string,
): Diagnostic[] {
  const found = api.find(request, ownName)
  const name = found?.operation.name ?? fullName(`${request.method} ${request.path}`, ownName)
  const ofRequest = options.allowsInvalidRequest ? [] : requestOrOperationFindings(api, found, request)
  const ofAnyResponse = found && response ? answerFindings(api, found, { request, response }, options) : []
  const ofResponse = options.isHandWritten
    ? ofAnyResponse.filter((each) => holdsForHandWritten(api, each))
    : ofAnyResponse
  if (ofRequest.length + ofResponse.length === 0) return []
  const redact = redactorFor(response ? [request, response] : [request])
  return [
    ...describeFindings(ofRequest, `request to ${name}`, 'consumer'),
    ...describeFindings(ofResponse, `response of ${name}`, options.responder, options.strict),
  ].map((violation) => ({
    ...violation,
    message: redact(violation.message),
    actual: violation.actual && redact(violation.actual),
  }))
}

/** An earlier release did not mark a body that could not be read. Where its recording has one, the service always sent such. */
function answerFindings(
  api: OpenApi,
  { operation }: FoundOperation,
  { request, response }: Exchange,
  { recordedAnswers }: CheckOptions,
): Finding[] {
  const findingsOf = (answer: Message): Finding[] => responseFindings(api, operation, request, answer)
  const isUnreadable = ({ keyword }: Finding): boolean => keyword === 'unreadable'
  const findings = findingsOf(response)
  const isAsRecorded = findings.some(isUnreadable) && recordedAnswers?.().flatMap(findingsOf).some(isUnreadable)
  return isAsRecorded ? findings.filter((finding) => !isUnreadable(finding)) : findings
}

/** What is wrong with a request to an operation, or that the contract has no such operation. */
export const requestOrOperationFindings = (
  api: OpenApi,
  found: FoundOperation | undefined,
  request: Message,
): Finding[] => (found ? requestFindings(api, found, request) : unknownOperation(api, request))

export function unknownOperation(api: OpenApi, request: Message): Finding[] {
  // OpenAPI has no place for WebDAV's methods and the like.
  if (!OPENAPI_METHODS.includes(request.method.toLowerCase())) return []
  const atPath = api.nearest(request)
  const [nearest = atPath] = atPath?.named?.values() ?? []
  const expected = nearest && `an operation of the contract, such as ${nearest.name}`
  return [
    {
      part: 'operation',
      keyword: 'operation',
      problem: 'is not in the contract',
      expected,
      span: api.document.spanOf(nearest?.node),
    },
  ]
}

const placeOf = ({ part, name, path, place }: Finding): string =>
  [part, name, place ?? (path && formatJsonPath(path))].filter(Boolean).join(' ')

/** A place in any item of a list or a stream. */
export const withoutPositions = (place: string): string =>
  place.replace(/\[\d+\]/g, '').replace(/\b(event|item|part) \d+/, '$1')

/** The same fault in every item of a list is told once. */
export function describeFindings(
  findings: readonly Finding[],
  subject: string,
  blame: Party,
  strict = false,
): Diagnostic[] {
  // A stand-in cannot have the format or length of the secret that it replaced.
  const real = findings.filter(
    ({ keyword, actual = '' }) => !(/^(format|pattern|m..Length|enum)$/.test(keyword) && holdsStandIn(actual)),
  )
  const alike = groupBy(real, (finding) => `${withoutPositions(placeOf(finding))} ${finding.keyword}`)
  return [...alike.values()].map(([first, ...others]) => {
    const finding = first as Finding
    const isAdded = finding.keyword === 'added'
    return {
      code: isAdded ? 'added-field' : 'contract-violation',
      severity: isAdded && !strict ? 'notice' : undefined,
      message: `${subject}: ${placeOf(finding)} ${finding.problem}${others.length > 0 ? ` (and so in ${others.length} more)` : ''}`,
      span: finding.span,
      blame,
      path: placeOf(finding),
      expected: finding.expected,
      actual: finding.actual,
    }
  })
}
