import { holdsVariable } from '../../../contract/checks/case.ts'
import { operationOf } from '../../../contract/uses/operation.ts'
import type { Contract } from '../../../contract/workspace.ts'
import { entryOf } from '../../../core/collections.ts'
import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import { isReadMethod, type Message } from '../../../core/message/message.ts'
import type { Field } from '../../../core/source/field.ts'
import { compareTemplates } from '../../../core/url/path-template.ts'
import { formatOf } from '../../../formats/table.ts'
import type { Entry, HurlFile } from '../../../hurl/syntax.ts'
import type { Mock } from '../../../mock/mock.ts'
import { carrierFor, explainPattern, pathVariables } from '../../../mock/request/pattern.ts'
import { fullName, mediaFor, responseFor, splitName } from '../../../openapi/operation.ts'
import { loneAnswer, splitExchange } from '../../../protocols/batch.ts'
import { carrierOf, hasErrors, operationNameOf, protocolOf, statusText } from '../../../protocols/table.ts'
import { recordingsOf } from '../../answers/recordings.ts'
import type { Reading } from '../fields/shape.ts'
import { type AnswerValue, bodiesOf, headerValueOf } from '../fields/value.ts'
import { isOnTheWay, isReliedOn, resourceResponse, responseOfAnswer } from './answer.ts'
import { type MockRequest, requestOfMock } from './request.ts'

/** One answer that a mock gives to one call. */
export interface MockedAnswer {
  mock: Mock
  /** Where it is written. */
  field: Field
  operation: string
  asked: MockRequest
  /** Absent where the mock does not say what the provider answers: a proxy, a fault, an outage or a resource's write. */
  expected?: Expected
}

export interface Expected {
  response: Message
  outcome: string
  bodies: AnswerValue[]
  headers: AnswerValue
  reading: Reading
  isStream: boolean
  /** The provider has to show it. The others only say what it may show. */
  isDemanded: boolean
}

/** `200`, `NOT_FOUND` or `200 with errors`. Answers are compared only with those of the same outcome. */
export function outcomeOf(request: Message, response: Message): string {
  const hidesErrors = !carrierOf(response).isError(response) && hasErrors(request, response)
  return statusText(response) + (hidesErrors ? ' with errors' : '')
}

/** No healthy provider gives these on request. A consumer mocks them to see what it does itself. */
function isOutage(response: Message): boolean {
  const status = carrierOf(response).httpStatus(response.status)
  return status >= 500 || status === 408 || status === 429
}

/** What a consumer relies on: every answer of its contract's mocks. */
export class Reliance {
  readonly answers: MockedAnswer[]
  readonly #contract: Contract
  readonly #byOperation = new Map<string, MockedAnswer[]>()
  readonly #byMock = new Map<Mock, MockedAnswer[]>()
  /** By their literal path. Those with variables are under the empty one. */
  readonly #byPath = new Map<string, MockedAnswer[]>()

  constructor(contract: Contract) {
    this.#contract = contract
    this.answers = contract.mocks.flatMap((mock) => answersOf(contract, mock))
    for (const answer of this.answers) {
      const path = answer.mock.pattern.isLiteral ? pathKeyOf(answer.asked.request) : ''
      entryOf(this.#byOperation, answer.operation, () => []).push(answer)
      entryOf(this.#byMock, answer.mock, () => []).push(answer)
      entryOf(this.#byPath, path, () => []).push(answer)
    }
  }

  ofOperation(operation: string): MockedAnswer[] {
    return this.#byOperation.get(operation) ?? []
  }

  /**
   * An answer's operation, with those that are the same but for a number in the path. Without a schema, nothing else
   * tells that the outage at `/users/500` is one of `/users/{id}`.
   */
  operationsLike({ operation, asked: { request } }: MockedAnswer): string[] {
    if (this.#contract.openapi?.find(request)) return [operation]
    const isAlike = (other: MockedAnswer): boolean =>
      other.asked.request.method === request.method &&
      routeKeyOf(other.asked.request) === routeKeyOf(request) &&
      splitName(other.operation).ownName === splitName(operation).ownName
    const hasNumber = request.segments.some(isNumber)
    return hasNumber ? this.answers.filter(isAlike).map((other) => other.operation) : [operation]
  }

  /** The answers that were recorded together with an entry, for one of its calls. */
  recordedWith(file: HurlFile, entry: Entry, call: Message): MockedAnswer[] {
    const operation = operationOf(this.#contract, undefined, call)
    const mocks = recordingsOf(this.#contract).mocksOf(file, entry)
    return mocks.flatMap((mock) => this.#byMock.get(mock) ?? []).filter((answer) => answer.operation === operation)
  }

  /**
   * The answers that stand for one call: those of the mocks that match it, or else all of its operation's. `sketch` is
   * the call as its case has it. With a variable in its address, it may match the mock of another item by chance.
   */
  answersFor(request: Message, sketch: Message | undefined, flow: string | undefined): MockedAnswer[] {
    const near = [...(this.#byPath.get(pathKeyOf(request)) ?? []), ...(this.#byPath.get('') ?? [])]
    const hasVariable = sketch !== undefined && holdsVariable(sketch.target)
    const matching = mostSpecific(near.filter(({ mock }) => matches(mock, request)))
    if (matching.length > 0 && !hasVariable) return inFlow(matching, flow)
    const ownName = operationNameOf(request)
    const isSameCall = (answer: MockedAnswer): boolean => splitName(answer.operation).ownName === ownName
    const agreeing = (on: RegExp): MockedAnswer[] =>
      near.filter((each) => isSameCall(each) && !mismatchesOf(each.mock, request).some((field) => on.test(field)))
    // A case gets its credentials from the provider, and they are not those that a mock asks for.
    const butForHeaders = hasVariable ? [] : agreeing(/^(?!header |cookie |host$)/)
    if (butForHeaders.length > 0) return inFlow(mostSpecific(butForHeaders), flow)
    const operations = new Set([
      operationOf(this.#contract, undefined, request),
      ...matching.map((each) => each.operation),
    ])
    const ofOperation = [...operations].flatMap((name) => this.ofOperation(name))
    if (ofOperation.length > 0) return inFlow(ofOperation, flow)
    const ofSketch = hasVariable
      ? this.answers.filter((each) => isSameCall(each) && fitsSketch(each.asked.request, sketch))
      : []
    return inFlow(firstFilled(agreeing(/^(protocol|method|path|grpc|operation|graphql operation)$/), ofSketch), flow)
  }
}

const pathKeyOf = ({ segments }: Message): string => JSON.stringify(segments)

const isNumber = (segment: string): boolean => /^\d+$/.test(segment)

const routeKeyOf = ({ segments }: Message): string => JSON.stringify(segments.map((each) => isNumber(each) || each))

const firstFilled = <Item>(...lists: Item[][]): Item[] => lists.find(({ length }) => length > 0) ?? []

/** As when they are served, `/orders/latest` goes before `/orders/{id}`. */
function mostSpecific(answers: MockedAnswer[]): MockedAnswer[] {
  const compare = (a: MockedAnswer, b: MockedAnswer): number =>
    compareTemplates(a.mock.pattern.path, b.mock.pattern.path)
  const [best] = answers.toSorted(compare)
  return answers.filter((answer) => best && compare(answer, best) === 0)
}

const inFlow = (answers: MockedAnswer[], flow: string | undefined): MockedAnswer[] =>
  firstFilled(
    answers.filter(({ mock }) => flow !== undefined && mock.flow?.name === flow),
    answers,
  )

function matches({ pattern, resolveFile, keyring }: Mock, request: Message): boolean {
  const isAddressed = carrierFor(pattern) === request.protocol && (pattern.method ?? request.method) === request.method
  const variables = isAddressed ? pathVariables(pattern, request) : undefined
  const scope = variables && { variables, message: request, resolveFile, keyring }
  return scope !== undefined && attempt(() => pattern.matchers.every((each) => each.matches(request, scope))) === true
}

const mismatchesOf = (mock: Mock, request: Message): string[] =>
  attempt(() => explainPattern(mock.pattern, request, mock).map(({ field }) => field)) ?? ['body']

/** Without a schema, only the case can tell that its `/users/{{id}}` is the mock's `/users/1`. */
const fitsSketch = ({ method, segments }: Message, sketch: Message): boolean =>
  method === sketch.method &&
  segments.length === sketch.segments.length &&
  sketch.segments.every((segment, at) => holdsVariable(segment) || segment === segments[at])

function answersOf(contract: Contract, mock: Mock): MockedAnswer[] {
  // The server answers a browser's preflight, not the API.
  if (mock.pattern.method === 'OPTIONS') return []
  const asked = requestOfMock(mock, contract.openapi)
  const { request } = asked
  const protocol = protocolOf(request)
  const answerTo = (call: Message, field: Field, response?: Message, isDemanded = true): MockedAnswer => ({
    mock,
    field,
    asked,
    operation: nameOf(contract, mock, call),
    expected: response && !isOutage(response) ? expectedOf(contract, mock, call, response, isDemanded) : undefined,
  })
  if (mock.answers.length === 0) {
    if (contract.openapi && !contract.openapi.find(request)) return []
    const response = isReadMethod(request.method) ? resourceResponse(mock, request) : undefined
    return [answerTo(request, mock.field, response?.status === 200 ? response : undefined)]
  }
  const responses = mock.answers.map((answer) =>
    ['proxy', 'fault'].some((key) => answer.field.get(key)) ? undefined : responseOfAnswer(mock, answer, request),
  )
  const last = responses.findLast((response) => response && !isOutage(response))
  return mock.answers.flatMap(({ field }, at) => {
    const response = responses[at]
    const isDemanded = response === last || !isOnTheWay(mock, response?.status ?? 0, last?.status ?? 0)
    const isCall = protocol.batching !== undefined || mock.pattern.operation !== undefined
    return splitExchange(protocol, request, response).map((call) =>
      answerTo(call.request, field, call.response && isCall ? loneAnswer(call.response) : call.response, isDemanded),
    )
  })
}

/** A mock may ask for an operation by its name alone, which is too little to make a request of. */
function nameOf(contract: Contract, mock: Mock, call: Message): string {
  const name = operationOf(contract, mock, call)
  if (mock.pattern.rpc || operationNameOf(call) !== undefined) return name
  const graphql = mock.field.get('request')?.get('graphql')
  const graphqlName = (graphql?.value instanceof Map ? graphql.get('operation') : graphql)?.text()
  const ownName = mock.pattern.operation ?? (graphqlName && `query ${graphqlName}`)
  return ownName && !/^[A-Z]+ \//.test(ownName) ? fullName(name, ownName) : name
}

function expectedOf(contract: Contract, mock: Mock, call: Message, response: Message, isDemanded: boolean): Expected {
  const { rpc } = mock.pattern
  const { callId } = protocolOf(call)
  return {
    response,
    outcome: outcomeOf(call, response),
    bodies: call.method === 'HEAD' ? [] : bodiesOf(response, rpc),
    headers: headerValueOf(response, (name) => isReliedOn(mock, name)),
    reading: {
      zeroIsAbsent: rpc !== undefined,
      inferred: inferredSchemaOf(contract, call, response),
      echoedField: callId && `$.${callId}`,
    },
    isStream: formatOf(response).isStream === true || rpc?.serverStreams === true,
    isDemanded,
  }
}

function inferredSchemaOf({ openapi }: Contract, call: Message, response: Message): Reading['inferred'] {
  const operation = openapi?.isInferred ? openapi.find(call, operationNameOf(call))?.operation : undefined
  const content = (operation && responseFor(operation, response.status)?.content) ?? []
  const schema = mediaFor(content, response.mediaType)?.schema
  return openapi && schema && { schemas: openapi.schemas, nodes: [schema] }
}
