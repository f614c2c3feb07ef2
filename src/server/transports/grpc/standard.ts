// The services that every gRPC server is expected to have: reflection and health.
import { causeOf, Failure } from '../../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json, type JsonObject } from '../../../core/json/json.ts'
import { grpcCode } from '../../../core/message/grpc-status.ts'
import { REFLECTION_METHODS } from '../../../wire/grpc/reflection.ts'
import type { ProtoSchema, RpcMethod } from '../../../wire/protobuf/schema.ts'
import { endCall, type RawCall } from './caller.ts'
import { answerReflection, serviceNames } from './reflection.ts'

export function serveStandardMethod(call: RawCall, method: RpcMethod, schemas: readonly ProtoSchema[]): void {
  const isReflection = REFLECTION_METHODS.includes(method.name)
  const isHealthWatch = !isReflection && method.serverStreams
  const answer = (request: JsonObject): Json | undefined =>
    isReflection ? answerReflection(schemas, request) : answerHealth(schemas, request, isHealthWatch)
  call.on('data', (bytes: Buffer) => {
    if (call.writableEnded) return
    try {
      const response = answer(method.input.decode(bytes) as JsonObject)
      if (response) call.write(method.output.encode(response))
      else endCall(call, grpcCode('NOT_FOUND'), 'unknown service')
    } catch (error) {
      endCall(call, grpcCode(error instanceof Failure ? 'INVALID_ARGUMENT' : 'INTERNAL'), causeOf(error))
    }
  })
  call.on('end', () => {
    if (!isHealthWatch && !call.writableEnded) call.end()
  })
}

/** The empty name stands for the whole server. A watch of an unknown service is told so, where a single check fails. */
function answerHealth(schemas: readonly ProtoSchema[], request: JsonObject, isWatch: boolean): Json | undefined {
  const service = String(request.get('service'))
  if (service === '' || serviceNames(schemas).includes(service)) return fromPlain({ status: 'SERVING' })
  return isWatch ? fromPlain({ status: 'SERVICE_UNKNOWN' }) : undefined
}
