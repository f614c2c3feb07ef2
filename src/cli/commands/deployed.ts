import { EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import type { Deployment } from '../../hub/deploy/records.ts'
import { type Arguments, defineCommand } from '../command.ts'
import { PROJECT_FLAGS } from '../flags/project.ts'
import { table } from '../help.ts'
import {
  askGate,
  gateClient,
  HUB_CLIENT_FLAGS,
  type HubClient,
  optionalFlag,
  requiredFlag,
  withQuery,
} from '../hub-client.ts'
import { logProblems, print, printJson } from '../output/output.ts'

export const command = defineCommand({
  usage: '[<service> --app-version <version> --to <environment>] [options]',
  flags: {
    'app-version': { value: 'version', help: 'The version that runs there now, in place of all that did' },
    to: { value: 'environment', help: 'Where it was deployed' },
    keep: { help: 'The versions that ran there still do, as with a canary or a mobile app' },
    remove: { help: 'The service no longer runs there, or with --app-version that one version' },
    ...HUB_CLIENT_FLAGS,
    ...PROJECT_FLAGS,
  },
  examples: [
    'bothways deployed shop --app-version 1.4.0 --to production',
    'bothways deployed ios --app-version 5.1 --to production --keep',
    'bothways deployed ios --app-version 4.0 --to production --remove',
    'bothways deployed',
  ],
  async run(args) {
    args.expectPositionals(1)
    const [service] = args.positionals
    const hub = gateClient(args)
    if (service === undefined && args.last('app-version', 'to', 'remove', 'keep'))
      throw usageError('name the service that was deployed')
    if (args.has('keep') && args.has('remove'))
      throw usageError('--keep adds a version, and --remove ends one', 'give one of them')
    if (service !== undefined) await (args.has('remove') ? remove : add)(hub, service, args)
    const deployments = await deploymentsAt(hub)
    const rows = deployments.map((each) => [each.environment, each.service, each.version].map(printable)).sort()
    if (args.has('json')) printJson({ success: true, deployments })
    else
      print(
        rows.length > 0
          ? table([['Environment', 'Service', 'Version'], ...rows]).join('\n')
          : 'Nothing is known to be deployed.',
      )
    return EXIT.passed
  },
})

const deploymentsAt = async (hub: HubClient): Promise<Deployment[]> =>
  (await hub<{ deployments: Deployment[] }>('GET', '/deployments')).deployments

const warn = (code: string, message: string, hint?: string): void =>
  logProblems([{ code, severity: 'warning', message, hint }])

const versionsIn = (deployments: readonly Deployment[], service: string, environment: string): string[] =>
  deployments.filter((each) => each.service === service && each.environment === environment).map((each) => each.version)

async function add(hub: HubClient, service: string, args: Arguments<'to' | 'app-version' | 'keep'>): Promise<void> {
  const environment = requiredFlag(args, 'to', 'production')
  const version = requiredFlag(args, 'app-version', '1.4.0')
  const keep = args.has('keep') || undefined
  const before = await deploymentsAt(hub)
  await hub('POST', '/deployments', { service, environment, version, keep })
  const environments = [...new Set(before.map((each) => each.environment))]
  if (environments.length > 0 && !environments.includes(environment)) {
    const message = `${environment} is a new environment, beside ${environments.sort().join(', ')}`
    logProblems([
      { code: 'new-environment', severity: 'notice', message, hint: 'if that is a slip, undo it with --remove' },
    ])
  }
  const ended = versionsIn(before, service, environment).filter((each) => each !== version)
  if (!keep && ended.length > 1)
    warn(
      'versions-ended',
      `${service} ${ended.join(', ')} no longer count as running in ${environment}`,
      'record those that still run with --keep',
    )
  const { deployable, reason } = await askGate(hub, { service, version, to: environment })
  if (!deployable) warn('not-deployable', `it is recorded, though can-i-deploy says no: ${reason}`)
}

async function remove(hub: HubClient, service: string, args: Arguments<'to' | 'app-version'>): Promise<void> {
  const environment = requiredFlag(args, 'to', 'production')
  const version = optionalFlag(args, 'app-version')
  const running = versionsIn(await deploymentsAt(hub), service, environment)
  await hub('DELETE', withQuery('/deployments', { service, environment, version }))
  if (version !== undefined && running.length > 0 && !running.includes(version))
    warn(
      'not-deployed',
      `${service} ${version} was not on record in ${environment}`,
      `${running.join(', ')} still counts as running`,
    )
}
