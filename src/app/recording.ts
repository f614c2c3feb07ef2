import { loadWorkspace, WorkspaceLoader } from '../contract/workspace.ts'
import { entryOf } from '../core/collections.ts'
import { collecting, type Diagnostic, Failure } from '../core/diagnostics/diagnostic.ts'
import { InFlight } from '../core/in-flight.ts'
import type { Project } from '../project/project.ts'
import type { Engine } from '../server/engine/engine.ts'
import { RecordingProxy } from '../server/record/http.ts'
import type { RecordingPlan } from '../server/record/plan.ts'
import type { SchemaOptions } from '../server/record/schema.ts'
import type { MockServer, ServerOptions } from '../server/server.ts'
import { beyondBounds } from '../traffic/record/bounds.ts'
import { ProfileRecorder } from '../traffic/record/profiling.ts'
import { Recorder } from '../traffic/record/recorder.ts'
import type { RecordingResult, TrafficSink } from '../traffic/record/sink.ts'
import type { RedactionRules } from '../traffic/redact/rules.ts'
import { isGrpcUrl } from '../wire/grpc/address.ts'
import { type StackOptions, startStack } from './stack.ts'

export interface RecordingOptions extends Omit<RecordingPlan, 'take' | 'overhear'>, SchemaOptions {
  rules: RedactionRules
  trafficOnly?: boolean
  /** Once the files and the schema are known to be in order. It may refuse by throwing. */
  beforeListening?(): Promise<void>
}

export interface Recording {
  engine: Engine
  server: MockServer
  /** Waits a moment for answers that are on their way, and writes the contracts. */
  stop(): Promise<RecordingResult[]>
}

const GRACE_MS = 1500

/** A proxy that is listening, and keeps the contracts of what passes through it. */
export async function startRecording(
  project: Project,
  options: RecordingOptions,
  listening: StackOptions,
): Promise<Recording> {
  const { target, captured, warn } = options
  const recorders = new Map<string, TrafficSink>()
  const rules = { ...options.rules, widen: options.widen }
  const recorderOf = (service: string): TrafficSink =>
    entryOf(
      recorders,
      service,
      () => new (options.trafficOnly ? ProfileRecorder : Recorder)(project, service, rules, warn),
    )
  const plan: RecordingPlan = {
    ...options,
    take(service, recorded) {
      const excess = beyondBounds(recorded)
      if (excess) return warn(excess)
      try {
        recorderOf(service).add(recorded)
      } catch (error) {
        // Not even a bug may cost the client its answer, or end the recording.
        if (error instanceof Failure) for (const problem of error.diagnostics) warn(problem)
        else listening.onError(error)
      }
    },
    overhear: (service, recorded) => beyondBounds(recorded) ?? recorders.get(service)?.overhear?.(recorded),
  }
  // A contract that cannot be read is found now, and not after an hour of traffic.
  for (const service of servicesOf(plan)) recorderOf(service)
  const workspace = await loadWorkspace(
    new WorkspaceLoader(project.root, plan.onlyMissing ? undefined : target ? [target.service] : []),
  )
  const known = workspace.contracts.find(({ name }) => name === target?.service)?.protos
  const schema =
    target && isGrpcUrl(target.url)
      ? await (await import('../server/record/schema.ts')).schemaForRecording(project, target, known, options)
      : undefined
  await options.beforeListening?.()
  const inFlight = new InFlight()
  const handlers: ServerOptions['handlers'] = (parts) => ({
    http: new RecordingProxy(parts, plan, inFlight),
    grpc:
      schema &&
      (async () =>
        (await import('../server/record/grpc.ts')).relayGrpc(parts.engine, plan, inFlight, schema, options.insecure)),
  })
  // Traffic is held against the contract when it is written, as drift.
  const tls = captured.length > 0 ? {} : undefined
  const { engine, server, close } = await startStack(workspace, {
    ...listening,
    validate: 'off',
    ignoresAddresses: true,
    tls,
    handlers,
  })
  const stop = async (): Promise<RecordingResult[]> => {
    server.stopAccepting()
    await inFlight.settle(GRACE_MS)
    await close()
    await inFlight.settle(GRACE_MS)
    const problems: Diagnostic[] = []
    const results = [...recorders.values()].flatMap((recorder) => collecting(problems, () => recorder.finish()) ?? [])
    const hint = 'the traffic is kept in .bothways/, and the next command writes it'
    if (problems.length > 0) throw new Failure(problems.map((problem) => ({ hint, ...problem })))
    return results
  }
  return { engine, server, stop }
}

export const servicesOf = ({ target, captured }: Pick<RecordingPlan, 'target' | 'captured'>): string[] =>
  [...new Set([target, ...captured].map((each) => each?.service))].filter((service) => service !== undefined)
