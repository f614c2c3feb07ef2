import type { Diagnostic } from '../core/diagnostics/diagnostic.ts'
import { diagnosticToJson } from '../core/diagnostics/format.ts'
import { isReadMethod, type Message } from '../core/message/message.ts'
import { problemResponse } from '../core/message/problem.ts'
import { checkExchange } from '../openapi/check.ts'
import { answerFromSchema } from '../openapi/samples/answer.ts'
import type { ContractSchemas, Protocol, SampleAnswer } from './protocol.ts'

/** Plain HTTP: an operation is a method and a path, and the schema is OpenAPI. */
export const http: Protocol = {
  name: 'HTTP',
  carrier: 'http',
  hasUrls: true,
  owns: () => true,
  operation: (request, schemas) =>
    schemas?.openapi?.find(request)?.operation.name ?? `${request.method} ${request.path}`,
  onlyReads: ({ method }) => isReadMethod(method),
  isError: ({ status }) => status >= 400,
  statusName: (status) => status,
  httpStatus: (status) => status,
  refusal,
  declares: ({ openapi }, request) => openapi?.find(request) !== undefined,
  check: ({ openapi }, request, response, options) =>
    openapi ? checkExchange(openapi, request, response, options) : [],
  sampleAnswer,
}

function refusal(_request: Message, status: number, problem: Diagnostic, members?: Record<string, unknown>): Message {
  const { code, message, details = [], hint } = problem
  const { expected, actual, file, line } = diagnosticToJson(problem)
  const detail = details.map((each) => each.trim()).join('; ') || undefined
  return problemResponse(status, code, message, { detail, file, line, expected, actual, hint, ...members })
}

function sampleAnswer({ openapi }: ContractSchemas, request: Message, seed: string): SampleAnswer | undefined {
  const operation = openapi?.find(request)?.operation
  return openapi && operation && { response: answerFromSchema(openapi, operation, request, seed) }
}
