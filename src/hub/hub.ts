import type { InboxConfig } from '../project/config/config.ts'
import type { Project } from '../project/project.ts'
import type { MockRegistry } from '../server/added-mocks/registry.ts'
import type { Engine } from '../server/engine/engine.ts'
import type { Recording, RecordingOptions } from '../server/record/recording.ts'
import type { MockServer, ServerOptions } from '../server/server.ts'
import type { Tokens } from './access.ts'
import type { Bus } from './bus.ts'
import type { Link } from './redis/link.ts'
import type { Runs } from './runs/runs.ts'
import type { SessionViews } from './session-views.ts'
import type { Store } from './store/store.ts'
import type { Warn } from './store/stored-file.ts'

type RecorderPorts = Pick<ServerOptions, 'host' | 'port' | 'grpcPort' | 'hubPort' | 'onError'> &
  Tokens & { insecure: boolean }

export interface HubOptions extends Tokens {
  /** It is a project's own hub: it keeps mocks, runs and the rest. Otherwise it has only what tests need. */
  persists?: boolean
  redis?: string
  host?: string
  insecure?: boolean
  inbox?: InboxConfig
  /** Told of runs that fail, time out or are interrupted. */
  webhook?: string
  /** Where people reach the portal, for links. */
  publicUrl?: string
  concurrency?: number
  keepRuns?: number
  keepDays?: number
  /** Hides the secrets that the process was given. */
  redact?(text: string): string
  /** Reads the project's files again. */
  reload?(): Promise<void>
  /** Starts a recorder on ports of its own, beside the mocks. */
  startRecording?(project: Project, options: RecordingOptions, listening: RecorderPorts): Promise<Recording>
  warn?: Warn
  onError(error: unknown): void
}

/** The parts of a hub that remember. */
export interface Services {
  store: Store
  runs: Runs
}

/** All that the routes of the API and the runs may use. app/hub.ts puts it together. */
export interface Hub {
  readonly engine: Engine
  readonly server: MockServer
  readonly options: HubOptions
  readonly bus: Bus
  /** To Redis, where replicas share their state. */
  readonly link: Link | undefined
  readonly sessions: SessionViews
  readonly registry: MockRegistry
  readonly redact: (text: string) => string
  /** Called in order when the hub closes. */
  readonly closers: (() => Promise<unknown> | unknown)[]
  /** They are started when they are first wanted. */
  readonly services: () => Promise<Services>
}
