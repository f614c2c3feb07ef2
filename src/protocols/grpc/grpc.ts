import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { type GrpcStatusName, grpcCode, grpcStatusName, httpStatusOf } from '../../core/message/grpc-status.ts'
import { Message } from '../../core/message/message.ts'
import { Random } from '../../core/random.ts'
import { placeOf } from '../../core/source/source.ts'
import { clip } from '../../core/text/words.ts'
import { fakeFor } from '../../expr/builtins/fake.ts'
import type { RpcMethod } from '../../wire/protobuf/schema.ts'
import type { ContractSchemas, Protocol, SampleAnswer } from '../protocol.ts'
import { namesARead } from '../verbs.ts'
import { flawsOfAnswer } from './answer.ts'

const REFUSAL_STATUSES: Record<number, GrpcStatusName> = {
  400: 'INVALID_ARGUMENT',
  404: 'NOT_FOUND',
  409: 'FAILED_PRECONDITION',
  413: 'RESOURCE_EXHAUSTED',
  501: 'UNIMPLEMENTED',
  503: 'UNAVAILABLE',
}
/** A gRPC status travels in a header, and clients cap those at 8 KiB. */
const REASON_WIDTH = 1500
const SAMPLE_STREAM_LENGTH = 3

/** gRPC: an operation is a method of a service, and the schema is protobuf. */
export const grpc: Protocol = {
  name: 'gRPC',
  carrier: 'grpc',
  hasUrls: false,
  owns: () => true,
  operation: methodName,
  service: ({ segments }) => segments[0],
  onlyReads: (request, schemas) =>
    schemas?.protos ? (findMethod(schemas, request)?.onlyReads ?? false) : namesARead(request.segments[1] ?? ''),
  isError: ({ status }) => status !== grpcCode('OK'),
  statusName: grpcStatusName,
  httpStatus: httpStatusOf,
  refusal,
  declares: (schemas, request) => findMethod(schemas, request) !== undefined,
  // A message that does not fit its type cannot be encoded or decoded, so it never comes this far.
  check: () => [],
  flawsOf(call, answer, recording, { protos }) {
    const method = protos?.methods.get(methodName(call))
    return protos && method ? flawsOfAnswer(method, answer, recording, protos.methods) : []
  },
  sampleAnswer,
}

function methodName({ path }: Message): string {
  return path.slice(1)
}

export const findMethod = (schemas: ContractSchemas | undefined, request: Message): RpcMethod | undefined =>
  schemas?.protos?.methods.get(methodName(request))

function refusal(_request: Message, status: number, { message, details = [], span, hint }: Diagnostic): Message {
  const heading = `bothways: ${message}${span ? ` (${placeOf(span)})` : ''}`
  const reason = [heading, ...details, hint].filter(Boolean).join('\n')
  return new Message({
    protocol: 'grpc',
    status: grpcCode(REFUSAL_STATUSES[status] ?? 'INTERNAL'),
    reason: clip(reason, REASON_WIDTH),
  })
}

function sampleAnswer(schemas: ContractSchemas, request: Message, seed: string): SampleAnswer | undefined {
  const method = findMethod(schemas, request)
  if (!method) return undefined
  const random = new Random(`${seed} ${method.name}`)
  const length = method.serverStreams && !method.clientStreams ? SAMPLE_STREAM_LENGTH : 1
  const messages = Array.from({ length }, () => method.output.sample(random, fakeFor))
  return { response: new Message({ protocol: 'grpc', json: method.serverStreams ? messages : messages[0] }), messages }
}
