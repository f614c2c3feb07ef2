import type { Workspace } from '../contract/workspace.ts'
import type { Party } from '../core/diagnostic.ts'
import type { Secrets } from '../core/secrets.ts'
import type { JournalEntry } from '../mock/journal.ts'
import { type Environment, resolveEnvironment } from '../project/environment.ts'
import type { Settings } from '../runner/settings.ts'

/** What cases are run against: real services, or a mock server that is started for them. */
export interface Target extends Omit<Environment, 'addressOf'> {
  responder: Exclude<Party, 'consumer'>
  addressOf(service: string, wantsGrpc?: boolean): string | undefined
  /** What one case needs to be on its own. Against the mock that is a session. */
  isolate(settings: Settings): { settings: Settings; lastServed(): JournalEntry | undefined }
  close(): void
}

export async function openTarget(
  workspace: Workspace,
  against: string,
  secrets: Secrets,
  alone: boolean,
): Promise<Target> {
  if (against === 'mock') return (await import('./mock-target.ts')).startMockTarget(workspace, alone)
  return {
    ...resolveEnvironment(workspace.project, against, secrets),
    responder: 'provider',
    isolate: (settings) => ({ settings, lastServed: () => undefined }),
    close: () => undefined,
  }
}

/** The variables that say where a service is. */
export function addressVariables(target: Target, service: string): [string, string][] {
  const [address, rpcAddress] = [target.addressOf(service), target.addressOf(service, true)]
  const grpcHost = /^(?:grpcs?|rpc):\/\/([^/]+)/.exec(rpcAddress ?? '')?.[1]
  return [
    ...(address ? [['base_url', address] as [string, string]] : []),
    ...(grpcHost ? [['grpc_host', grpcHost] as [string, string]] : []),
  ]
}
