import type { Json, JsonPath } from '../../../core/json/json.ts'
import { fieldNameOf } from '../../../core/json/pointer.ts'
import type { Message } from '../../../core/message/message.ts'
import { queryText } from '../expectation.ts'
import { bodyOf } from './body.ts'

export interface AnswerValue {
  part: 'header' | 'body'
  /** Of the header or field. Items of a list go by the list's name. */
  name: string
  /** Within the body's tree. Empty for a header and for the whole body. */
  path: JsonPath
  value: Json
  /** The left side of an assert on it, such as `jsonpath "$.items[0].id"`. */
  query: string
}

/** Every header of an answer and every value of its body, lists and objects too, each before what it holds. */
export function* answerValues(response: Message): Generator<AnswerValue> {
  for (const [name, value] of [...response.headers, ...response.trailers])
    yield { part: 'header', name, path: [], value, query: queryText('header', name) }
  const body = bodyOf(response)
  const text = body ? undefined : response.textIfAny()
  if (text) yield { part: 'body', name: '', path: [], value: text, query: 'body' }
  if (!body) return
  for (const [value, path] of nodesOf(body.root)) {
    const query = body.kind === 'xml' && path.length === 0 ? undefined : body.queryOf(path)
    if (query !== undefined) yield { part: 'body', name: fieldNameOf(path), path, value, query }
  }
}

/** A value and all that it holds, each with its path. */
export function* nodesOf(value: Json, path: JsonPath = []): Generator<[Json, JsonPath]> {
  yield [value, path]
  if (!(value instanceof Map || Array.isArray(value))) return
  for (const [step, item] of value.entries()) yield* nodesOf(item, [...path, step])
}
