// We make every call as a stream of bytes, so what a generated client would refuse has to be refused here.
import { type Diagnostic, Failure } from '../../core/diagnostics/diagnostic.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import { headerValues } from '../../core/message/message.ts'
import { plural } from '../../core/text/words.ts'
import type { RpcMethod } from '../protobuf/schema.ts'
import type { RawResult } from './channel.ts'

const CONTENT_TYPE = /^application\/grpc(\+(?!json)[\w.-]+)?\s*(;|$)/i
/** How grpc-js words the status that it makes up. */
const NO_STATUS = 'Call ended without gRPC status'

type Fault = Pick<Diagnostic, 'message' | 'path' | 'expected' | 'actual' | 'hint'>

/** Throws if no client of the method could use what came back. */
export function refuseUnusable(result: RawResult, method: RpcMethod): void {
  const fault =
    missingStatus(result) ?? wrongContentType(result) ?? wrongCount(result, method) ?? retyped(result, method)
  if (fault)
    throw new Failure({
      code: 'undecodable',
      blame: 'provider',
      ...fault,
      message: `response of ${method.name}: ${fault.message}`,
    })
}

function missingStatus({ details }: RawResult): Fault | undefined {
  if (!details.includes(NO_STATUS)) return undefined
  return {
    message: 'the call ended without trailers',
    expected: 'trailers with grpc-status',
    actual: 'none',
    hint: 'a proxy on the way may be dropping HTTP/2 trailers',
  }
}

function wrongContentType({ headers, trailers, code }: RawResult): Fault | undefined {
  const [type] = headerValues([...headers, ...trailers], 'content-type')
  // A gateway's error page is a status to every client, and older servers leave the type out of a bare status.
  const isBareStatus = headers.length === 0 && type === undefined
  if (code !== 0 || isBareStatus || CONTENT_TYPE.test(type ?? '')) return undefined
  return {
    message: 'header content-type is not that of gRPC',
    path: 'header content-type',
    expected: 'application/grpc or application/grpc+proto',
    actual: type ?? 'nothing',
    hint: "gRPC's Go and Java clients refuse such an answer; look at the server and any proxy before it",
  }
}

function wrongCount({ messages, code }: RawResult, { serverStreams }: RpcMethod): Fault | undefined {
  if (code !== 0 || serverStreams || messages.length === 1) return undefined
  return {
    message: messages.length === 0 ? 'the status is OK, but no message came' : 'more than one message came',
    expected: '1 message',
    actual: plural(messages.length, 'message'),
    hint: 'if the method now answers with a stream, its clients and its .proto file need to change',
  }
}

function retyped({ messages }: RawResult, { output, serverStreams }: RpcMethod): Fault | undefined {
  for (const [index, bytes] of messages.entries()) {
    const found = output.onWire(bytes).firstRetyped(serverStreams ? [index] : [])
    if (!found) continue
    const { field, expected, actual } = found
    const path = `body ${formatJsonPath(found.path)}`
    const message = `${path} has another wire type, as field ${field.number} of ${field.parent.typeName}`
    const hint = 'a field keeps its type for good: the service should give the new one a number of its own'
    return { message, path, expected, actual, hint }
  }
  return undefined
}
