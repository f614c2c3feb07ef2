import { type Json, JsonNumber, type JsonPath, scalarText } from '../../core/json/json.ts'
import { formatJsonPath, valueAt } from '../../core/json/pointer.ts'
import { documentsIn } from '../answers/documents.ts'
import { type AnswerError, type ErrorStyle, hurlString } from '../answers/error.ts'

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
  if (typeof code === 'string') return [{ code, message, path, literal: hurlString(code) }]
  const number = code instanceof JsonNumber ? scalarText(code) : undefined
  return [{ code: number, message, path, literal: number }]
}

function assertFor({ literal }: JsonRpcError, _all: unknown, root: JsonPath): string {
  const error = formatJsonPath([...root, 'error'])
  return literal ? `jsonpath "${error}.code" == ${literal}` : `jsonpath "${error}" != null`
}
