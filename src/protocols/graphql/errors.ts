import { type Json, JsonNumber, type JsonPath, scalarText, stringifyJson } from '../../core/json/json.ts'
import { formatJsonPath, valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import { type AnswerError, type ErrorStyle, hurlValue } from '../answers/error.ts'
import { resultsIn } from './results.ts'

/** The specification leaves the code to servers. These are the places where they put it. */
const CODE_PLACES = [['extensions', 'code'], ['extensions', 'classification'], ['errorType'], ['type'], ['code']]

const UNKNOWN_HASH = 'the service does not know this persisted query yet, and a client would now send it in full'

interface GraphqlError extends AnswerError {
  /** The member that tells it from other errors if any does. */
  mark?: { path: JsonPath; value: string | JsonNumber }
}

export const graphqlErrors: ErrorStyle = {
  noun: 'GraphQL error',
  in: errorsIn,
  assertFor,
  example: 'jsonpath "$.errors" exists',
  query: /^\$(\[[\d*]+\])?(\.{1,2}|\[['"])errors\b/,
}

function errorsIn(answer: Message): GraphqlError[] {
  return resultsIn(answer).flatMap(({ errors }) => errors.map(readError))
}

const isCode = (value: Json | undefined): value is string | JsonNumber =>
  typeof value === 'string' || value instanceof JsonNumber

function readError(error: Json, index: number): GraphqlError {
  const codePlace = CODE_PLACES.find((place) => isCode(valueAt(error, place)))
  const code = codePlace && scalarText(valueAt(error, codePlace) ?? '')
  const message = scalarText(valueAt(error, ['message']) ?? error)
  const steps = [valueAt(error, ['path']) ?? []].flat()
  const names = steps.filter((step) => typeof step === 'string')
  // A list of trusted documents refuses with the same message, and a code of its own.
  const isUnknownHash = code ? code === 'PERSISTED_QUERY_NOT_FOUND' : message === 'PersistedQueryNotFound'
  return {
    code,
    message,
    field: names.join('.') || undefined,
    path: ['errors', index],
    dependsOnData: names.length < steps.length,
    whyUntried: isUnknownHash ? UNKNOWN_HASH : undefined,
    mark: markOf(error, codePlace ?? ['path', Math.max(0, steps.length - 1)]),
  }
}

function markOf(error: Json, path: JsonPath): GraphqlError['mark'] {
  const value = valueAt(error, path)
  return isCode(value) ? { path, value } : undefined
}

/** Messages are for people, and often hold ids. So an error is told by its code, or else by its field. */
function assertFor({ mark }: GraphqlError, all: readonly AnswerError[], root: JsonPath): string {
  const errors = formatJsonPath([...root, 'errors'])
  if (!mark) return `jsonpath "${errors}[0]" exists`
  const member = formatJsonPath(mark.path).slice('$'.length)
  if (all.length === 1) return `jsonpath "${errors}[0]${member}" == ${hurlValue(mark.value)}`
  // Fields are resolved side by side, so their errors come in any order.
  const value = stringifyJson(mark.value).replace(/^"([\w .:-]*)"$/, "'$1'")
  return `jsonpath ${hurlValue(`${errors}[?@${member} == ${value}]`)} exists`
}
