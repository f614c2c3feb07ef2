import type { Socket } from 'node:net'
import { Server, ServerCredentials } from '@grpc/grpc-js'
import { Failure } from '../../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json, type JsonObject } from '../../../core/json/json.ts'
import { processLimits } from '../../../core/limits.ts'
import { grpcCode } from '../../../core/message/grpc-status.ts'
import { Message } from '../../../core/message/message.ts'
import { suggest } from '../../../core/text/words.ts'
import { fromMetadata } from '../../../wire/grpc/metadata.ts'
import { REFLECTION_METHODS } from '../../../wire/grpc/reflection.ts'
import { ProtoSchema, type RpcMethod } from '../../../wire/protobuf/schema.ts'
import type { Parts } from '../http/mocks.ts'
import { endCall, MockCall, type RawCall } from './call.ts'
import { answerReflection, isServed } from './standard.ts'

/** What serves the connections of the gRPC port. */
export interface GrpcHandler {
  accept(socket: Socket): void
  close(): void
}

const same = (bytes: Buffer): Buffer => bytes

/** Serves the engine's gRPC mocks, with reflection and health. */
export function serveGrpcMocks(parts: Parts, onError: (error: unknown) => void): GrpcHandler {
  const server = new Server({
    'grpc.max_receive_message_length': processLimits().maxBodyBytes,
    'grpc.enable_channelz': 0,
  })
  // grpc-js has no public way to take every method. With one handler for all, a reloaded .proto needs no
  // registering, and a call to an unknown method reaches the journal.
  const { handlers } = server as unknown as { handlers: Map<string, unknown> }
  handlers.get = (path) => ({
    path,
    type: 'bidi',
    serialize: same,
    deserialize: same,
    func: (call: RawCall) => route(parts, path.slice(1), call, onError),
  })
  const injector = server.createConnectionInjector(ServerCredentials.createInsecure())
  return { accept: (socket) => injector.injectConnection(socket), close: () => server.forceShutdown() }
}

function route(parts: Parts, name: string, call: RawCall, onError: (error: unknown) => void): void {
  const { engine } = parts
  const { rpcMethods, protos } = engine.site.workspace
  const standard = ProtoSchema.standard().methods.get(name)
  const isMocked = (): boolean =>
    engine.mocksOf(engine.begin(headOf(name, call)).inSession).some(({ pattern }) => pattern.rpc?.name === name)
  const method = rpcMethods.get(name)
  if (standard && !isMocked()) {
    if (REFLECTION_METHODS.includes(name)) answerEach(call, standard, (request) => answerReflection(protos, request))
    else answerHealth(call, standard, protos)
  } else if (method) new MockCall(parts, call, method).start(onError)
  else {
    const handling = engine.begin(headOf(name, call))
    const hint = suggest(name, rpcMethods.keys()) ?? 'put its .proto file under mocks/ or contracts/'
    engine.refuse(handling, 'unmatched', 501, { code: 'unknown-method', message: `unknown gRPC method ${name}`, hint })
    engine.record(handling)
    endCall(call, handling.reply.response.status, handling.reply.response.reason ?? '')
  }
}

const headOf = (name: string, call: RawCall): Message =>
  new Message({ protocol: 'grpc', method: 'POST', target: `/${name}`, headers: fromMetadata(call.metadata) })

function answerEach(
  call: RawCall,
  method: RpcMethod,
  answer: (request: JsonObject) => Json | undefined,
  staysOpen = false,
): void {
  call.on('data', (bytes: Buffer) => {
    if (call.writableEnded) return
    try {
      const response = answer(method.input.decode(bytes) as JsonObject)
      if (response) call.write(method.output.encode(response))
      else endCall(call, grpcCode('NOT_FOUND'), 'unknown service')
    } catch (error) {
      endCall(call, grpcCode(error instanceof Failure ? 'INVALID_ARGUMENT' : 'INTERNAL'), (error as Error).message)
    }
  })
  call.on('end', () => staysOpen || call.writableEnded || call.end())
}

function answerHealth(call: RawCall, method: RpcMethod, protos: readonly ProtoSchema[]): void {
  const statusOf = (request: JsonObject): string | undefined =>
    isServed(protos, String(request.get('service'))) ? 'SERVING' : method.serverStreams ? 'SERVICE_UNKNOWN' : undefined
  answerEach(
    call,
    method,
    (request) => (statusOf(request) ? fromPlain({ status: statusOf(request) }) : undefined),
    method.serverStreams,
  )
}
