// One step of a case, read for what can be learnt from it.
import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import { type Json, JsonNumber, type JsonPath, scalarText } from '../../../core/json/json.ts'
import { valueAt } from '../../../core/json/pointer.ts'
import type { Message } from '../../../core/message/message.ts'
import { clip, wordsOf } from '../../../core/text/words.ts'
import { evaluateExpression } from '../../../expr/evaluate.ts'
import { literalText } from '../../../expr/syntax.ts'
import { MARKER, variableMarker } from '../../../hurl/build.ts'
import { http } from '../../../protocols/http.ts'
import { hasErrors, protocolOf } from '../../../protocols/table.ts'
import type { Step } from '../../flows/flows.ts'
import { nounOf } from '../../flows/ids.ts'
import { withQuotedMarkers } from '../../flows/quoted-markers.ts'
import { isWrite, verbsOf } from '../../flows/relations.ts'
import { looksLikeId } from '../../values.ts'
import type { Wanted } from '../answer/asserts.ts'
import { type Body, bodyOf } from '../answer/body.ts'
import { type Field, type List, listsIn, type Scope, scopeOf } from '../answer/scopes.ts'
import type { Expectation } from '../expectation.ts'
import { namesNextPage } from './names.ts'
import { mayBeExpected, SentReader, type SentValues, segmentsOf } from './sent.ts'

/** A step before its answer is looked at. */
export interface Question {
  step: Step
  request: Message
  isPlainHttp: boolean
  /** `PUT /orders/{id}`, `PutItem`. */
  operation: string
  /** As a comment names it, so that its entry can be found: `PUT /orders/{{order_id}}`. */
  title: string
  /** The kind of thing that it is about: "order". */
  noun: string
  /** The words that say what it does. */
  verbs: string[]
  /** A search is no change, though it may come by POST. */
  changes: boolean
  sent: SentValues
}

export interface Exchange extends Question {
  response: Message
  /** By its status, or by what its body says. */
  hasFailed: boolean
  body: Body | undefined
  /** All that the body has outside its lists, and of that what does not lead to another page. */
  top: Scope
  fields: Field[]
  lists: List[]
  /** The variables that it captures, by their recorded text. */
  captured: Map<string, Wanted>
}

/** An expectation of a recorded case. */
export interface Learnt extends Expectation {
  /** The earlier writes without which it would not hold. */
  sources?: readonly Step[]
  /** The service may take a moment to get there. */
  waits?: boolean
}

/** Nothing for an assert that Hurl cannot say. */
export const learnt = (assert: string | undefined, evidence: string, ...sources: Step[]): Learnt[] =>
  assert === undefined ? [] : [{ assert, evidence, sources }]

/** What the field at a path held when the flow was recorded before: null if it was not there, and undefined if that is not known. */
export function earlierAt({ step: { recorded }, response }: Exchange, path: JsonPath): Json | undefined {
  const answer = recorded.earlierAnswer
  const isComparable =
    response.protocol === 'grpc' || scalarText(answer?.get('status') ?? '200') === String(response.status)
  const json = isComparable ? answer?.get('json') : undefined
  return json === undefined ? undefined : (valueAt(json, path) ?? null)
}

const LONGEST_TITLE = 60
const SEARCHES = /^(search|find|query|filter|list|lookup|get|mget|fetch)$/

export function operationOf({ recorded: { request } }: Step, template: string | undefined): string {
  const protocol = protocolOf(request)
  if (protocol === http) return `${request.method} ${template ?? request.path}`
  return protocol.operation(request).replace(/^[\w.]*\./, '')
}

export function questionOf(step: Step, operation: string, numberVariables: ReadonlySet<string>): Question {
  const { request } = step.recorded
  const isPlainHttp = protocolOf(request) === http
  const segments = segmentsOf(request)
  // A POST often has its verb at the end of its path, or as a parameter without a value.
  const bareParameters = request.query.flatMap(([name, value]) => (value === '' ? name : []))
  const action = isPlainHttp && request.method === 'POST' ? [segments.at(-1) ?? '', ...bareParameters] : []
  const verbs = [...verbsOf(request), ...action.flatMap(wordsOf)]
  const noun = isPlainHttp ? collectionOf(step) : nounOf(operation)
  const changes = isWrite(step.recorded) && !(isPlainHttp && verbs.some((verb) => SEARCHES.test(verb)))
  const sent = new SentReader(step, { noun, operation }, numberVariables).read()
  const path = clip(step.request.path.replace(MARKER, '{{$1}}'), LONGEST_TITLE)
  const title = isPlainHttp ? `${request.method} ${path}` : operation
  return { step, request, isPlainHttp, operation, title, noun, verbs, changes, sent }
}

/** A list is written to a collection, whatever the method. */
export const sendsList = (request: Message): boolean => Array.isArray(withQuotedMarkers(request).jsonIfAny())

/** The last word of a path that is neither an id nor an action such as `_search`. */
function collectionOf({ request }: Step): string {
  const segments = segmentsOf(request)
  const namesItem = /^(PUT|PATCH|DELETE)$/.test(request.method) && segments.length > 1 && !sendsList(request)
  const words = segments.slice(0, namesItem ? -1 : undefined)
  return nounOf(words.findLast((word) => !looksLikeId(word) && !/^_|^(search|bulk|batch)$/.test(word)) ?? '')
}

export const namesSuccess = ({ name, parents }: Field): boolean =>
  parents.length <= 2 && /^(is )?(ok|success|successful|succeeded|acknowledged)$/.test(name)

/** `response` is the step's own answer, or another that the same request had. */
export function exchangeOf(question: Question, response: Message): Exchange {
  const body = bodyOf(response)
  const top = scopeOf(body)
  const isProtocols = ({ path }: Field): boolean =>
    path.length === 1 && protocolOf(question.request).batching !== undefined && path[0] !== 'result'
  const fields = top.fields.filter(
    (field) => !isProtocols(field) && ![...field.parents, field.name].some(namesNextPage),
  )
  const saysItFailed = fields.some(
    (field) => field.value === false && field.parents.length === 0 && namesSuccess(field),
  )
  const hasFailed = hasErrors(question.request, response) || saysItFailed
  const captured = capturedFrom(question.step, response)
  return { ...question, response, hasFailed, body, top, fields, lists: listsIn(top), captured }
}

function capturedFrom({ captures }: Step, message: Message): Map<string, Wanted> {
  const captured = new Map<string, Wanted>()
  for (const capture of captures.filter(({ redact }) => !redact)) {
    const value = attempt(() => evaluateExpression(capture, { message, variables: new Map() }))
    if (!(typeof value === 'string' || value instanceof JsonNumber)) continue
    const template = variableMarker(literalText(capture.name) ?? '')
    const text = scalarText(value)
    if (mayBeExpected(text) && !captured.has(text))
      captured.set(text, { template, holdsNumber: value instanceof JsonNumber })
  }
  return captured
}
