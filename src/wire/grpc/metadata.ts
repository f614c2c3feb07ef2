import { Metadata } from '@grpc/grpc-js'
import { attempt, causeOf, Failure } from '../../core/diagnostics/diagnostic.ts'
import { fromPlain, stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { DETAILS_TRAILER } from '../../core/message/grpc-status.ts'
import type { Message } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import { fitForHttp2 } from '../http/node-headers.ts'
import type { RpcMethod } from '../protobuf/schema.ts'

const BINARY_DETAILS = 'grpc-status-details-bin'

/** Binary values, whose names end in `-bin`, are base64 in a Message. */
export const fromMetadata = (metadata: Metadata): Pair[] =>
  Object.entries(metadata.toJSON()).flatMap(([name, values]) =>
    values.map((value): Pair => [name, typeof value === 'string' ? value : value.toString('base64')]),
  )

export function toMetadata(pairs: readonly Pair[]): Metadata {
  const metadata = new Metadata()
  for (const [name, value] of fitForHttp2(pairs)) {
    try {
      metadata.add(name, /-bin$/i.test(name) ? Buffer.from(value, 'base64') : value)
    } catch (error) {
      throw new Failure({
        code: 'invalid-header',
        message: `invalid gRPC metadata "${name}": ${causeOf(error).replace(/".*"/s, 'given')}`,
      })
    }
  }
  return metadata
}

/** A response's trailers for the wire, with its details encoded. */
export function encodeTrailers({ trailers, status, reason }: Message, method: RpcMethod | undefined): Pair[] {
  return trailers.map(([name, value]) => {
    if (name !== DETAILS_TRAILER || !method) return [name, value]
    return [
      BINARY_DETAILS,
      method.status.encode(fromPlain({ code: status, message: reason, details: parseJson(value) })).toString('base64'),
    ]
  })
}

/** Decodes the details in a response's trailers. Those of a type that the schema lacks stay binary. */
export function decodeTrailers(trailers: readonly Pair[], method: RpcMethod): Pair[] {
  return trailers.map(([name, value]) => {
    const status =
      name === BINARY_DETAILS ? attempt(() => method.status.decode(Buffer.from(value, 'base64'))) : undefined
    return status ? [DETAILS_TRAILER, stringifyJson(valueAt(status, ['details']) ?? [])] : [name, value]
  })
}
