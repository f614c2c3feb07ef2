import type { Workspace } from '../contract/workspace.ts'
import { usageError } from '../core/diagnostics/diagnostic.ts'
import { resolveEnvironment } from '../project/config/environment.ts'
import { aimingRule, isMachine } from '../project/config/machine.ts'
import type { Project } from '../project/project.ts'
import type { Facilities } from '../runner/facilities.ts'
import type { Target, TargetOptions } from './target.ts'

/**
 * The target is closed with the run's facilities.
 * When `alone`, the mock serves the workspace's one contract at its root, and calls nobody outside the run.
 */
export async function openTarget(
  workspace: Workspace,
  options: TargetOptions,
  facilities: Facilities,
  alone: boolean,
): Promise<Target> {
  checkAim(options.against, options.ip)
  if (options.against !== 'mock') return providerTarget(workspace.project, options)
  const { startMockTarget } = await import('./mock-target.ts')
  const target = await startMockTarget(workspace, facilities, alone, options.alter)
  facilities.onClose(() => target.close())
  return target
}

function providerTarget(project: Project, { against, ip, services = [], secrets }: TargetOptions): Target {
  const environment = resolveEnvironment(project, against, secrets)
  const config = project.config.environments.get(against)
  const machineOf = (service: string): string | undefined =>
    (!config || services.length === 0 || services.includes(service) ? ip : undefined) ?? config?.ips.get(service)
  const rules = [...(config?.services.keys() ?? [''])].flatMap((service) => {
    const url = environment.addressOf(service)
    const machine = machineOf(service)
    return url && machine ? aimingRule(url, machine) : []
  })
  return {
    ...environment,
    responder: 'provider',
    machineOf,
    isMockUrl: () => false,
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
