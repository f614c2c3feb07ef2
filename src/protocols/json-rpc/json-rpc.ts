import { groupBy } from '../../core/collections.ts'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { type Json, type JsonObject, stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { EVENT_STREAM_TYPE } from '../../core/message/media-type.ts'
import { type Message, withoutHeaders } from '../../core/message/message.ts'
import { loneAnswer, withJson } from '../batch.ts'
import { overHttp, posts } from '../over-http.ts'
import type { Protocol } from '../protocol.ts'
import { namesARead } from '../verbs.ts'
import { flawsOfAnswer } from './answer.ts'
import { jsonRpcErrors } from './errors.ts'

const METHOD_KEY = Buffer.from('"method"')

/** JSON-RPC 2.0 and 1.0: an operation is a method. */
export const jsonRpc: Protocol = overHttp({
  name: 'JSON-RPC',
  owns(request) {
    const calls = posts(request, METHOD_KEY) ? [request.jsonIfAny()].flat() : []
    return calls.length > 0 && calls.every(isCall)
  },
  operation: methodOf,
  onlyReads: (call) => namesARead(methodOf(call)),
  isError: (response) => response.status >= 400 || Boolean(valueAt(loneAnswer(response).jsonIfAny(), ['error'])),
  errors: jsonRpcErrors,
  flawsOf: flawsOfAnswer,
  batching: { wantsAnswer: (call) => idOf(call) !== undefined, pair },
  fitAnswer,
  callId: 'id',
})

function isCall(body: Json | undefined): boolean {
  if (!(body instanceof Map) || typeof body.get('method') !== 'string') return false
  // Version 1.0 does not say what it is, and has exactly these three members.
  return body.has('jsonrpc') || (body.size === 3 && body.has('id') && Array.isArray(body.get('params')))
}

function methodOf(call: Message): string {
  return String(valueAt(call.jsonIfAny(), ['method']))
}

const idOf = (message: Json | undefined): Json | undefined => valueAt(message, ['id'])

/** A server may answer a batch in any order. */
function pair(calls: Json[], answers: Json[]): (Json | undefined)[] {
  const byId = groupBy(answers, (answer) => stringifyJson(idOf(answer) ?? null))
  return calls.map((call) => {
    const id = idOf(call)
    return id === undefined ? undefined : byId.get(stringifyJson(id))?.shift()
  })
}

function fitAnswer(call: Message, response: Message): Message {
  const id = idOf(call.jsonIfAny())
  if (id === undefined) return response
  if (response.mediaType === EVENT_STREAM_TYPE) return withIdInEvents(response, id)
  const answer = loneAnswer(response)
  const changed = withId(answer.jsonIfAny(), id)
  return changed ? withJson(answer, changed) : answer
}

/** Undefined if there is nothing to change. An error whose id is null says that the server could not read the call. */
function withId(answer: Json | undefined, id: Json): JsonObject | undefined {
  if (!(answer instanceof Map) || !(answer.has('result') || answer.has('error'))) return undefined
  const own = answer.get('id')
  const stays = own === null ? !answer.has('result') : own !== undefined && stringifyJson(own) === stringifyJson(id)
  return stays ? undefined : new Map(answer).set('id', id)
}

function withIdInEvents(response: Message, id: Json): Message {
  const text = response.textIfAny()?.replace(/^(data: ?)(\{.*)$/gm, (line, field: string, data: string) => {
    const answer = attempt(() => parseJson(data))
    const changed = withId(answer, id)
    return changed ? field + stringifyJson(changed) : line
  })
  if (text === undefined) return response
  return response.with({
    body: Buffer.from(text),
    headers: withoutHeaders(response.headers, /^content-(length|encoding)$/i),
  })
}
