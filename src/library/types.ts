import type { MiddlewareHandler } from 'hono'
import type { MockDefinition, RequestPattern } from './definitions.ts'

/** Something that went wrong, with its place. */
export interface Problem {
  code: string
  severity: 'error' | 'warning' | 'notice'
  message: string
  file?: string
  line?: number
  column?: number
  blame?: 'consumer' | 'provider' | 'mock'
  path?: string
  expected?: string
  actual?: string
  details?: string[]
  hint?: string
}

interface MessageContent {
  /** By lower-case name. */
  headers: Record<string, string | string[]>
  json?: unknown
  text?: string
  base64?: string
}

/** An exchange that the mocks saw. Credentials in it are hidden. */
export interface JournalEntry {
  time: string
  protocol: 'http' | 'grpc'
  outcome: 'mock' | 'schema' | 'preflight' | 'proxied' | 'unmatched' | 'refused' | 'failed' | 'callback'
  service?: string
  mock?: { id: string; name: string }
  request: MessageContent & { method: string; path: string; url: string; query: Record<string, string | string[]> }
  response: MessageContent & { status: number | string; fault?: string }
  closest?: { mock: string; differences: { field: string; expected: string; actual: string }[] }[]
  violations: Problem[]
  problem?: Problem
}

export interface MockOptions {
  /** A project to take `mocks/`, `contracts/` and `bothways.yaml` from. Without it no file is read. */
  dir?: string
  mocks?: MockDefinition[]
  /** `warn` by default. */
  validate?: 'warn' | 'strict' | 'off'
  seed?: string | number
  /** Hosts that proxies and callbacks may reach, besides loopback and those in the project's files. */
  allowHosts?: string[]
  /** For these mocks alone. One that is not given comes from its environment variable, or has its default. */
  limits?: {
    maxBodyBytes?: number
    maxBodyValues?: number
    maxPendingBytes?: number
    maxReadMs?: number
    maxDepth?: number
    maxCheckMs?: number
    maxPathSteps?: number
    journalEntries?: number
    journalBytes?: number
  }
}

export interface ServerOptions extends MockOptions {
  /** For HTTP, with gRPC and the hub on the two after it. Free ports are picked by default. */
  port?: number
  /** Hono middleware, which stands before the mocks on every HTTP port. */
  middleware?: MiddlewareHandler[]
}

/** A set of mocks with its state and journal. */
export interface Mocks {
  /** Resolves with the mock's id. Rejects, and changes nothing, if the mock is invalid. */
  addMock(mock: MockDefinition): Promise<string>
  removeMock(id: string): void
  requests(filter?: {
    mock?: string
    method?: string
    path?: string
    unmatched?: boolean
    violating?: boolean
  }): JournalEntry[]
  /**
   * Throws unless a request like this came: at least once, or exactly `times` times.
   *
   * @example
   * await server.assertCalled({ method: 'POST', path: '/charges', json: { amount: 100 } }, { times: 1 })
   */
  assertCalled(pattern: RequestPattern, options?: { times?: number }): Promise<void>
  /** Throws if a request matched no mock, or an exchange broke its contract. */
  assertNoProblems(): void
  /** The names of the mocks that have not answered. */
  unusedMocks(): string[]
  /** Forgets state, sequences and the journal. The mocks stay. */
  reset(): void
}

/** Mocks, state and a journal that are private to one test. The server's own mocks answer here too. */
export interface Session extends Mocks, AsyncDisposable {
  /** Requests to this address are in the session. */
  readonly url: string
  /** So are those that carry these headers, or this gRPC metadata. */
  readonly headers: Record<string, string>
  urlOf(service: string): string
  close(): void
}

export interface MockServer extends Mocks, AsyncDisposable {
  readonly url: string
  /** `host:port` */
  readonly grpc: string
  readonly hub: string
  urlOf(service: string): string
  session(): Session
  stop(): Promise<void>
}

export interface CheckOptions {
  /** The project: the current folder by default. */
  dir?: string
  /** `mock`, a URL, or an environment of `bothways.yaml`. */
  against?: string
  variables?: Record<string, string | number | boolean | null>
  secrets?: Record<string, string>
  /** Only the cases that have one of these `# @tags`, and none of those that begin with `!`. */
  tags?: string[]
  /** Aims the services of `against` at one machine. */
  ip?: string
}

export interface CheckResult {
  success: boolean
  /** The failures as the command prints them; empty on success. */
  report: string
  entries: {
    id: string
    name: string
    status: 'passed' | 'failed' | 'skipped'
    /** Why one that was skipped is not verified. */
    reason?: string
    problems: Problem[]
  }[]
}
