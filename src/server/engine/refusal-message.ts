import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { diagnosticToJson } from '../../core/diagnostics/format.ts'
import { type GrpcStatusName, grpcCode } from '../../core/message/grpc-status.ts'
import { Message } from '../../core/message/message.ts'
import { problemResponse } from '../../core/message/problem.ts'
import { lineOf, placeOf } from '../../core/source/source.ts'
import { clip } from '../../core/text/words.ts'
import { isFromFile, type NearMiss } from '../../mock/matching/miss.ts'

export type Refusal = [status: number, problem: Diagnostic]

const RPC_STATUSES: Record<number, GrpcStatusName> = {
  400: 'INVALID_ARGUMENT',
  404: 'NOT_FOUND',
  409: 'FAILED_PRECONDITION',
  413: 'RESOURCE_EXHAUSTED',
  501: 'UNIMPLEMENTED',
  503: 'UNAVAILABLE',
}
/** A gRPC status travels in a header, and clients cap those at 8 KiB. */
const RPC_MESSAGE_WIDTH = 1500

/** Our own answer to a request that no mock answers well: problem+json, or a gRPC status. */
export function refusal(
  request: Message,
  status: number,
  problem: Diagnostic,
  members: Record<string, unknown> = {},
): Message {
  const { code, message, details = [], span, hint } = problem
  if (request.protocol === 'http') {
    const { expected, actual, file, line } = diagnosticToJson(problem)
    return problemResponse(status, code, message, {
      detail: details.map((each) => each.trim()).join('; ') || undefined,
      file,
      line,
      expected,
      actual,
      hint,
      ...members,
    })
  }
  const reason = [`bothways: ${message}${span ? ` (${placeOf(span)})` : ''}`, ...details, hint]
    .filter(Boolean)
    .join('\n')
  return new Message({
    protocol: 'grpc',
    status: grpcCode(RPC_STATUSES[status] ?? 'INTERNAL'),
    reason: clip(reason, RPC_MESSAGE_WIDTH),
  })
}

export const nearMissToJson = ({ mock, differences }: NearMiss): object => ({
  mock: mock.name,
  id: mock.id,
  ...(isFromFile(mock) && { file: mock.span.source.name, line: lineOf(mock.span) }),
  differences,
})
