import type { Json, JsonPath } from '../core/json/json.ts'
import { type Message, withoutHeaders } from '../core/message/message.ts'
import type { Protocol } from './protocol.ts'

/** A request, with its answer if there is one. */
export interface Call {
  request: Message
  response: Message | undefined
}

/** A message with other JSON for its body, and without the headers that described the old one. */
export const withJson = (message: Message, json: Json): Message =>
  message.with({ json, headers: withoutHeaders(message.headers, /^content-(length|encoding)$/i) })

/** Each call of a batch as a request of its own. Undefined for a request that is no batch. */
export function callsIn({ batching }: Protocol, request: Message): Message[] | undefined {
  const calls = batching && request.jsonIfAny()
  return Array.isArray(calls) ? calls.map((call) => withJson(request, call)) : undefined
}

/** For each call of a batch its answer, or undefined if it wants none. Undefined if the batch was not answered call by call. */
export function answersIn(
  { batching }: Protocol,
  request: Message,
  response: Message | undefined,
): (Json | undefined)[] | undefined {
  const calls = request.jsonIfAny()
  const answers = response?.body.length === 0 && response.status < 300 ? [] : response?.jsonIfAny()
  if (!batching || !Array.isArray(calls) || !Array.isArray(answers)) return undefined
  const paired = batching.pair(calls, answers)
  const isWhole = calls.every((call, index) => batching.wantsAnswer(call) === (paired[index] !== undefined))
  return isWhole && calls.filter(batching.wantsAnswer).length === answers.length ? paired : undefined
}

/** The calls of a batch, each with its own answer. Any other exchange, and a batch that was answered as a whole, stays one. */
export function splitExchange(protocol: Protocol, request: Message, response: Message | undefined): Call[] {
  const calls = callsIn(protocol, request)
  if (!calls) return [{ request, response }]
  if (!response) return calls.map((call) => ({ request: call, response }))
  const answers = answersIn(protocol, request, response)
  if (!answers) return [{ request, response }]
  return calls.map((call, index) => {
    const answer = answers[index]
    return { request: call, response: answer === undefined ? undefined : withJson(response, answer) }
  })
}

/** A call that was recorded within a batch has a list of one for its answer. This is that one. */
export function loneAnswer(response: Message): Message {
  const answers = response.jsonIfAny()
  const [answer, ...others] = Array.isArray(answers) ? answers : []
  return answer instanceof Map && others.length === 0 ? withJson(response, answer) : response
}

/** The answers in a response, each with its place in the body. */
export function eachAnswerIn({ batching }: Protocol, response: Message): { answer: Message; root: JsonPath }[] {
  const answers = batching && response.jsonIfAny()
  if (!Array.isArray(answers)) return [{ answer: response, root: [] }]
  return answers.map((answer, index) => ({ answer: withJson(response, answer), root: [index] }))
}
