import type { Party } from '../core/diagnostics/diagnostic.ts'
import type { JournalEntry } from '../mock/sessions/journal.ts'
import type { Environment } from '../project/config/environment.ts'
import type { Settings } from '../runner/settings.ts'
import type { Secrets } from '../secrets/secrets.ts'
import type { Alteration } from '../server/engine/handling.ts'

/** What one case needs to be on its own. */
export interface Isolation {
  settings: Settings
  /** At the mock. */
  session?: string
  lastServed(): JournalEntry | undefined
}

/** What cases are run against: real services, or a mock server that is started for them. */
export interface Target extends Omit<Environment, 'addressOf'> {
  responder: Exclude<Party, 'consumer'>
  addressOf(service: string, wantsGrpc?: boolean): string | undefined
  /** The one machine that a service's requests go to, if they are aimed at one. */
  machineOf(service: string): string | undefined
  /** Whether a URL leads to the mock that was started for this run. */
  isMockUrl(url: string): boolean
  /** Cases of one `group` share a session at the mock. */
  isolate(settings: Settings, group?: object): Isolation
  close(): void
}

export interface TargetOptions {
  against: string
  /** Aims `services`, or else all, at one machine. */
  ip?: string
  services?: readonly string[]
  secrets: Secrets
  /** Changes the answers of the mock. */
  alter?: Alteration
}

/** The variables that say where a service is. */
export function addressVariables(target: Target, service: string): [string, string][] {
  const address = target.addressOf(service)
  const grpcHost = /^(?:grpcs?|rpc):\/\/([^/]+)/.exec(target.addressOf(service, true) ?? '')?.[1]
  const variables: [string, string][] = []
  if (address) variables.push(['base_url', address], ['base_host', address.replace(/^\w+:\/\/|[/?].*/g, '')])
  if (grpcHost) variables.push(['grpc_host', grpcHost])
  return variables
}
