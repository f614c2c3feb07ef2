import { type Json, JsonNumber, type JsonPath, scalarText } from '../../core/json/json.ts'
import { formatJsonPath, valueAt } from '../../core/json/pointer.ts'
import { documentsIn } from '../answers/documents.ts'
import { type AnswerError, type ErrorStyle, hurlValue } from '../answers/error.ts'

interface JsonRpcError extends AnswerError {
  /** Its code as Hurl writes that. */
  literal?: string
}

export const jsonRpcErrors: ErrorStyle = {
  noun: 'JSON-RPC error',
  in: (answer) => documentsIn(answer).flat().flatMap(errorOf),
  assertFor,
  example: 'jsonpath "$.error" exists',
  query: /^\$(\[[^\]]*\])?(\.{1,2}|\[['"])error\b/,
}

/** In version 1.0 a success has `"error": null`, and an error may be any value. */
function errorOf(answer: Json): JsonRpcError[] {
  const error = valueAt(answer, ['error'])
  if (!error) return []
  const message = scalarText(valueAt(error, ['message']) ?? error)
  const code = valueAt(error, ['code'])
  const path = ['error']
  const isCode = typeof code === 'string' || code instanceof JsonNumber
  return [
    isCode ? { code: scalarText(code), message, path, literal: hurlValue(code) } : { code: undefined, message, path },
  ]
}

function assertFor({ literal }: JsonRpcError, _all: unknown, root: JsonPath): string {
  const error = formatJsonPath([...root, 'error'])
  return literal ? `jsonpath "${error}.code" == ${literal}` : `jsonpath "${error}" != null`
}
