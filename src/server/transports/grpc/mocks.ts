import { Server, ServerCredentials } from '@grpc/grpc-js'
import { ProtoSchema } from '../../../wire/protobuf/schema.ts'
import type { Engine } from '../../engine/engine.ts'
import { sessionFor } from '../../engine/sessions.ts'
import { MockCall } from './call.ts'
import { GrpcCaller, type RawCall, toRequest } from './caller.ts'
import { closingWithClient, type GrpcHandler } from './handler.ts'
import { serveStandardMethod } from './standard.ts'

const unchanged = (bytes: Buffer): Buffer => bytes

/** Serves the engine's gRPC mocks, with reflection and health. */
export function serveGrpcMocks(engine: Engine, onError: (error: unknown) => void): GrpcHandler {
  const server = new Server({
    'grpc.max_receive_message_length': engine.limits.maxBodyBytes,
    'grpc.enable_channelz': 0,
  })
  // grpc-js has no public way to take every method. With one handler for all, a reloaded .proto needs no
  // registering, and a call to an unknown method reaches the journal.
  const { handlers } = server as unknown as { handlers: Map<string, unknown> }
  handlers.get = (path) => ({
    path,
    type: 'bidi',
    serialize: unchanged,
    deserialize: unchanged,
    func: (call: RawCall) => serveCall(engine, path.slice(1), call, onError),
  })
  const injector = server.createConnectionInjector(ServerCredentials.createInsecure())
  return {
    accept: (socket) => injector.injectConnection(closingWithClient(socket)),
    close: () => server.forceShutdown(),
  }
}

function serveCall(engine: Engine, name: string, call: RawCall, onError: (error: unknown) => void): void {
  const { rpcMethods, protos } = engine.site.workspace
  const standard = ProtoSchema.standard().methods.get(name)
  const method = rpcMethods.get(name)
  if (standard && !isMocked(engine, name, call)) serveStandardMethod(call, standard, protos)
  else if (method) new MockCall(engine, call, method).start(onError)
  else {
    const request = toRequest(name, call, engine.limits)
    engine.exchange({ request, obstacle: { kind: 'unknown-method' } }, new GrpcCaller(call))?.catch(onError)
  }
}

function isMocked(engine: Engine, name: string, call: RawCall): boolean {
  const session = sessionFor(engine.sessions, toRequest(name, call, engine.limits))
  return engine.mocksFor(session).some(({ pattern }) => pattern.rpc?.name === name)
}
