import type { MockServer } from '../server.ts'
import type { SchemaOptions } from './grpc/schema.ts'
import type { RecordingPlan } from './plan.ts'
import type { ProvenRecording, SinkOptions } from './sinks.ts'

export interface RecordingOptions extends RecordingPlan, SinkOptions, SchemaOptions {
  /** Called once the files and the schema are known to be in order. It may refuse by throwing. */
  beforeListening?(): Promise<void>
}

/** A recorder that is listening. */
export interface Recording {
  server: MockServer
  /** Waits a moment for answers that are on their way, writes the contracts, and proves them. */
  stop(): Promise<ProvenRecording[]>
}
