import { loadWorkspace, type Workspace, WorkspaceLoader } from '../contract/workspace.ts'
import type { Project } from '../project/project.ts'
import type { Engine } from '../server/engine/engine.ts'
import { RecordingProxy } from '../server/record/http/proxy.ts'
import { servicesOf } from '../server/record/plan.ts'
import type { Recording, RecordingOptions } from '../server/record/recording.ts'
import { Sinks } from '../server/record/sinks.ts'
import type { GrpcHandler } from '../server/transports/grpc/handler.ts'
import { isGrpcUrl } from '../wire/grpc/address.ts'
import { noteUnrecordable } from './proof/left-out.ts'
import { proveRecordings } from './proof/prove.ts'
import { type StackOptions, startStack } from './stack.ts'

/** How long a recorder that is stopped waits for answers that are on their way. */
const GRACE_MS = 1500

/** A proxy that is listening, and keeps the contracts of what passes through it. */
export async function startRecording(
  project: Project,
  options: RecordingOptions,
  listening: StackOptions,
): Promise<Recording> {
  const sinks = new Sinks(project, options, listening.onError)
  // A contract that cannot be read is found now, and not after an hour of traffic.
  for (const service of servicesOf(options)) sinks.open(service)
  const ofTarget = options.target ? [options.target.service] : []
  const workspace = await loadWorkspace(new WorkspaceLoader(project.root, options.onlyMissing ? undefined : ofTarget))
  const grpcProxy = await prepareGrpcProxy(project, workspace, options, sinks)
  await options.beforeListening?.()
  const { server, close } = await startStack(workspace, {
    ...listening,
    // Traffic is held against the contract when it is written, as drift.
    validate: 'off',
    ignoresAddresses: true,
    tls: options.captured.length > 0 ? {} : undefined,
    recorder: (engine) => ({
      http: new RecordingProxy(engine, options, sinks),
      grpc: grpcProxy && (async () => grpcProxy(engine)),
    }),
  })
  server.engine.journal.listeners.add((entry) => noteUnrecordable(entry, options, sinks))
  const stop: Recording['stop'] = async () => {
    server.stopAccepting()
    await sinks.inFlight.settle(GRACE_MS)
    await close()
    // Closing has cut off the streams that were still open, and what they had sent is kept now.
    await sinks.inFlight.settle(GRACE_MS)
    const results = sinks.finish()
    return options.trafficOnly ? results : proveRecordings(project, results, sinks)
  }
  return { server, stop }
}

/** For a gRPC target, finds its schema and loads the code that relays it. */
async function prepareGrpcProxy(
  project: Project,
  { contracts }: Workspace,
  options: RecordingOptions,
  sinks: Sinks,
): Promise<((engine: Engine) => GrpcHandler) | undefined> {
  const { target, insecure } = options
  if (!target || !isGrpcUrl(target.url)) return undefined
  const { schemaForRecording } = await import('../server/record/grpc/schema.ts')
  const { GrpcRecordingProxy } = await import('../server/record/grpc/proxy.ts')
  const known = contracts.find(({ name }) => name === target.service)?.protos
  const schema = await schemaForRecording(project, target, known, options)
  return (engine) => new GrpcRecordingProxy(engine, options, sinks, { ...target, schema, insecure })
}
