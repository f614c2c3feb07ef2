import type { Workspace } from '../contract/workspace.ts'
import { type Party, usageError } from '../core/diagnostics/diagnostic.ts'
import type { JournalEntry } from '../mock/sessions/journal.ts'
import { type Environment, resolveEnvironment } from '../project/config/environment.ts'
import { aimingRule, isMachine } from '../project/config/machine.ts'
import type { Facilities } from '../runner/facilities.ts'
import type { Settings } from '../runner/settings.ts'
import type { Secrets } from '../secrets/secrets.ts'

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
}

/** When `alone`, the mock serves the workspace's one contract at its root, and calls nobody outside the run. */
export async function openTarget(
  workspace: Workspace,
  options: TargetOptions,
  facilities: Facilities,
  alone: boolean,
): Promise<Target> {
  const { against, ip, services = [], secrets } = options
  checkAim(against, ip)
  if (against === 'mock') return (await import('./mock-target.ts')).startMockTarget(workspace, facilities, alone)
  const environment = resolveEnvironment(workspace.project, against, secrets)
  const config = workspace.project.config.environments.get(against)
  const machineOf = (service: string): string | undefined =>
    (!config || services.length === 0 || services.includes(service) ? ip : undefined) ?? config?.ips.get(service)
  const rules = [...(config?.services.keys() ?? [''])].flatMap((service) => {
    const [url, machine] = [environment.addressOf(service), machineOf(service)]
    return url && machine ? aimingRule(url, machine) : []
  })
  return {
    ...environment,
    responder: 'provider',
    machineOf,
    isolate: (settings) => ({
      settings:
        rules.length > 0 ? { ...settings, 'connect-to': [...(settings['connect-to'] ?? []), ...rules] } : settings,
      lastServed: () => undefined,
    }),
    close: () => undefined,
  }
}

export function checkAim(against: string | undefined, ip: string | undefined): void {
  if (ip === undefined) return
  if (!isMachine(ip)) throw usageError(`"${ip}" is not an IP address`, 'write 10.0.0.7, or 10.0.0.7:8443')
  if ((against ?? 'mock') === 'mock')
    throw usageError('an IP address needs a real service to aim at', 'name an environment or a URL with --against')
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
